"""Weighted peaks, indexed so that kernels find them without a search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from novorlike.errors import InputError
from novorlike.jit import inner, kernel

MAX_MASS = 50_000.0

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Peaks(NamedTuple):
    """Peaks in order of m/z, each with what it is worth and how near an ion must come."""

    mz: Floats
    weight: Floats
    tolerance: Floats
    first: Integers  # for each whole m/z, the first peak that can match at or above it
    widest: float

    @classmethod
    def of(cls, mz: ArrayLike, weight: ArrayLike = 1.0, tolerance: ArrayLike = 0.5) -> "Peaks":
        """Sort and index peaks. `weight` and `tolerance` (Da) are one number, or one a peak."""
        try:
            table = np.array(np.broadcast_arrays(mz, weight, tolerance), dtype=np.float64)
        except ValueError as error:
            raise InputError("Peaks need as many weights and tolerances as m/z values.") from error
        table = table.reshape(3, -1)
        sizes = table[::2]
        if not (np.isfinite(table).all() and (sizes >= 0).all() and (sizes <= MAX_MASS).all()):
            raise InputError(
                f"Peaks need finite weights, and m/z values and tolerances from 0 to {MAX_MASS:g}."
            )
        at, worth, near = np.ascontiguousarray(table[:, np.argsort(table[0], kind="stable")])
        widest = float(near.max(initial=0))
        first = np.searchsorted(at + widest, np.arange(at.max(initial=0) + widest + 2))
        return cls(at, worth, near, first.astype(np.int64), widest)


def log_relative(intensity: ArrayLike, floor: float = 0.01) -> Floats:
    """Base-10 logarithms of intensity over `floor` times the highest; 0 for weaker peaks."""
    heights = np.asarray(intensity, dtype=np.float64)
    least = heights.max(initial=0) * floor
    return np.log10(np.maximum(heights / least, 1)) if least > 0 else np.zeros_like(heights)


@inner
def span(peaks: Peaks, mz: float) -> tuple[int, int]:
    """A range of peaks that holds all those that `mz` can match."""
    if mz < 0 or mz >= len(peaks.first):
        return 0, 0
    start = peaks.first[int(mz)]
    stop = start
    while stop < len(peaks.mz) and peaks.mz[stop] <= mz + peaks.widest:
        stop += 1
    return start, stop


@inner
def matches(peaks: Peaks, peak: int, mz: float) -> bool:
    """Whether `mz` is within a peak's tolerance."""
    return abs(peaks.mz[peak] - mz) <= peaks.tolerance[peak]


@inner
def best_match(peaks: Peaks, mz: float) -> int:
    """The weightiest peak that `mz` matches, or -1."""
    start, stop = span(peaks, mz)
    best = -1
    for peak in range(start, stop):
        if matches(peaks, peak, mz) and (best < 0 or peaks.weight[peak] > peaks.weight[best]):
            best = peak
    return best


@kernel
def best_matches(peaks: Peaks, mz: Floats) -> Integers:
    """`best_match` for each of several m/z values."""
    found = np.empty(len(mz), np.int64)
    for i in range(len(mz)):
        found[i] = best_match(peaks, mz[i])
    return found
