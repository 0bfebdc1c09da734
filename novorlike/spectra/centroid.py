"""Reducing profile data, and scans summed over ion mobility, to one point for each peak."""

import itertools

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_WIDEST_STEP = 0.26  # m/z between the samples of a profile; ion traps take the fewest
_STEP_TOLERANCE = 0.15
_MOBILITY_PPM = 15.0


def _even_share(mz: Array) -> float:
    """The share of points that lie midway between two close neighbours."""
    steps = np.diff(mz)
    even = np.abs(np.diff(steps)) < _STEP_TOLERANCE * steps[1:]
    return float(np.mean(even & (steps[1:] < _WIDEST_STEP)))


def is_profile(mz: Array, declared: bool = False) -> bool:
    """Whether the points sample a signal at even steps.

    Peak lists seldom say, and files that are `declared` to be profile are sometimes not.
    """
    if declared:
        return len(mz) > 2 and _even_share(np.sort(mz)) > 0.15
    if len(mz) < 100:
        return False
    # Almost every centroided spectrum is settled by a glance at its middle.
    middle = len(mz) // 2
    steps = [b - a for a, b in itertools.pairwise(mz[middle : middle + 14].tolist())]
    pairs = itertools.pairwise(steps)
    glance = any(b < _WIDEST_STEP and abs(a - b) < _STEP_TOLERANCE * b for a, b in pairs)
    return glance and _even_share(mz) > 0.5


def _ordered(mz: Array, intensity: Array) -> tuple[Array, Array]:
    finite = np.flatnonzero(np.isfinite(mz) & np.isfinite(intensity))
    order = finite[np.argsort(mz[finite], kind="stable")]
    return mz[order], np.maximum(intensity[order], 0.0)


def _centres(
    mz: Array, weights: Array, starts: NDArray[np.intp], sizes: Array
) -> tuple[Array, Array]:
    kept = sizes > 0
    moments, totals = np.add.reduceat(mz * weights, starts), np.add.reduceat(weights, starts)
    return moments[kept] / totals[kept], sizes[kept]


def centroid(mz: Array, intensity: Array) -> tuple[Array, Array]:
    """Each peak's height, at the centre of mass of its upper part.

    Peaks are parted at valleys, and at gaps where an exporter has left out the zeros.
    """
    mz, intensity = _ordered(mz, intensity)
    if len(mz) < 3:
        return mz, intensity
    steps, rises = np.diff(mz), np.diff(intensity)
    beside = np.minimum(np.r_[np.inf, steps[:-1]], np.r_[steps[1:], np.inf])
    gap = (steps > _WIDEST_STEP) | (steps > 2.5 * beside)
    valley = (rises > 0) & ((intensity[:-1] == 0) | np.r_[False, (rises[:-1] <= 0) & ~gap[:-1]])
    begins = np.r_[True, gap | valley]
    starts = np.flatnonzero(begins)
    heights = np.maximum.reduceat(intensity, starts)
    upper = np.maximum(intensity - 0.25 * heights[begins.cumsum() - 1], 0.0)
    return _centres(mz, upper, starts, heights)


def merge_mobility(mz: Array, intensity: Array) -> tuple[Array, Array]:
    """Sum the copies of each peak that neighbouring mobility scans hold."""
    mz, intensity = _ordered(mz, intensity)
    if len(mz) < 2:
        return mz, intensity
    starts = np.flatnonzero(np.r_[True, np.diff(mz) > mz[1:] * _MOBILITY_PPM * 1e-6])
    return _centres(mz, intensity, starts, np.add.reduceat(intensity, starts))
