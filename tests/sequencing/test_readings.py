import numpy as np
import pytest

from novorlike import Settings, Spectrum
from novorlike.sequencing.caller import Caller
from novorlike.sequencing.readings import READING, RESIDUE, BatchReadings, Readings, masses_of

FIELDS = ["spectrum", "charge", "merit", "probability", "score"]
TOKENS = Caller(Settings()).tokens


def readings(*rows, peptides=("GA", "AG", "SP", "PS", "VT")):
    own, residues = np.zeros(len(rows), READING), np.ones(2 * len(rows), RESIDUE)
    own[FIELDS], own["length"] = list(rows), 2
    letters = [token.letter for token in TOKENS]
    residues["token"] = [letters.index(a) for a in "".join(peptides)[: len(residues)]]
    return Readings(own, residues)


def probabilities(found):
    spectrum = Spectrum(np.ones(3), np.ones(3), 500.0)
    (call,) = BatchReadings(found, [""], ["highres"]).calls([spectrum], TOKENS, 5)
    return [each.probability for each in call.candidates]


def test_merit_orders_one_charge_and_confidence_orders_the_charges():
    found = readings(
        (0, 2, 1.0, 0.5, 0.5),
        (0, 2, 2.0, 0.4, 0.5),
        (1, 2, 9.0, 0.1, 0.3),
        (1, 3, 1.0, 0.0, 0.2),
        (1, 3, 2.0, 0.3, 0.6),
    )
    assert found.leading(3).tolist() == [1, 0, 4, 2, 3]
    assert found.leading(1).tolist() == [1, 4]


def test_no_candidate_is_given_as_likelier_than_the_one_before():
    assert probabilities(readings((0, 2, 1.0, 0.5, 0.5), (0, 2, 2.0, 0.4, 0.5))) == [0.4, 0.4]


@pytest.mark.parametrize(("second", "expected"), [("AQ", [0.8, 0.8]), ("KA", [0.5, 0.5])])
def test_rivals_share_one_probability_but_twins_are_right_together(second, expected):
    found = readings((0, 2, 2.0, 0.8, 0.5), (0, 2, 1.0, 0.8, 0.5), peptides=("AK", second))
    found.normalise(masses_of(TOKENS))
    assert probabilities(found) == pytest.approx(expected, abs=1e-3)


def test_charges_compete_by_their_odds():
    found = readings((0, 2, 2.0, 0.8, 0.5), (0, 3, 1.0, 0.5, 0.5))
    found.normalise(masses_of(TOKENS))
    assert probabilities(found) == pytest.approx([4 / 6, 1 / 6], abs=1e-5)


def test_a_peptide_is_no_likelier_than_its_weakest_residue():
    found = readings((0, 2, 2.0, 0.5, 0.5), (0, 2, 1.0, 0.4, 0.5), peptides=("AK", "AQ"))
    found.residues["probability"] = 0.75
    assert probabilities(found) == [0.75, 0.75]
