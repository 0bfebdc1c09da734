import numpy as np

from novorlike import Settings, Spectrum
from novorlike.sequencing.caller import Caller
from novorlike.sequencing.readings import READING, RESIDUE, BatchReadings, Readings

FIELDS = ["spectrum", "charge", "merit", "probability", "score"]


def readings(*rows):
    own = np.zeros(len(rows), READING)
    own[FIELDS], own["length"] = list(rows), 2
    return Readings(own, np.zeros(2 * len(rows), RESIDUE))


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
    batch = BatchReadings(readings((0, 2, 1.0, 0.5, 0.5), (0, 2, 2.0, 0.4, 0.5)), [""], ["highres"])
    spectrum = Spectrum(np.ones(3), np.ones(3), 500.0)
    (call,) = batch.calls([spectrum], Caller(Settings()).tokens, 2)
    assert [each.probability for each in call.candidates] == [0.4, 0.4]
