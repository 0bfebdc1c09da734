import numpy as np
import pytest

from novorlike.spectra.peaks import PEAKS
from novorlike.spectra.precursor import TRIAL, choose_trials

RIVALS, ALONE = np.array([(0, 1), (1, 0)]), np.empty((0, 2), np.int64)


def chosen(merit, rivals, lead=0.0, window=0.02):
    """The trials of a query with two guesses, beside one of merit 2; and if it is settled."""
    spectra, guesses = np.zeros(2, PEAKS), np.zeros(3, TRIAL)
    spectra["precursor_window"] = window
    guesses[["spectrum", "merit", "lead"]] = [(0, 2, 4), (1, merit, -lead), (1, merit + lead, lead)]
    counts = np.bincount(choose_trials(spectra, guesses, rivals, 0.07)["spectrum"], minlength=2)
    assert counts[0] == 1 and not spectra["settled"][0]
    return counts[1], spectra["settled"][1]


@pytest.mark.parametrize(("merit", "expected"), [(1.1, (2, 0)), (0.9, (1, 0)), (0.2, (0, 1))])
def test_a_charge_with_fewer_pairs_than_another_gets_fewer_trials(merit, expected):
    assert chosen(merit, RIVALS) == expected
    assert chosen(merit, ALONE) == (2, 0)


def test_a_guess_far_behind_is_tried_only_in_a_wide_window():
    assert chosen(1.0, ALONE, lead=-0.1) == (1, 0)
    assert chosen(1.0, ALONE, lead=-0.1, window=2.0) == (2, 0)
