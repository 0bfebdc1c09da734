"""Precursor masses worth trying, from pairs of complementary fragments."""

import math

import numpy as np

from novorlike.chemistry.masses import ISOTOPE_STEP, PROTON
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.peaks import LOW_RESOLUTION, MAX_MZ, PRECURSOR_PEAK, window

MAX_ISOTOPE_ERROR = 2
WIDE_PRECURSOR = 0.5  # from this window on, in Da, isotope errors are part of the window
_MAX_PAIRS = 200

# One guess at a spectrum's summed residue mass, good to `slack` daltons.
TRIAL = np.dtype([("spectrum", "i8"), ("mass", "f8"), ("slack", "f8")])
_PAIR = np.dtype([("shift", "f8"), ("width", "f8"), ("weight", "f8")])


@inner
def isotope_error(peaks: Record, mass: float) -> int:
    """How many isotopes above a peptide of this residue mass the precursor was picked."""
    if peaks.precursor_window >= WIDE_PRECURSOR:
        return 0
    return min(max(math.floor((peaks.mass - mass) / ISOTOPE_STEP + 0.5), 0), MAX_ISOTOPE_ERROR)


@inner
def precursor_error(peaks: Record, mass: float) -> float:
    """Observed less calculated mass, isotope errors apart, in units of the precursor window."""
    return (peaks.mass - mass - isotope_error(peaks, mass) * ISOTOPE_STEP) / peaks.precursor_window


@inner
def _find_pairs(peaks: Record, pair_offset: float, pairs: Array) -> int:
    """List the strong peak pairs that sum to about the precursor, by the shift they imply."""
    reach = peaks.precursor_window + MAX_ISOTOPE_ERROR * ISOTOPE_STEP + 0.5
    count = 0
    for i in range(1, peaks.count + 1):
        if peaks.rank[i] > 100 or peaks.isotope[i] > 100 or peaks.satellite[i] == PRECURSOR_PEAK:
            continue
        rest = peaks.mass + pair_offset - (peaks.mz[i] - PROTON)
        for z in range(1, 3 if peaks.charge > 2 else 2):
            low = (rest - reach) / z + PROTON
            j = np.int64(peaks.first_from[min(max(int(low), 0), MAX_MZ)])
            while peaks.mz[j] < low + 2 * reach / z and count < _MAX_PAIRS:
                fits = peaks.mz[j] >= low and peaks.ion_charge[j] in (0, z) and (z > 1 or j > i)
                if fits and peaks.rank[j] <= 100 and peaks.isotope[j] <= 100:
                    pair = pairs[count]
                    pair.shift = (peaks.mz[j] - PROTON) * z - rest
                    pair.width = math.hypot(
                        window(peaks, peaks.mz[i]), z * window(peaks, peaks.mz[j])
                    )
                    pair.weight = 1 / ((1 + peaks.rank[i] / 30) * (1 + peaks.rank[j] / 30))
                    count += 1
                j += 1
    return count


@inner
def _agreement(pair: Record, shift: float) -> float:
    return pair.weight * max(1 - ((pair.shift - shift) / (0.8 * pair.width)) ** 2, 0.0)


@inner
def _refine(peaks: Record, pairs: Array, count: int, shift: float, trial: Record) -> None:
    """Average the precursor with the pairs around a shift, each by its precision."""
    allowed = peaks.precursor_window
    stated = -isotope_error(peaks, peaks.mass + shift) * ISOTOPE_STEP
    precision, total = allowed**-2, stated * allowed**-2
    for p in range(count):
        weight = 1.5 * _agreement(pairs[p], shift) / pairs[p].width ** 2
        precision += weight
        total += weight * pairs[p].shift
    floor = min(allowed, 0.7 * window(peaks, peaks.mass))
    trial.mass = peaks.mass + min(max(total / precision, stated - allowed), stated + allowed)
    trial.slack = max(1.15 * precision**-0.5, floor)
    if trial.slack > WIDE_PRECURSOR:  # no pair pins it down: take the nearest peptide-like mass
        trial.mass, trial.slack = round((peaks.mass + shift) / 1.0005) * 1.0005, WIDE_PRECURSOR


@kernel
def propose_masses(spectra: Array, pair_offset: float, most: int) -> Array:
    """Up to `most` TRIAL records for each spectrum.

    A narrow precursor is always tried as stated, and one or two isotopes lighter where pairs
    point there or nowhere. In a wide window, the best-supported masses are tried.
    """
    trials, pairs = np.empty(len(spectra) * most, TRIAL), np.empty(_MAX_PAIRS, _PAIR)
    shifts, merits = np.empty(_MAX_PAIRS + 16), np.empty(_MAX_PAIRS + 16)
    made = 0
    for s in range(len(spectra)):
        peaks = spectra[s]
        count, allowed = _find_pairs(peaks, pair_offset, pairs), peaks.precursor_window
        wide = allowed >= WIDE_PRECURSOR
        noise = 0.35 if window(peaks, 700.0) > LOW_RESOLUTION else 0.0
        options = 0
        for k in range(count + 11):
            shift = pairs[k].shift if k < count else (k - count - 5) * ISOTOPE_STEP
            error = precursor_error(peaks, peaks.mass + shift)
            if abs(error) > 1:
                continue
            isotopes = isotope_error(peaks, peaks.mass + shift)
            merit = -(1.5 if wide else 0.3) * error**2 - isotopes * (0.08 + noise)
            for p in range(count):
                merit += _agreement(pairs[p], shift)
            shifts[options], merits[options] = shift, merit
            options += 1
        first = 0.0
        for attempt in range(most):
            best = -1
            for k in range(options):
                allowed_first = wide or abs(shifts[k]) <= allowed
                if (attempt > 0 or allowed_first) and (best < 0 or merits[k] > merits[best]):
                    best = k
            if best < 0:
                break
            if attempt == 0:
                first = merits[best]
            elif merits[best] < (0.5 * first - 0.4 if wide else 0.4 * first - 0.12):
                break
            trials[made].spectrum = s
            _refine(peaks, pairs, count, shifts[best], trials[made])
            made += 1
            for k in range(options):
                if abs(shifts[k] - shifts[best]) < 0.6:
                    merits[k] = -1e9
    return trials[:made]
