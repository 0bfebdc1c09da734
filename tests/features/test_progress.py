import numpy as np

from novorlike.features.measures import ANGLE
from novorlike.features.progress import note_step
from novorlike.features.records import CANDIDATE
from novorlike.spectra.peaks import PEAKS

ALONE = np.empty((0, 2), np.int64)


def test_a_leaders_steps_and_a_new_ones_gain_are_noted_until_the_query_is_settled():
    spectra, pool, seen = np.zeros(1, PEAKS), np.zeros((1, 5), CANDIDATE), []
    pool["score"] = 3, 1, 2, 4.55, 9
    for count in range(1, 6):
        spectra["settled"] = count == 5
        note_step(spectra, pool, np.array([count]), ALONE)
        seen.append(spectra["progress"][["steps", "steps_led", "latest_gain"]].item())
    assert seen == [(1, 0, 254), (2, 1, 0), (3, 2, 0), (4, 0, 16), (4, 0, 16)]


def test_each_charge_is_set_against_the_best_other():
    spectra, pool = np.zeros(4, PEAKS), np.zeros((4, 1), CANDIDATE)
    pool["measure"][:, 0, ANGLE] = 0.25, 0.75, 0.5, 1
    pairs = np.array([(a, b) for a in range(3) for b in range(3) if a != b])
    note_step(spectra, pool, np.ones(4, np.int64), pairs)
    assert spectra["progress"]["lead_over_other_charges"].tolist() == [108, 138, 118, 0]
