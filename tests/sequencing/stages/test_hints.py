"""The hints that guide the filling of gaps, against their slow twin."""

import numba
import numpy as np
import pytest

from novorlike.sequencing.stages.hints import cleavage_support
from tests.features.twins import SCENES, Reading, drafted

NOWHERE = 5.0  # a mass that no peak gives


@numba.njit
def support(hints, q, prefix, suffix):
    return cleavage_support(hints[q], prefix, suffix)


def whole(mass):
    return round(mass / 1.0005)


def readings(reading, prefix):
    """The mass, window and evidence of each peak as each main ion of one side."""
    for number, ion in enumerate(reading.main):
        usual = ion.charge == 1 or (reading.charge > 2 and not ion.prefix)
        for k in range(1, reading.count + 1) if ion.prefix == prefix else ():
            evidence = reading.support[number][k] + usual * (0.3 + 1.5 * reading.weight[k])
            mass = (reading.mz[k] - ion.mz(0)) * ion.charge
            yield mass, ion.charge * reading.window(reading.mz[k]), 0.9 * evidence


@pytest.mark.parametrize("prefix", [False, True])
@pytest.mark.parametrize("scene", SCENES)
def test_a_mass_gets_the_evidence_of_the_best_peak_at_its_whole_mass(scene, prefix):
    pipeline, rng, supported = drafted(scene), np.random.default_rng(0), 0
    for q in range(len(pipeline.spectra)):
        known = list(readings(Reading(pipeline, q), prefix))
        for centre, width, _ in known[::5]:
            mass, expected = centre + width * rng.uniform(-1.5, 1.5), -0.5
            near = [r for r in known if whole(r[0] - r[1]) <= whole(mass) <= whole(r[0] + r[1])]
            if near:
                at, window, evidence = max(near, key=lambda each: each[2])
                error = (mass - at) / window
                expected += evidence * (1 - 0.3 * error**2) * (abs(error) < 1)
            sides = (mass, NOWHERE) if prefix else (NOWHERE, mass)
            assert support(pipeline.hints, q, *sides) == pytest.approx(expected, abs=0.02)
            supported += expected > 0
    assert supported > 5
