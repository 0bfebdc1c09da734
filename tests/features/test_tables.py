import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from novorlike.chemistry.alphabet import Token
from novorlike.chemistry.enzymes import NONSPECIFIC
from novorlike.chemistry.ions import COLLISION_IONS
from novorlike.chemistry.masses import LETTERS, RESIDUE_MASS
from novorlike.chemistry.peptide import Peptide
from novorlike.evaluation.matching import match_residues
from novorlike.features.confidence import match_masses
from novorlike.features.tables import INSIDE, PRIOR_SHAPE, Tables, density
from novorlike.sequencing.model import ROWS, Model


@numba.njit
def density_at(tables, mass):
    return density(tables[0], INSIDE, mass, 0.004)


@numba.njit
def matches(called, truth):
    matched = np.empty(len(called) - 1, np.int64)
    match_masses(called, len(matched), truth, len(truth) - 1, matched)
    return matched


def test_densities_equal_sums_worked_on_paper():
    prior = np.full(PRIOR_SHAPE, -3.0, np.float32)
    tables = Tables([Token(letter) for letter in "GANQ"], NONSPECIFIC, COLLISION_IONS, prior).array
    g, a = RESIDUE_MASS["G"], RESIDUE_MASS["A"]
    assert density_at(tables, g) == pytest.approx(1 / 4)
    assert density_at(tables, 2 * g) == pytest.approx(1 / 4 + 1 / 16)  # N, GG
    assert density_at(tables, g + a) == pytest.approx(1 / 4 + 2 / 16)  # Q, GA, AG
    assert density_at(tables, g + a + 0.036) == 0


def test_a_certain_or_a_very_rare_mass_stays_possible():
    prior, g = np.full(PRIOR_SHAPE, -3.0, np.float32), RESIDUE_MASS["G"]
    alone = Tables([Token("G")], NONSPECIFIC, COLLISION_IONS, prior).array
    assert density_at(alone, 3 * g) == pytest.approx(1)
    prior[..., LETTERS.index("G")] = -20
    rare = Tables([Token("G"), Token("W")], NONSPECIFIC, COLLISION_IONS, prior).array
    assert 0 < density_at(rare, 3 * g) < 1e-9


peptides = st.text("GANQKDLS", min_size=2, max_size=7).map(Peptide)


@given(peptides, peptides, peptides)
def test_the_kernels_matching_equals_the_evaluations(one, other, shared):
    for called, truth in (
        (one.sequence + shared.sequence, other.sequence + shared.sequence),
        (shared.sequence + one.sequence, shared.sequence + one.sequence[::-1]),
    ):
        pair = Peptide(called), Peptide(truth)
        prefixes = (np.cumsum([0, *peptide.residue_masses()]) for peptide in pair)
        assert matches(*prefixes).astype(bool).tolist() == match_residues(*pair)


@pytest.mark.parametrize("stage", ROWS)
def test_every_feature_has_its_own_name(stage):
    names = Model.load("highres").feature_names(stage)
    assert len(set(names)) == len(names) == ROWS[stage].itemsize < 256
