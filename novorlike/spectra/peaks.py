"""Peak conditioning: from raw peaks to the record that every feature reads."""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from novorlike.chemistry.ions import ACTIVATIONS, ELECTRON_TRANSFER, MAIN_IONS
from novorlike.chemistry.masses import (
    AMMONIA,
    CARBON_MONOXIDE,
    ISOTOPE_STEP,
    PROTON,
    WATER,
)
from novorlike.jit import Array, Record, inner, kernel
from novorlike.jit.intrinsics import LANES, lanes_within
from novorlike.spectra.numeric import code, log, order_descending

MAX_PEAKS = 360
MAX_MZ = 6600
TYPICAL_MZ = 700.0  # where a spectrum's fragment window is judged
LOW_RESOLUTION = 0.1  # a fragment window, in Th, that no longer separates a nominal mass
MEAN_RESIDUE = 110  # Da
LIGHTEST_RESIDUE, HEAVIEST_RESIDUE = 56, 187  # Da; just outside glycine and tryptophan

PRECURSOR_PEAK = 254  # in `satellite`
LOCAL_LEADER = 100  # in `local_rank`: one less for each stronger peak nearby
LIKE_ITS_PARENT = 100  # in `isotope`: as strong as the lighter peak; weaker ones lie above
_LEVELS_PER_LOG = 24  # in `level`: to one natural log of intensity
_SLOTS = MAX_PEAKS + 1 + LANES  # slot 0 is "no peak", all zeros; sentinels follow the last peak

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
            "median_level",
            "isotope_share",
        )
    ]
)
# How far the work on a spectrum has come, and what else might explain it.
PROGRESS = np.dtype(
    [
        ("steps", "u1"),  # the sweeps and rounds of refinement so far
        ("lead_over_other_masses", "u1"),  # by complementary peaks
        ("lead_over_other_charges", "u1"),  # 0 if no other is tried
        ("latest_gain", "u1"),  # in the best score; 0 if the leader stayed
        ("steps_led", "u1"),  # by the present leader
        ("likely_sites", "u1"),  # in its best graph, against the cleavages that it should have
        ("path_weight", "u1"),  # likewise the log of the summed weight of its paths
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
        ("usual_isotope", "i8"),  # already taken off `mass`
        ("least_isotope", "i8"),  # the further isotope errors that are tried
        ("most_isotope", "i8"),
        ("count", "i8"),
        ("total_weight", "f8"),
        ("leader", "i8"),  # its best candidate after the latest step
        ("leading_score", "f8"),
        ("mz", "f4", _SLOTS),
        ("amplitude", "f4", _SLOTS),  # relative intensity, flattened
        ("weight", "f4", _SLOTS),  # what explaining it is worth: isotopes count for little
        ("support", "f4", (MAIN_IONS, _SLOTS)),  # as each main ion: its site's evidence
        ("belief", "f4", (MAIN_IONS, _SLOTS)),  # likewise its site's probability in the graph
        ("solid", "f4", _SLOTS),  # its share of what only sequence ions are likely to explain
        ("rank", "u2", _SLOTS),  # 1 for the strongest
        ("first_from", "u2", MAX_MZ + 1),  # the first peak at or above each whole m/z
        ("level", "u1", _SLOTS),  # log relative intensity
        ("rank_code", "u1", _SLOTS),  # like the next, higher for stronger peaks
        ("local_rank", "u1", _SLOTS),
        ("local_contrast", "u1", _SLOTS),
        ("isotope", "u1", _SLOTS),  # relative level of a peak that it could be an isotope of
        ("ion_charge", "u1", _SLOTS),  # by its own isotope; 0 if it has none
        ("own_isotope", "u1", _SLOTS),  # that isotope's level, against what its mass predicts
        ("satellite", "u1", _SLOTS),  # relative level of a peak that it could be a loss from
        ("below", "u1", (2, _SLOTS)),  # at 1+ and 2+: best level one residue lighter
        ("above", "u1", (2, _SLOTS)),
        ("traits", TRAITS),
        ("progress", PROGRESS),
        ("search_width", "u1"),  # the beam of its latest sweep
        ("settled", "u1"),  # no more work is spent on it
    ],
    align=True,
)


@inner
def window(peaks: Record, mz: float) -> float:
    """The half-width within which a peak matches an m/z."""
    return peaks.window_base + peaks.window_slope * mz


@inner
def low_resolution(peaks: Record) -> bool:
    """Is the fragment window as wide as an ion trap's?"""
    return window(peaks, TYPICAL_MZ) > LOW_RESOLUTION


_EDGE_OF_WINDOW = 60  # levels that a match loses there: a centred peak 12 times weaker ties


@inner
def _best_match(peaks: Record, k: int, mz: float, width: float) -> int:
    best, best_merit = 0, -1e9
    while peaks.mz[k] <= mz + width:
        merit = peaks.level[k] - _EDGE_OF_WINDOW * ((peaks.mz[k] - mz) / width) ** 2
        if peaks.mz[k] >= mz - width and merit > best_merit:
            best, best_merit = k, merit
        k += 1
    return best


@inner
def find(peaks: Record, mz: float, width: float) -> int:
    """The strongest and nearest peak within `width` of an m/z, or 0.

    Whether there is one is a toss-up, so no branch depends on it. There are seldom two.
    """
    low, high = mz - width, mz + width
    first = np.int64(peaks.first_from[np.uint64(int(min(max(low, 0.0), MAX_MZ)))])
    inside = lanes_within(peaks.mz, first, low, high)
    if (inside & (inside - 1) != 0) | (peaks.mz[first + LANES - 1] <= high):
        return _best_match(peaks, first, mz, width)  # type: ignore[arg-type]
    return (first + trailing_zeros(inside)) * (inside != 0)  # type: ignore[call-arg]


@inner
def find_near(peaks: Record, mz: float) -> int:
    """`find` within the spectrum's own window."""
    return find(peaks, mz, window(peaks, mz))


# Each band of m/z keeps only its strongest peaks, so that a crowded region cannot push out the
# weak ions elsewhere. A trap keeps fewer, as its wide window matches noise more easily.
_BAND, _PER_BAND, _PER_BAND_IN_TRAP = 100, 45, 24
_MIN_MZ = 20  # below any fragment
_SAME_PEAK = 0.4  # windows; nearer centroids are one split peak


@inner
def _select(peaks: Record, mz: Array, height: Array, order: Array, scratch: Array) -> None:
    """Merge near-equal peaks and keep the strongest, a bounded number in each band."""
    ascending = True
    for i in range(len(mz)):
        order[i] = len(mz) - 1 - i
        ascending &= i == 0 or mz[i] > mz[i - 1]
    if not ascending:
        order_descending(mz, order, len(mz))
    where, size, per_band = scratch[0], scratch[1], scratch[2]
    count = 0
    for i in range(len(mz) - 1, -1, -1):
        k = order[i]
        at = mz[k] - peaks.shift_base - peaks.shift_slope * mz[k]
        if not (height[k] > 0 and _MIN_MZ < at < MAX_MZ - 1):
            continue
        if count and at - where[count - 1] < _SAME_PEAK * window(peaks, at):
            size[count - 1] += height[k]
            where[count - 1] += (at - where[count - 1]) * height[k] / size[count - 1]
        else:
            where[count], size[count] = at, height[k]
            count += 1
    order_descending(size, order, count)
    for band in range(MAX_MZ // _BAND):
        per_band[band] = 0
    limit = _PER_BAND_IN_TRAP if low_resolution(peaks) else _PER_BAND
    kept, top = 0, size[order[0]] if count else 1.0
    for i in range(count):
        k = order[i]
        band = int(where[k] / _BAND)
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
    for k in range(n + 1, n + 1 + LANES):
        peaks.mz[k] = 1e9
    peaks.count = n


# The precursor's own cluster runs from one isotope below it to three above. A reduced precursor
# also sheds small molecules, so anything less than a residue below it is no sequence ion.
_CLUSTER_BELOW, _CLUSTER_ABOVE = 1.1, 3.1  # Da
_MOST_PRECURSOR_ERROR = 1.0  # Da; a wider precursor window would swallow real fragments
_REDUCES_CHARGE = np.array([activation in ELECTRON_TRANSFER for activation in ACTIVATIONS])


@inner
def _is_precursor(peaks: Record, mz: float, labile_loss: float) -> bool:
    """Is this the precursor, one of its losses or, after electron transfer, a reduced form?"""
    ion = peaks.mass + WATER + peaks.charge * PROTON
    for z in range(1 if _REDUCES_CHARGE[peaks.activation] else peaks.charge, peaks.charge + 1):
        gap = ion - mz * z
        width = window(peaks, mz) * z + min(peaks.precursor_window, _MOST_PRECURSOR_ERROR)
        if -_CLUSTER_ABOVE < gap < _CLUSTER_BELOW + width:
            return True
        if z < peaks.charge and 0 < gap < LIGHTEST_RESIDUE:
            return True
        for loss in (WATER, AMMONIA, 2 * WATER, labile_loss, labile_loss + WATER):
            if abs(gap - loss) < width:
                return True
    return False


# The strongest peak is often the precursor, a reporter or an immonium ion, so intensities are set
# against the mean of the few strongest others. Amplitudes are flattened and capped, so that no
# single peak decides a call.
_REFERENCE_PEAKS, _ABOVE_IMMONIUM = 5, 170
_AMPLITUDE_POWER, _MAX_AMPLITUDE = 0.4, 1.6
_NEARBY = 50  # Th on either side, about one residue in all: the span of the local features


@inner
def _scale(peaks: Record, labile_loss: float, order: Array, keys: Array) -> None:
    """Express intensities against the strongest peaks that could be sequence ions."""
    n = peaks.count
    for k in range(n):
        keys[k] = peaks.amplitude[k + 1]
    order_descending(keys, order, n)
    reference, used = 0.0, 0
    for i in range(n):
        k = order[i] + 1
        peaks.rank[k], peaks.rank_code[k] = i + 1, code(254 - 40 * log(i + 1.0))
        if _is_precursor(peaks, peaks.mz[k], labile_loss):
            peaks.satellite[k] = PRECURSOR_PEAK
        elif used < _REFERENCE_PEAKS and peaks.mz[k] > _ABOVE_IMMONIUM:
            reference += peaks.amplitude[k]
            used += 1
    reference = reference / used if used else 1.0
    for k in range(1, n + 1):
        log_ratio = log(peaks.amplitude[k] / reference)
        peaks.level[k] = code(max(200 + _LEVELS_PER_LOG * log_ratio, 8.0))
        peaks.amplitude[k] = min(math.exp(_AMPLITUDE_POWER * log_ratio), _MAX_AMPLITUDE)
    start, stop, total = 1, 1, 0
    for k in range(1, n + 1):
        while peaks.mz[start] < peaks.mz[k] - _NEARBY:
            total, start = total - peaks.level[start], start + 1
        while peaks.mz[stop] < peaks.mz[k] + _NEARBY:
            total, stop = total + peaks.level[stop], stop + 1
        stronger = 0
        for j in range(start, stop):
            stronger += peaks.rank[np.uint64(j)] < peaks.rank[k]
        peaks.local_rank[k] = code(LOCAL_LEADER - stronger)
        peaks.local_contrast[k] = code(100 + peaks.level[k] - total / (stop - start))


# An ion's first isotope grows with its mass and overtakes it at about 1,800 Da. A peak may pass for
# that isotope up to e times the height expected, which is never taken as less than a half.
_ISOTOPES_EQUAL, _LEAST_ISOTOPE_RATIO = 1800, 0.5
_MAX_ION_CHARGE = 3  # that isotope spacing is asked to tell
_ISOTOPE_WINDOW = 0.3  # Th at most, or a trap's window would take in the 2+ spacing
_MINOR_WEIGHT = 0.2  # of a peak that is probably an isotope or the precursor


@inner
def _mark_relatives(peaks: Record) -> None:
    """Note isotopes, ion charges and neutral losses, and weigh each peak accordingly."""
    resolved = window(peaks, TYPICAL_MZ) < LOW_RESOLUTION
    for k in range(1, peaks.count + 1):
        mz, level = peaks.mz[k], np.int64(peaks.level[k])
        width = window(peaks, mz)
        for z in range(1, min(peaks.charge, _MAX_ION_CHARGE) + 1 if resolved else 2):
            if peaks.mz[k + 1] > mz + ISOTOPE_STEP / z + width:
                break
            j = find(peaks, mz + ISOTOPE_STEP / z, min(width, _ISOTOPE_WINDOW))
            ratio = max(mz * z / _ISOTOPES_EQUAL, _LEAST_ISOTOPE_RATIO)
            if j > k and peaks.level[j] < level + _LEVELS_PER_LOG * (1 + log(ratio)):
                peaks.ion_charge[k] = z
                due = level + _LEVELS_PER_LOG * log(mz * z / _ISOTOPES_EQUAL)
                peaks.own_isotope[k] = code(128 + peaks.level[j] - due)
                relative = code(LIKE_ITS_PARENT + level - peaks.level[j])
                peaks.isotope[j] = max(peaks.isotope[j], relative)
        if peaks.satellite[k] != PRECURSOR_PEAK:
            for loss in (WATER, AMMONIA, CARBON_MONOXIDE):
                j = find(peaks, mz + loss / max(peaks.ion_charge[k], 1), width)
                if j:
                    relative = min(code(128 - level + peaks.level[j]), 250)
                    peaks.satellite[k] = max(peaks.satellite[k], relative)
        minor = peaks.isotope[k] > LIKE_ITS_PARENT or peaks.satellite[k] == PRECURSOR_PEAK
        peaks.weight[k] = peaks.amplitude[k] * (_MINOR_WEIGHT if minor else 1.0)
        peaks.total_weight += peaks.weight[k]


_LIKELY_ISOTOPE = LIKE_ITS_PARENT + 10  # under two thirds of its parent's height: it starts no step
_LADDER_WINDOW = 0.8  # windows; two peaks of one ladder share much of their error


@inner
def _mark_ladders(peaks: Record, steps: Array) -> None:
    """Note each peak's best neighbours one residue away. `steps` lists masses by whole mass."""
    for z in range(1, 3 if peaks.charge > 2 else 2):
        for k in range(1, peaks.count + 1):
            mz = peaks.mz[k]
            if peaks.isotope[k] > _LIKELY_ISOTOPE:
                continue
            width, above = _LADDER_WINDOW * z * window(peaks, mz), 0
            j = np.int64(peaks.first_from[min(int(mz + LIGHTEST_RESIDUE / z), MAX_MZ)])
            while (peaks.mz[j] - mz) * z < HEAVIEST_RESIDUE:
                gap = (peaks.mz[j] - mz) * z
                whole = int(gap + 0.45)  # rounded; residues lie about 0.05 above a whole mass
                fits = min(abs(gap - steps[whole, 0]), abs(gap - steps[whole, 1])) < width
                above = max(above, fits * peaks.level[j])
                peaks.below[z - 1, j] = max(peaks.below[z - 1, j], fits * peaks.level[k])
                j += 1
            peaks.above[z - 1, k] = above


_ABOVE_SHORT_IONS = 250  # Th; below lie immonium ions, reporters and the pairs of any peptide
_CLEAR_LOSS = 128  # in `satellite`: weaker than a peak that it could be a loss from


@inner
def _mark_solid(peaks: Record) -> None:
    """Share out what a right call should explain. Strong peaks count most: they are never noise."""
    total = 1e-9
    for k in range(1, peaks.count + 1):
        plain = peaks.isotope[k] == 0 and peaks.satellite[k] <= _CLEAR_LOSS
        peaks.solid[k] = peaks.amplitude[k] ** 3 * (plain and peaks.mz[k] > _ABOVE_SHORT_IONS)
        total += peaks.solid[k]
    for k in range(1, peaks.count + 1):
        peaks.solid[k] /= total


@inner
def _describe(peaks: Record, basic_y1: Array) -> None:
    traits = peaks.traits
    precursor_mz = (peaks.mass + WATER) / peaks.charge + PROTON
    weakest, above, below, with_isotope = 254, 0.0, 0.0, 0
    for k in range(1, peaks.count + 1):
        with_isotope += peaks.rank[k] <= 24 and peaks.ion_charge[k] > 0
        if peaks.rank[k] == (peaks.count + 1) // 2:
            traits.median_level = peaks.level[k] // 10
        weakest = min(weakest, peaks.level[k])
        above += peaks.weight[k] * (peaks.mz[k] > precursor_mz)
        below += peaks.weight[k] * (peaks.mz[k] < 200)
        if peaks.satellite[k] == PRECURSOR_PEAK:
            traits.precursor_level = max(traits.precursor_level, peaks.level[k] & 0xF0)
    # Coarse steps keep the trees from recognising single training spectra.
    traits.charge, traits.isotope_share = peaks.charge, with_isotope // 3
    traits.mass = code(peaks.mass / 100)
    traits.peaks = code(4 * math.log(peaks.count + 1.0))
    traits.window = code(20 + 3 * math.log(window(peaks, TYPICAL_MZ)))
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
        _mark_solid(peaks)
        _describe(peaks, basic_y1)
