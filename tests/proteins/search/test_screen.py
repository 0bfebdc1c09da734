import itertools

import numpy as np
import pytest

from novorlike.chemistry.ions import B, Y
from novorlike.chemistry.masses import WATER, ion_mz
from novorlike.chemistry.peptide import Peptide
from novorlike.learning.augmentation.simulate import simulate
from novorlike.proteins.search.digest import SPAN
from novorlike.proteins.search.forms import Forms, encode
from novorlike.proteins.search.screen import Limits, peaks_of, screen
from novorlike.proteins.search.shifts import locate, shifted
from novorlike.sequencing.settings import Settings
from novorlike.spectra.calibration import HIGH_RESOLUTION_DEFAULT, LOW_RESOLUTION_DEFAULT
from novorlike.spectra.spectrum import Spectrum

FORMS = Forms(Settings(variable_mods=["Phospho (STY)", "Oxidation (M)", "Acetyl (N-term)"]), 3)


def screened(true, letters, max_shift=0.0, max_mods=3):
    """The best form of the letters for an ideal spectrum of the true peptide, and its score."""
    total, prefixes = true.mass - WATER, np.cumsum(true.residue_masses())[:-1]
    mz = np.concatenate([B.mz(prefixes), Y.mz(total - prefixes)])
    spectrum = Spectrum(mz, np.ones(len(mz)), ion_mz(true.mass, 1))
    found = screen(
        peaks_of(spectrum, 1, "hcd", HIGH_RESOLUTION_DEFAULT),
        *(encode(f"-{letters}-".encode()), np.array([SPAN + len(letters)])),
        *((FORMS.masses, FORMS.mod_counts), Limits(np.array([total]), 0.01, max_shift, max_mods)),
        np.zeros(1),
    )
    if not len(found):
        return None, -np.inf
    return FORMS.peptide(letters, found["form"][0].tolist()), found["score"][0]


def test_every_form_is_found_from_its_own_spectrum():
    sites = [("", "[Acetyl]-"), ("S", "S[Phospho]"), ("AM", "AM[Oxidation]")]
    sites += [("IT", "IT[Phospho]"), ("VY", "VY[Phospho]")]
    for parts in itertools.product(*sites):
        true = Peptide.parse("".join(parts) + "K")
        found, score = screened(true, "SAMITVYK")
        assert found == true if str(true).count("[") <= 3 else score == -np.inf


@pytest.mark.parametrize("true", ["WAPVDEK", "GAPFDEK", "GAPVDER"])
def test_one_shift_recovers_the_whole_ladder(true):
    whole = screened(Peptide(true), true)[1]
    assert screened(Peptide(true), "GAPVDEK")[1] == -np.inf
    assert screened(Peptide(true), "GAPVDEK", 250.0, 0)[1] == pytest.approx(whole)


@pytest.mark.parametrize("max_shift", [0.0, 100.0])
@pytest.mark.parametrize("calibration", [HIGH_RESOLUTION_DEFAULT, LOW_RESOLUTION_DEFAULT])
def test_the_ceiling_rules_out_none_of_the_best(calibration, max_shift):
    rng, letters = np.random.default_rng(0), "GASPVTLNDQEFK"
    spectrum = simulate(
        Peptide(letters), 3, rng, "hcd", "trap" if calibration.low_resolution else "ft"
    )
    text = "".join("".join(rng.permutation(list(letters))) for _ in range(400))
    stretches = np.arange(0, len(text), len(letters)) * SPAN + len(letters)
    total = np.array([Peptide(letters).mass - WATER + max_shift / 2])

    def best(some, levels):
        given = peaks_of(spectrum, 3, "hcd", calibration), encode(text.encode()), some
        tables = FORMS.masses, FORMS.mod_counts
        return screen(*given, tables, Limits(total, 0.01, max_shift, 0), levels)["score"].tolist()

    alone = [score for k in range(400) for score in best(stretches[k : k + 1], np.zeros(1))]
    levels = np.zeros(5)
    assert len(best(stretches, levels)) < len(alone) / 4
    assert levels.tolist() == sorted(set(alone), reverse=True)[:5]


def test_shifts_are_placed_where_they_have_a_name():
    fixed = {a: FORMS.masses[1, encode(a.encode())[0], 0] for a in "GASPVTCLNDQKEMHFRYW"}
    peptide = Peptide("GVSLAK")
    best = locate(peptide, 0, 4, 79.9663, 0.005, fixed)[0]
    assert str(best).startswith("S3(1-4):+79.9663:Phospho")
    assert str(shifted(peptide, [best])) == "GVS[+79.9663]LAK"
    assert locate(peptide, 4, 5, 26.0157, 0.005, fixed)[0].names[0] == "A->P"
    assert [s.residue for s in locate(peptide, 0, 3, -60.0, 0.005, fixed)] == ["V"]
    assert not locate(peptide, 1, 2, 33.333, 0.005, fixed)[0].familiar
