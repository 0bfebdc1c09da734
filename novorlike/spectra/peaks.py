"""Peak conditioning: from raw peaks to the record that every feature reads."""

import math

import numpy as np

from novorlike.chemistry.masses import (
    AMMONIA,
    CARBON_MONOXIDE,
    ISOTOPE_STEP,
    PROTON,
    WATER,
)
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.numeric import code, order_descending

MAX_PEAKS = 360
MAX_MZ = 6600
LOW_RESOLUTION = 0.1  # a fragment window, in Th, that no longer separates a nominal mass
PRECURSOR_PEAK = 254  # in `satellite`
_SLOTS = MAX_PEAKS + 2  # slot 0 is "no peak", all zeros; a sentinel follows the last peak

# What the trees know of a spectrum as a whole.
TRAITS = np.dtype(
    [
        (name, "u1")
        for name in (
            "charge",
            "mass",
            "peaks",
            "window",
            "activation",
            "weakest_level",
            "share_above_precursor",
            "share_below_200",
            "precursor_level",
            "lowest_mz",
            "basic_y1_level",
            "enzyme_leaves_basic_end",
        )
    ]
)

# A spectrum at one precursor charge. Fixed-size arrays let kernels pass it as a single pointer.
PEAKS = np.dtype(
    [
        ("mass", "f8"),  # summed residue mass by the precursor: the peptide less water
        ("precursor_window", "f8"),
        ("precursor_limit", "f8"),  # in windows
        ("window_base", "f8"),  # the fragment window at an m/z is base + slope * m/z
        ("window_slope", "f8"),
        ("shift_base", "f8"),  # likewise the offset that is taken off the raw m/z
        ("shift_slope", "f8"),
        ("charge", "i8"),
        ("activation", "i8"),  # position in ACTIVATIONS
        ("count", "i8"),
        ("total_weight", "f8"),
        ("mz", "f4", _SLOTS),
        ("amplitude", "f4", _SLOTS),  # relative intensity to the power 0.4
        ("weight", "f4", _SLOTS),  # what explaining it is worth: isotopes count for little
        ("support", "f4", (4, _SLOTS)),  # as each main ion: its site's evidence
        ("belief", "f4", (4, _SLOTS)),  # as each main ion: its site's probability in the graph
        ("rank", "u2", _SLOTS),  # 1 for the strongest
        ("first_from", "u2", MAX_MZ + 1),  # the first peak at or above each whole m/z
        ("level", "u1", _SLOTS),  # log relative intensity
        ("rank_code", "u1", _SLOTS),  # like the next, higher for stronger peaks
        ("local_rank", "u1", _SLOTS),
        ("local_contrast", "u1", _SLOTS),
        ("isotope", "u1", _SLOTS),  # relative level of a peak that it could be an isotope of
        ("ion_charge", "u1", _SLOTS),  # by its own isotope; 0 if it has none
        ("satellite", "u1", _SLOTS),  # relative level of a peak that it could be a loss from
        ("below", "u1", (2, _SLOTS)),  # at 1+ and 2+: best level one residue lighter
        ("above", "u1", (2, _SLOTS)),
        ("traits", TRAITS),
    ],
    align=True,
)


@inner
def window(peaks: Record, mz: float) -> float:
    """The half-width within which a peak matches an m/z."""
    return peaks.window_base + peaks.window_slope * mz


@inner
def find(peaks: Record, mz: float, width: float) -> int:
    """The strongest and nearest peak within `width` of an m/z, or 0."""
    low, high = mz - width, mz + width
    if low <= 0 or high >= MAX_MZ:
        return 0
    k = np.uint64(peaks.first_from[np.uint64(low)])  # unsigned indices need no wrap-around check
    best, best_merit = np.uint64(0), -1e9
    while peaks.mz[k] <= high:
        if peaks.mz[k] >= low:
            merit = peaks.level[k] - 60 * ((peaks.mz[k] - mz) / width) ** 2
            if merit > best_merit:
                best, best_merit = k, merit
        k += np.uint64(1)
    return np.int64(best)  # type: ignore[return-value]


@inner
def find_near(peaks: Record, mz: float) -> int:
    """`find` within the spectrum's own window."""
    return find(peaks, mz, window(peaks, mz))


@inner
def _select(peaks: Record, mz: Array, height: Array, order: Array, scratch: Array) -> None:
    """Merge near-equal peaks and keep the strongest, a bounded number in each 100 Th."""
    order_descending(mz, order, len(mz))
    where, size, per_band = scratch[0], scratch[1], scratch[2]
    count = 0
    for i in range(len(mz) - 1, -1, -1):
        k = order[i]
        at = mz[k] - peaks.shift_base - peaks.shift_slope * mz[k]
        if not (height[k] > 0 and 20 < at < MAX_MZ - 1):
            continue
        if count and at - where[count - 1] < 0.4 * window(peaks, at):
            size[count - 1] += height[k]
            where[count - 1] += (at - where[count - 1]) * height[k] / size[count - 1]
        else:
            where[count], size[count] = at, height[k]
            count += 1
    order_descending(size, order, count)
    for band in range(MAX_MZ // 100):
        per_band[band] = 0
    limit = 24 if window(peaks, 700.0) > LOW_RESOLUTION else 45
    kept, top = 0, size[order[0]] if count else 1.0
    for i in range(count):
        k = order[i]
        band = int(where[k] / 100)
        per_band[band] += 1
        if per_band[band] > limit or kept == MAX_PEAKS:
            size[k] = 0
        else:
            kept += 1
    n, filled = 0, 0
    for k in range(count):
        if size[k] > 0:
            n += 1
            peaks.mz[n], peaks.amplitude[n] = where[k], max(size[k] / top, 1e-12)
            while filled <= where[k]:
                peaks.first_from[filled] = n
                filled += 1
    for whole in range(filled, MAX_MZ + 1):
        peaks.first_from[whole] = n + 1
    peaks.mz[n + 1] = 1e9
    peaks.count = n


@inner
def _is_precursor(peaks: Record, mz: float, labile_loss: float) -> bool:
    """Is this the precursor, one of its losses or, after electron transfer, a reduced form?"""
    ion = peaks.mass + WATER + peaks.charge * PROTON
    for z in range(1 if peaks.activation >= 2 else peaks.charge, peaks.charge + 1):
        gap = ion - mz * z
        width = window(peaks, mz) * z + min(peaks.precursor_window, 1.0)
        if -3.1 < gap < 1.1 + width or (z < peaks.charge and 0 < gap < 56):
            return True
        for loss in (WATER, AMMONIA, 2 * WATER, labile_loss, labile_loss + WATER):
            if abs(gap - loss) < width:
                return True
    return False


@inner
def _scale(peaks: Record, labile_loss: float, order: Array, keys: Array) -> None:
    """Express intensities against the five strongest peaks that could be sequence ions."""
    n = peaks.count
    for k in range(n):
        keys[k] = peaks.amplitude[k + 1]
    order_descending(keys, order, n)
    reference, used = 0.0, 0
    for i in range(n):
        k = order[i] + 1
        peaks.rank[k], peaks.rank_code[k] = i + 1, code(254 - 40 * math.log(i + 1.0))
        if _is_precursor(peaks, peaks.mz[k], labile_loss):
            peaks.satellite[k] = PRECURSOR_PEAK
        elif used < 5 and peaks.mz[k] > 170:
            reference += peaks.amplitude[k]
            used += 1
    reference = reference / used if used else 1.0
    for k in range(1, n + 1):
        log_ratio = math.log(peaks.amplitude[k] / reference)
        peaks.level[k] = code(max(200 + 24 * log_ratio, 8.0))
        peaks.amplitude[k] = min(math.exp(0.4 * log_ratio), 1.6)
    start = 1
    for k in range(1, n + 1):
        while peaks.mz[start] < peaks.mz[k] - 50:
            start += 1
        stronger, total, j = 0, 0, start
        while peaks.mz[j] < peaks.mz[k] + 50:
            stronger += peaks.rank[j] < peaks.rank[k]
            total += peaks.level[j]
            j += 1
        peaks.local_rank[k] = code(100 - stronger)
        peaks.local_contrast[k] = code(100 + peaks.level[k] - total / (j - start))


@inner
def _mark_relatives(peaks: Record) -> None:
    """Note isotopes, ion charges and neutral losses, and weigh each peak accordingly."""
    resolved = window(peaks, 700.0) < LOW_RESOLUTION
    for k in range(1, peaks.count + 1):
        mz, level = peaks.mz[k], np.int64(peaks.level[k])
        width = window(peaks, mz)
        for z in range(1, min(peaks.charge, 3) + 1 if resolved else 2):
            if peaks.mz[k + 1] > mz + ISOTOPE_STEP / z + width:
                break
            j = find(peaks, mz + ISOTOPE_STEP / z, min(width, 0.3))
            excess = 12 + 24 * math.log(max(mz * z / 1800, 0.5))  # heavy ions peak at +1
            if j > k and peaks.level[j] < level + excess + 12:
                peaks.ion_charge[k] = z
                peaks.isotope[j] = max(peaks.isotope[j], code(100 + level - peaks.level[j]))
        if peaks.satellite[k] != PRECURSOR_PEAK:
            for loss in (WATER, AMMONIA, CARBON_MONOXIDE):
                j = find(peaks, mz + loss / max(peaks.ion_charge[k], 1), width)
                if j:
                    relative = min(code(128 - level + peaks.level[j]), 250)
                    peaks.satellite[k] = max(peaks.satellite[k], relative)
        minor = peaks.isotope[k] > 100 or peaks.satellite[k] == PRECURSOR_PEAK
        peaks.weight[k] = peaks.amplitude[k] * (0.2 if minor else 1.0)
        peaks.total_weight += peaks.weight[k]


@inner
def _mark_ladders(peaks: Record, steps: Array) -> None:
    """Note each peak's best neighbours one residue away. `steps` lists masses by whole mass."""
    for z in range(1, 3 if peaks.charge > 2 else 2):
        for k in range(1, peaks.count + 1):
            mz = peaks.mz[k]
            if peaks.isotope[k] > 110:
                continue
            width = 0.8 * z * window(peaks, mz)
            j = np.int64(peaks.first_from[min(int(mz + 56 / z), MAX_MZ)])
            while (peaks.mz[j] - mz) * z < 187:
                gap = (peaks.mz[j] - mz) * z
                whole = int(gap + 0.45)
                if min(abs(gap - steps[whole, 0]), abs(gap - steps[whole, 1])) < width:
                    peaks.above[z - 1, k] = max(peaks.above[z - 1, k], peaks.level[j])
                    peaks.below[z - 1, j] = max(peaks.below[z - 1, j], peaks.level[k])
                j += 1


@inner
def _describe(peaks: Record, basic_y1: Array) -> None:
    traits = peaks.traits
    precursor_mz = (peaks.mass + WATER) / peaks.charge + PROTON
    weakest, above, below = 254, 0.0, 0.0
    for k in range(1, peaks.count + 1):
        weakest = min(weakest, peaks.level[k])
        above += peaks.weight[k] * (peaks.mz[k] > precursor_mz)
        below += peaks.weight[k] * (peaks.mz[k] < 200)
        if peaks.satellite[k] == PRECURSOR_PEAK:
            traits.precursor_level = max(traits.precursor_level, peaks.level[k] & 0xF0)
    # Coarse steps keep the trees from recognising single training spectra.
    traits.charge = peaks.charge
    traits.mass = code(peaks.mass / 100)
    traits.peaks = code(4 * math.log(peaks.count + 1.0))
    traits.window = code(20 + 3 * math.log(window(peaks, 700.0)))
    traits.activation = peaks.activation
    traits.weakest_level = weakest // 12
    traits.share_above_precursor = code(16 * above / (peaks.total_weight + 1e-9))
    traits.share_below_200 = code(24 * below / (peaks.total_weight + 1e-9))
    traits.lowest_mz = code(min(peaks.mz[1], 400) / 50)
    for mz in basic_y1:
        level = peaks.level[find_near(peaks, mz)] & 0xF0
        traits.basic_y1_level = max(traits.basic_y1_level, level)


@kernel
def condition(
    spectra: Array,
    mz: Array,
    intensity: Array,
    starts: Array,
    steps: Array,
    basic_y1: Array,
    labile_loss: float,
) -> None:
    """Complete zeroed PEAKS records, whose precursor and calibration fields are set."""
    longest = MAX_PEAKS
    for s in range(len(spectra)):
        longest = max(longest, starts[s + 1] - starts[s])
    order, scratch = np.empty(longest, np.int64), np.empty((3, longest))
    for s in range(len(spectra)):
        peaks, low, high = spectra[s], starts[s], starts[s + 1]
        _select(peaks, mz[low:high], intensity[low:high], order, scratch)
        _scale(peaks, labile_loss, order, scratch[0])
        _mark_relatives(peaks)
        _mark_ladders(peaks, steps)
        _describe(peaks, basic_y1)
