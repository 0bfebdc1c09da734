from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from novorlike.chemistry.masses import ISOTOPE_STEP, WATER
from novorlike.chemistry.peptide import Peptide
from novorlike.learning.augmentation.simulate import simulate
from novorlike.spectra.calibration import (
    HIGH_RESOLUTION_DEFAULT,
    Line,
)
from novorlike.spectra.numeric import log, order_descending
from novorlike.spectra.peaks import MAX_PEAKS, find
from novorlike.spectra.spectrum import Spectrum


@numba.njit
def ordered(keys):
    order = np.empty(len(keys), np.int64)
    order_descending(keys, order, len(keys))
    return order


@numba.njit
def found(spectra, mz, width):
    return find(spectra[0], mz, width)


@given(st.lists(st.integers(-20, 20), max_size=300))
def test_ordering_equals_a_stable_sort(keys):
    keys = np.array(keys, float)
    assert ordered(keys).tolist() == np.argsort(-keys, kind="stable").tolist()


@pytest.mark.parametrize("count", [2, 700, 50_000])
def test_ordering_copes_with_keys_of_any_spread(count):
    rng = np.random.default_rng(count)
    spreads = rng.lognormal(0, 30, count), rng.standard_cauchy(count), np.zeros(count)
    for keys in (*spreads, np.r_[rng.random(count), np.inf, -np.inf, 1e300]):
        assert np.array_equal(ordered(keys), np.argsort(-keys, kind="stable"))


def test_the_quick_log_is_as_exact_as_it_says():
    values = np.r_[np.geomspace(1e-300, 1e300, 999), np.linspace(0.5, 2, 1000), 1.0]
    quick = numba.njit(lambda value: log(value))
    assert [*map(quick, values)] == pytest.approx(np.log(values), rel=0, abs=1e-9)


@pytest.mark.parametrize("widest", [0.1, 3])
def test_finding_a_peak_equals_looking_at_every_one(pipeline_of, widest):
    rng = np.random.default_rng(0)
    spectra = pipeline_of(
        Spectrum(rng.uniform(100, 1500, 900), rng.random(900), 800.0, (2,))
    ).spectra
    count = spectra["count"][0]
    mz, level = (spectra[name][0, 1 : count + 1].astype(float) for name in ("mz", "level"))
    assert count == MAX_PEAKS and (np.diff(mz) > 0).all()
    for at, width in zip(rng.uniform(0, 1600, 2000), rng.uniform(0.01, widest, 2000), strict=True):
        merit = np.where(abs(mz - at) <= width, level - 60 * ((mz - at) / width) ** 2, -1e9)
        assert found(spectra, at, width) == (merit.argmax() + 1 if merit.max() > -1e9 else 0)


def test_a_peak_is_found_behind_many_at_its_whole_mass(pipeline_of):
    mz = 126 + 0.05 * np.arange(1, 16)
    spectra = pipeline_of(Spectrum(mz, np.ones(len(mz)), 800.0, (2,))).spectra
    assert [found(spectra, at, 0.01) for at in mz] == list(range(1, 16))


def test_conditioning_merges_ranks_and_marks_isotopes(pipeline_of):
    mz = np.array([500.2010, 300.0, 500.2, 500.2 + ISOTOPE_STEP / 2, 700.0])
    peaks = pipeline_of(Spectrum(mz, np.array([4.0, 5, 4, 3, 0]), 800.0, (3,))).spectra[0]
    assert peaks["mz"][1:4] == pytest.approx([300, 500.2005, 500.7017], abs=1e-4)
    assert peaks["rank"][1:5].tolist() == [2, 1, 3, 0]
    assert peaks["ion_charge"][1:4].tolist() == [0, 2, 0]
    assert (peaks["isotope"][1:4] > 100).tolist() == [False, False, True]


@pytest.mark.parametrize(("shift", "width"), [(ISOTOPE_STEP, 0.02), (-1.7, 3.0), (0.012, 0.05)])
def test_complementary_pairs_find_the_true_precursor(pipeline_of, shift, width):
    peptide = Peptide("GLSDGEWQLVLNVWGK")
    spectrum = simulate(peptide, 2, np.random.default_rng(0), "cid")
    spectrum = replace(spectrum, precursor_mz=spectrum.precursor_mz + shift / 2)
    calibration = replace(HIGH_RESOLUTION_DEFAULT, precursor_width=Line(width))
    masses = pipeline_of(spectrum, calibration).trials["mass"]
    assert np.abs(masses + WATER - peptide.mass).min() < 0.005
