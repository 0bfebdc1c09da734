import itertools
import random

import numpy as np
import pytest

from novorlike.chemistry.masses import LETTERS, RESIDUE_MASS
from novorlike.chemistry.peptide import Peptide
from novorlike.errors import SettingsError
from novorlike.proteins.search.alignment import align, k_similarity
from novorlike.proteins.search.shifts import locate, may_be_familiar


def matchings(a, b):
    """Every rising pairing of two sorted lists, with the number of shifts that it needs."""
    for size in range(min(len(a), len(b)) + 1):
        for ours in itertools.combinations(a, size):
            for theirs in itertools.combinations(b, size):
                diagonals = [0, *(y - x for x, y in zip(ours, theirs, strict=True))]
                yield ours, theirs, sum(p != q for p, q in itertools.pairwise(diagonals))


@pytest.mark.parametrize("seed", range(40))
def test_k_similarity_equals_brute_force(seed):
    rng = random.Random(seed)
    a, b = (sorted(rng.sample(range(1, 22), rng.randint(0, 7))) for _ in range(2))
    every = list(matchings(a, b))
    for k in range(4):
        assert k_similarity(a, b, k) == max(len(ours) for ours, _, shifts in every if shifts <= k)


def test_one_shift_restores_a_ladder_but_not_a_jittered_one():
    ladder = range(10, 101, 10)
    shifted, jittered = [10, 20, 30, 40, 50, 55, 65, 75, 85, 95], [10, 15, 30, 35, 50, 55, 70, 75]
    assert [k_similarity(ladder, shifted, k) for k in (0, 1)] == [5, 10]
    assert [k_similarity(ladder, jittered, k) for k in (0, 1)] == [4, 5]
    assert k_similarity([100.0, 200.0], [100.01, 200.3], 0, tolerance=0.02) == 1
    with pytest.raises(SettingsError):
        k_similarity([1], [1], -1)


@pytest.mark.parametrize("seed", range(30))
def test_weighted_alignment_equals_brute_force(seed):
    rng = random.Random(seed)
    a, b = (sorted(rng.sample(range(1, 18), 6)) for _ in range(2))
    weight = {mass: rng.uniform(1, 5) for mass in b}
    arrays = [np.array([0.0, *values]) for values in (a, b, weight.values())]
    for limit, (score, steps) in enumerate(align(*arrays, 0.01, 3), 1):
        assert score == pytest.approx(
            max(
                sum(weight[mass] for mass in theirs)
                for ours, theirs, shifts in matchings(a, b)
                if shifts <= limit and ours[-1:] == (a[-1],) and theirs[-1] == b[-1]
            )
        )
        assert len(steps) <= limit
        assert sum(mass for _, _, mass in steps) == pytest.approx(b[-1] - a[-1])


def test_shifts_lie_between_matched_sites():
    prefixes = np.array([0.0, 100, 210, 330, 460, 600, 750, 910])
    sites = np.array([0.0, 100, 226, 346, 476, 752, 912])
    assert align(prefixes, sites, np.ones(7), 0.01, 2)[1] == (6, [(1, 2, 16), (4, 6, -14)])


@pytest.mark.parametrize("text", ["SANPLEK", "PEM[Oxidation]TC[Carbamidomethyl]R", "GGAGGR"])
def test_the_quick_check_misses_no_familiar_shift(text):
    peptide, passed, familiar = Peptide.parse(text), 0, 0
    fixed = {letter: RESIDUE_MASS[letter] + 57.021464 * (letter == "C") for letter in LETTERS}
    for mass in np.arange(-20, 45) * 1.0002 - 0.01:
        shifts = locate(peptide, 0, len(peptide), mass, 0.01, fixed)
        possible = may_be_familiar(peptide, mass, 0.01, fixed)
        assert possible or not any(shift.familiar for shift in shifts)
        passed, familiar = passed + possible, familiar + any(shift.familiar for shift in shifts)
    assert 0 < familiar <= passed < 40
