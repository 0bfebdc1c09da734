"""A run's mass errors: their offsets and spreads, measured on spectra with known peptides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from novorlike.chemistry.ions import IonType
from novorlike.chemistry.masses import ISOTOPE_STEP, LETTERS, RESIDUE_MASS, neutral_mass
from novorlike.chemistry.peptide import Peptide
from novorlike.spectra.peaks import LOW_RESOLUTION
from novorlike.spectra.spectrum import Spectrum

Floats = NDArray[np.float64]
Mz = TypeVar("Mz", float, Floats)

_RESIDUES = np.array([RESIDUE_MASS[letter] for letter in LETTERS])
_FEWEST_FRAGMENTS = 60
FEWEST_PRECURSORS = 12
_TRUSTED = 0.6  # the confidence from which a called residue's peaks are measured


class Known(NamedTuple):
    """A spectrum with its label, or with its call and that call's residue confidences."""

    spectrum: Spectrum
    charge: int
    peptide: Peptide
    confidence: tuple[float, ...] = ()


class Line(NamedTuple):
    """A quantity in daltons that grows with mass."""

    base: float = 0.0
    slope: float = 0.0

    def at(self, mass: Mz) -> Mz:
        """Its value at a mass or m/z."""
        return self.base + self.slope * mass


NO_OFFSET = Line()


@dataclass(frozen=True)
class Calibration:
    """Offsets to take off the measured m/z values, and half-widths that hold nearly all errors."""

    fragment_width: Line
    precursor_width: Line
    fragment_offset: Line = NO_OFFSET
    precursor_offset: Line = NO_OFFSET
    precursor_limit: float = 2.5  # in windows: calls beyond one are penalised, beyond this refused
    spectra: int = 0  # how many it was measured on

    @property
    def low_resolution(self) -> bool:
        """Are fragments too inexact to separate ions of one nominal mass?"""
        return self.fragment_width.at(700.0) > LOW_RESOLUTION

    def fragment_window(self, mz: Mz) -> Mz:
        """The half-width, in Th, within which a corrected fragment matches."""
        return self.fragment_width.at(mz)

    def precursor_window(self, mass: float) -> float:
        """The half-width, in Da, within which a corrected neutral precursor mass matches."""
        return self.precursor_width.at(mass)

    def correct_fragments(self, mz: Mz) -> Mz:
        """Fragment m/z values with the run's offset removed."""
        return mz - self.fragment_offset.at(mz)

    def correct_precursor(self, mz: float) -> float:
        """A precursor m/z with the run's offset removed."""
        return mz - self.precursor_offset.at(mz)

    def summary(self) -> str:
        """A line for the user."""

        def show(offset: float, width: float, mass: float) -> str:
            if width > LOW_RESOLUTION:
                return f"{offset:+.2f} Da, window {width:.2f} Da"
            return f"{offset / mass * 1e6:+.1f} ppm, window {width / mass * 1e6:.0f} ppm"

        fragments = show(self.fragment_offset.at(700.0), self.fragment_window(700.0), 700)
        precursors = show(2 * self.precursor_offset.at(750.0), self.precursor_window(1500), 1500)
        resolution = "low" if self.low_resolution else "high"
        source = f"Calibrated on {self.spectra} spectra"
        if self.spectra < FEWEST_PRECURSORS:
            source = "Too few confident spectra to calibrate in full"
        return f"{source}: {resolution} resolution; fragments {fragments}; precursors {precursors}"


# What is assumed of an instrument until its run has been measured.
HIGH_RESOLUTION_DEFAULT = Calibration(Line(0.005, 22e-6), Line(0.003, 20e-6))
LOW_RESOLUTION_DEFAULT = Calibration(Line(0.45, 0.0), Line(0.003, 20e-6))


def ladder_errors(spectrum: Spectrum) -> Floats:
    """For pairs of strong peaks, their distance from one residue apart, if under 0.5 Da."""
    strong = np.sort(spectrum.mz[np.argsort(spectrum.intensity, kind="stable")[-30:]])
    gaps = (strong[:, None] - strong).ravel()
    errors = np.abs(gaps[(gaps > 56) & (gaps < 187), None] - _RESIDUES).min(axis=1, initial=9.0)
    return errors[errors < 0.5]


def is_low_resolution(spectra: Sequence[Spectrum]) -> bool:
    """Tell ion-trap spectra from high-resolution ones, with no peptide known.

    Peptide fragments lie in narrow clusters one dalton apart, so an exact instrument shows few
    peak pairs that miss a residue mass by a tenth of a dalton, and many that hit it.
    """
    errors = np.concatenate([np.empty(0), *map(ladder_errors, spectra)])
    exact, rough = np.sum(errors < 0.02), np.sum((errors > 0.06) & (errors < 0.16))
    # In the training libraries the ratio is 0.2 to 0.7 for traps, and above 4 for the rest.
    return bool(exact < 1.3 * rough)


def _robust_line(x: Floats, y: Floats) -> Line:
    """The line through the medians of the lighter and the heavier half."""
    light = x <= np.median(x)
    if light.all():
        return Line(float(np.median(y)))
    slope = (np.median(y[~light]) - np.median(y[light])) / (
        np.median(x[~light]) - np.median(x[light])
    )
    return Line(float(np.median(y - slope * x)), float(slope))


def _width_line(x: Floats, errors: Floats) -> Line:
    """2.2 times the 90th percentile of the errors, as a line that neither falls nor starts at 0."""
    light = x <= np.median(x)
    if light.all():
        return Line(2.2 * float(np.quantile(errors, 0.9)))
    (x0, y0), (x1, y1) = (
        (np.mean(x[s]), 2.2 * np.quantile(errors[s], 0.9)) for s in (light, ~light)
    )
    slope = float(np.clip((y1 - y0) / (x1 - x0), 0, 0.85 * (y0 + y1) / (x0 + x1)))
    return Line(float((y0 + y1) / 2 - slope * (x0 + x1) / 2), slope)


def _fit_fragments(mz: Floats, errors: Floats, start: Calibration) -> Calibration:
    # Start from the core, so that chance matches all over a wide window cannot hold it open.
    left = np.abs(errors - _robust_line(mz, errors).at(mz))
    inside = left <= 6 * np.median(left / (mz + 300)) * (mz + 300)
    for _ in range(3):
        offset = _robust_line(mz[inside], errors[inside])
        left = np.abs(errors - offset.at(mz))
        width = _width_line(mz[inside], left[inside])
        if start.low_resolution and width.at(700.0) > LOW_RESOLUTION:
            scale = float(np.clip(width.at(700.0), 0.25, 0.55)) / width.at(700.0)
            width = Line(width.base * scale, width.slope * scale)
        else:  # rounded or theoretical m/z values must not close the window altogether
            base = max(width.base, 0.002)
            width = Line(base, max(width.slope, (0.009 - base) / 700))
        inside = left <= width.at(mz)
        if inside.sum() < 10:
            return start
    return replace(start, fragment_offset=offset, fragment_width=width)


def _fit_precursors(masses: Floats, charges: Floats, errors: Floats) -> tuple[Line, Line]:
    """Offset and width. Exact precursors show as a tight cluster, whatever else lies around."""
    folded = errors - ISOTOPE_STEP * np.clip(np.rint(errors / ISOTOPE_STEP), 0, 2)
    ppm = folded / masses * 1e6
    centre = ppm[np.argmax((np.abs(ppm[:, None] - ppm[:400]) < 8).sum(axis=1))]
    cores = [np.abs(ppm - centre) < reach for reach in (10, 25, 60)]
    dense = [
        core for core, share in zip(cores, (0.35, 0.55, 0.8), strict=True) if core.mean() > share
    ]
    if dense and abs(centre) < 100:
        inside = dense[0]
        for _ in range(3):
            centre = np.median(ppm[inside])
            width = max(2.5 * np.quantile(np.abs(ppm[inside] - centre), 0.85), 6.0)
            inside = np.abs(ppm - centre) <= width
        return Line(0, float(centre) * 1e-6), Line(0.002, float(min(width, 100)) * 1e-6)
    offset = float(np.median(errors / charges))
    width = 2.5 * np.quantile(np.abs(errors - offset * charges), 0.85)
    return Line(offset), Line(float(np.clip(width, 0.05, 3.0)))


def fit_calibration(
    known: Sequence[Known], ions: Sequence[IonType], start: Calibration
) -> Calibration:
    """Measure the errors of some spectra; what too few show stays as in `start`."""
    found, errors = [np.empty(0)], [np.empty(0)]
    for spectrum, _, peptide, confidence in known:
        masses = np.cumsum(peptide.residue_masses())
        prefixes, suffixes = masses[:-1], masses[-1] - masses[-2::-1]
        if confidence:  # an ion's mass is known only if every residue in it is
            trusted = np.array(confidence) > _TRUSTED
            suffixes = suffixes[np.logical_and.accumulate(trusted[:0:-1])]
            trusted[:2] = trusted[2]  # the order of the first two is often open, not their sum
            prefixes = prefixes[np.logical_and.accumulate(trusted[:-1])]
        sides = [prefixes if ion.prefix else suffixes for ion in ions[:2]]
        due = np.concatenate([side + ion.mz(0) for side, ion in zip(sides, ions, strict=False)])
        strong = spectrum.mz[np.argsort(spectrum.intensity, kind="stable")[::-1][:120]]
        distance = start.correct_fragments(strong) - due[:, None]
        near = np.abs(distance) <= start.fragment_window(due)[:, None]
        if (seen := near.any(axis=1)).any():
            found.append(due[seen])
            errors.append(strong[near[seen].argmax(axis=1)] - due[seen])
    result = start
    if sum(map(len, found)) >= _FEWEST_FRAGMENTS:
        result = _fit_fragments(np.concatenate(found), np.concatenate(errors), start)
    if len(known) >= FEWEST_PRECURSORS:
        # One doubtful stretch can bend a call to any precursor, so only the surest are used.
        surest = sorted(known, key=lambda each: -min(each.confidence, default=1))
        sure = sum(min(each.confidence, default=1) > 0.3 for each in known)
        surest = surest[: max(sure, len(known) // 4, FEWEST_PRECURSORS)]
        true = np.array([each.peptide.mass for each in surest])
        charges = np.array([each.charge for each in surest], float)
        stated = np.array([neutral_mass(k.spectrum.precursor_mz, k.charge) for k in surest])
        offset, width = _fit_precursors(true, charges, stated - true)
        result = replace(result, precursor_offset=offset, precursor_width=width)
    return replace(result, spectra=len(known))
