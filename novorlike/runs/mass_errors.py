"""Measuring mass errors on spectra with known peptides, and fitting a calibration to them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from novorlike.chemistry.ions import IonType, main_series
from novorlike.chemistry.masses import ISOTOPE_STEP, neutral_mass
from novorlike.chemistry.peptide import Peptide
from novorlike.spectra.calibration import FEWEST_PRECURSORS, Calibration, Floats, Line
from novorlike.spectra.peaks import LOW_RESOLUTION, TYPICAL_MZ
from novorlike.spectra.spectrum import Spectrum

_FEWEST_FRAGMENTS = 60
_STRONGEST = 120  # peaks; weaker ones match too often by chance
_TRUSTED = 0.6  # the confidence from which a called residue's peaks are measured
_WHOLE = 0.3  # with a residue less sure than this, a call may have been bent to fit its precursor


def _quantile(values: Floats, share: float = 0.5) -> float:
    """As numpy's, whose overhead would hold up a live run for milliseconds at each fit."""
    ordered, place = np.sort(values), share * (len(values) - 1)
    low, high = ordered[math.floor(place)], ordered[math.ceil(place)]
    return float(low + (high - low) * (place % 1))


class Known(NamedTuple):
    """A spectrum with its label, or with its call and that call's residue confidences."""

    spectrum: Spectrum
    charge: int
    peptide: Peptide
    confidence: tuple[float, ...] = ()


class Errors(NamedTuple):
    """One spectrum's errors in Da, measured less calculated."""

    mz: Floats  # of the fragments that were found
    fragments: Floats
    mass: float
    charge: int
    precursor: float
    weakest: float  # the lowest confidence of a residue
    isotopes: tuple[int, int]  # the least and most by which a precursor may be off

    @property
    def isotope(self) -> int:
        """How many isotopes too high the precursor was picked."""
        return min(max(round(self.precursor / ISOTOPE_STEP), self.isotopes[0]), self.isotopes[1])

    def fragment_ppm(self, calibration: Calibration) -> float | None:
        """The typical error that a calibration leaves, if enough fragments show it."""
        if len(self.mz) < 3:
            return None
        left = self.fragments - calibration.fragment_offset.at(self.mz)
        return _quantile(left / self.mz) * 1e6

    def precursor_ppm(self, calibration: Calibration) -> float | None:
        """The error that a calibration leaves, if the whole call is sure enough to show it."""
        offset = self.charge * calibration.precursor_offset.at(self.mass / self.charge)
        left = self.precursor - self.isotope * ISOTOPE_STEP - offset
        return left / self.mass * 1e6 if self.weakest > _WHOLE else None

    def less(self, fragment_ppm: float, precursor_ppm: float) -> "Errors":
        """With a drift taken off."""
        return self._replace(
            fragments=self.fragments - fragment_ppm * 1e-6 * self.mz,
            precursor=self.precursor - precursor_ppm * 1e-6 * self.mass,
        )


def measure_errors(known: Known, ions: tuple[IonType, ...], windows: Calibration) -> Errors:
    """The errors of the precursor, and of the two main series' strongest peaks in some windows."""
    spectrum, charge, peptide, confidence = known
    masses = np.cumsum(peptide.residue_masses())
    prefixes, suffixes = masses[:-1], masses[-1] - masses[-2::-1]
    if confidence:  # an ion's mass is known only if every residue in it is
        trusted = np.array(confidence) > _TRUSTED
        suffixes = suffixes[np.logical_and.accumulate(trusted[:0:-1])]
        trusted[:2] = trusted[2]  # the order of the first two is often open, not their sum
        prefixes = prefixes[np.logical_and.accumulate(trusted[:-1])]
    due = np.concatenate(
        [(prefixes if ion.prefix else suffixes) + ion.mz(0) for ion in main_series(ions)]
    )
    strong = spectrum.mz[np.argsort(spectrum.intensity, kind="stable")[::-1][:_STRONGEST]]
    distance = windows.correct_fragments(strong) - due[:, None]
    near = np.abs(distance) <= windows.fragment_window(due)[:, None]
    seen, mass = near.any(axis=1), peptide.mass
    return Errors(
        mz=due[seen],
        fragments=strong[near[seen].argmax(axis=1)] - due[seen],
        mass=mass,
        charge=charge,
        precursor=neutral_mass(spectrum.precursor_mz, charge) - mass,
        weakest=min(confidence, default=1),
        isotopes=(min(windows.isotope_errors[0], -1), max(windows.isotope_errors[1], 3)),
    )


def _robust_line(x: Floats, y: Floats) -> Line:
    """The line through the medians of the lighter and the heavier half."""
    light = x <= _quantile(x)
    if light.all():
        return Line(_quantile(y))
    slope = (_quantile(y[~light]) - _quantile(y[light])) / (
        _quantile(x[~light]) - _quantile(x[light])
    )
    return Line(_quantile(y - slope * x), float(slope))


def _width_line(x: Floats, errors: Floats) -> Line:
    """2.2 times the 90th percentile of the errors, as a line that neither falls nor starts at 0."""
    light = x <= _quantile(x)
    if light.all():
        return Line(2.2 * _quantile(errors, 0.9))
    (x0, y0), (x1, y1) = ((np.mean(x[s]), 2.2 * _quantile(errors[s], 0.9)) for s in (light, ~light))
    slope = float(np.clip((y1 - y0) / (x1 - x0), 0, 0.85 * (y0 + y1) / (x0 + x1)))
    return Line(float((y0 + y1) / 2 - slope * (x0 + x1) / 2), slope)


def _fit_fragments(mz: Floats, errors: Floats, start: Calibration) -> Calibration:
    # Start from the core, so that chance matches all over a wide window cannot hold it open.
    left = np.abs(errors - _robust_line(mz, errors).at(mz))
    inside = left <= 6 * _quantile(left / (mz + 300)) * (mz + 300)
    for _ in range(3):
        offset = _robust_line(mz[inside], errors[inside])
        left = np.abs(errors - offset.at(mz))
        width = _width_line(mz[inside], left[inside])
        if start.low_resolution and width.at(TYPICAL_MZ) > LOW_RESOLUTION:
            scale = float(np.clip(width.at(TYPICAL_MZ), 0.25, 0.55)) / width.at(TYPICAL_MZ)
            width = Line(width.base * scale, width.slope * scale)
        else:  # rounded or theoretical m/z values must not close the window altogether
            base = max(width.base, 0.002)
            width = Line(base, max(width.slope, (0.009 - base) / 700))
        inside = left <= width.at(mz)
        if inside.sum() < 10:
            return start
    return replace(start, fragment_offset=offset, fragment_width=width)


def _fit_precursors(measured: Sequence[Errors], start: Calibration) -> Calibration:
    """Exact precursors show as a tight cluster, whatever else lies around."""
    masses, charges, errors, isotopes = np.array(
        [(each.mass, each.charge, each.precursor, each.isotope) for each in measured]
    ).T
    ppm = (errors - ISOTOPE_STEP * isotopes) / masses * 1e6
    centre = ppm[np.argmax((np.abs(ppm[:, None] - ppm[:400]) < 8).sum(axis=1))]
    cores = [np.abs(ppm - centre) < reach for reach in (10, 25, 60)]
    dense = [
        core for core, share in zip(cores, (0.35, 0.55, 0.8), strict=True) if core.mean() > share
    ]
    if dense and abs(centre) < 100:
        inside = dense[0]
        for _ in range(3):
            centre = _quantile(ppm[inside])
            width = max(2.5 * _quantile(np.abs(ppm[inside] - centre), 0.85), 6.0)
            inside = np.abs(ppm - centre) <= width
        usual, (least, most) = round(_quantile(isotopes[inside])), start.isotope_errors
        return replace(
            start,
            precursor_offset=Line(0, float(centre) * 1e-6),
            precursor_width=Line(0.002, float(min(width, 100)) * 1e-6),
            usual_isotope=min(max(usual, least), most),
        )
    offset = _quantile(errors / charges)
    width = float(np.clip(2.5 * _quantile(np.abs(errors - offset * charges), 0.85), 0.05, 3.0))
    return replace(
        start, precursor_offset=Line(offset), precursor_width=Line(width), usual_isotope=0
    )


def fit_calibration(measured: Sequence[Errors], start: Calibration) -> Calibration:
    """Offsets and windows for some errors; what too few show stays as in `start`."""
    result = start
    if sum(len(each.mz) for each in measured) >= _FEWEST_FRAGMENTS:
        mz = np.concatenate([each.mz for each in measured])
        result = _fit_fragments(mz, np.concatenate([each.fragments for each in measured]), start)
    if len(measured) >= FEWEST_PRECURSORS:
        surest = sorted(measured, key=lambda each: -each.weakest)
        sure = sum(each.weakest > _WHOLE for each in measured)
        result = _fit_precursors(surest[: max(sure, len(surest) // 4, FEWEST_PRECURSORS)], result)
    return replace(result, spectra=len(measured))
