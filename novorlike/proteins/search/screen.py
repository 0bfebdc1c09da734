"""A quick score of matched fragments, which picks the few candidates that the trees judge."""

import functools
import math
from typing import NamedTuple

import numpy as np

from novorlike.chemistry.ions import Activation, ion_types, main_series
from novorlike.chemistry.masses import PROTON
from novorlike.jit import Array, Record, inner, kernel
from novorlike.jit.intrinsics import prefetch
from novorlike.proteins.search.digest import SPAN
from novorlike.proteins.search.forms import place_of
from novorlike.spectra.calibration import Calibration, Line
from novorlike.spectra.numeric import order_descending
from novorlike.spectra.spectrum import Spectrum

_PEAKS, _SITE_PEAKS = 150, 70  # the strongest peaks used for screening, and for alignment
_HIGHEST_MZ = 7000
_MOST_FORMS = 3000  # of one stretch
_AHEAD = 8  # stretches, by which their residues are fetched early
_SITE_COST = 0.5  # so that a long peptide gains nothing from its many chances


class Peaks(NamedTuple):
    """A spectrum's strongest peaks by m/z, and the ions to look for among them."""

    mz: Array
    window: Array
    weight: Array  # how unlikely, in log units, a chance match with so strong a peak is
    first: Array  # for each whole m/z, the first peak that could match there
    ions: Array  # rows of: holds the N-terminus, offset, charge, weight


@kernel
def _strongest(
    mz: Array, intensity: Array, offset: Line, width: Line
) -> tuple[Array, Array, Array, Array]:
    """The fields of Peaks but the last."""
    order, kept, count = np.empty(len(mz), np.int64), np.empty(_PEAKS), 0
    order_descending(intensity, order, len(mz))
    lowest = highest = 500.0
    for peak in order:
        if count < _PEAKS and intensity[peak] > 0 and 50 < mz[peak] < _HIGHEST_MZ:
            at = mz[peak] - (offset.base + offset.slope * mz[peak])
            kept[count], count, lowest, highest = -at, count + 1, min(lowest, at), max(highest, at)
    order_descending(kept, order, count)
    own, window, weight = np.empty(count), np.empty(count), np.empty(count)
    first, widest, p = np.empty(_HIGHEST_MZ, np.int32), 0.0, 0
    for k in range(count):
        own[k] = -kept[order[k]]
        window[k] = width.base + width.slope * own[k]
        # Peptide fragments crowd into a fifth of each dalton.
        chance = (order[k] + 3) * min(10 * window[k], 1.0) / (highest - lowest + 100)
        weight[k], widest = max(-math.log(chance) - 1, 0.3), max(widest, window[k])
    for whole in range(_HIGHEST_MZ):
        while p < count and own[p] + widest < whole:
            p += 1
        first[whole] = p
    return own, window, weight, first


@functools.cache
def _ions(activation: Activation, charge: int) -> Array:
    doubly = {1: 0.0, 2: 0.3}.get(charge, 0.7)
    series = list(zip(ion_types(activation), (1.0, 0.8, doubly, 0.7 * doubly), strict=False))
    series += [(ion, 0.7) for ion in main_series(ion_types("hcd")) if activation == "ethcd"]
    return np.array([(i.prefix, i.offset, i.charge, w) for i, w in series if w], np.float64)


def peaks_of(
    spectrum: Spectrum, charge: int, activation: Activation, calibration: Calibration
) -> Peaks:
    """Prepare a spectrum for screening at one precursor charge."""
    mz, intensity = (np.array(each, np.float64) for each in (spectrum.mz, spectrum.intensity))
    lines = calibration.fragment_offset, calibration.fragment_width
    found = _strongest(mz, intensity, *(Line(float(a), float(b)) for a, b in lines))
    return Peaks(*found, _ions(activation, charge))


def sites_of(peaks: Peaks, total: float, tolerance: float) -> tuple[Array, Array]:
    """The prefix masses that strong peaks suggest, from 0 to `total`, with their weights."""
    strong = np.argsort(-peaks.weight, kind="stable")[:_SITE_PEAKS]
    prefix, offset, charge, worth = peaks.ions[peaks.ions[:, 3] >= 0.5].T[:, :, None]
    side = (peaks.mz[strong] - PROTON) * charge - offset
    masses = np.where(prefix > 0, side, total - side).ravel()
    weights = (worth * peaks.weight[strong]).ravel()
    order = np.argsort(masses)
    order = order[(masses[order] > 30) & (masses[order] < total - 30)]
    masses, weights = masses[order], weights[order]
    group = np.cumsum(np.diff(masses, prepend=-np.inf) > tolerance) - 1
    summed = np.bincount(group, weights)
    centres = np.bincount(group, weights * masses) / summed
    return np.concatenate([[0], centres, [total]]), np.concatenate([[0], summed, [0.0]])


@inner
def _site(peaks: Peaks, prefix: float, suffix: float) -> float:
    score = -_SITE_COST
    for row in range(len(peaks.ions)):
        side = prefix if peaks.ions[row, 0] else suffix
        mz = (side + peaks.ions[row, 1]) / peaks.ions[row, 2] + PROTON
        if not 0 <= mz < _HIGHEST_MZ:
            continue
        best = 0.0
        for p in range(peaks.first[int(mz)], len(peaks.mz)):
            error = (peaks.mz[p] - mz) / peaks.window[p]
            if error > 1:
                break
            if error >= -1:
                best = max(best, peaks.weight[p] * (1 - 0.5 * error * error))
        score += peaks.ions[row, 3] * best
    return score


# Most stretches are ruled out by a ceiling on their score, read from a table by side and mass.
_BINS, _STEPS_PER_UNIT = 1 << 15, 64


@inner
def _bin(mass: float, scale: float) -> int:
    return min(max(int(mass * scale), 0), _BINS - 1)


@inner
def _raise_ceilings(peaks: Peaks, ceilings: Array, scale: float) -> None:
    for row in range(len(peaks.ions)):
        side, offset, charge = int(peaks.ions[row, 0]), peaks.ions[row, 1], peaks.ions[row, 2]
        for p in range(len(peaks.mz)):
            mass, width = (peaks.mz[p] - PROTON) * charge - offset, peaks.window[p] * charge
            steps = int(peaks.ions[row, 3] * peaks.weight[p] * _STEPS_PER_UNIT) + 1
            for at in range(_bin(mass - width, scale), _bin(mass + width, scale) + 1):
                ceilings[side, at] = min(ceilings[side, at] + steps, 0xFFFF)


@inner
def _ceiling(table: tuple[Array, float], prefix: float, suffix: float) -> float:
    """At least `_site`, at a small part of its cost."""
    ceilings, scale = table
    steps = ceilings[1, _bin(prefix, scale)] + ceilings[0, _bin(suffix, scale)]
    return steps / _STEPS_PER_UNIT - _SITE_COST


@inner
def _ladder(
    peaks: Peaks,
    table: tuple[Array, float],
    residues: Array,
    total: float,
    shift: float,
    exact: bool,
) -> float:
    """The summed site scores, or their ceilings, with `shift` on the residue that suits it."""

    def site(prefix: float, suffix: float) -> float:
        return _site(peaks, prefix, suffix) if exact else _ceiling(table, prefix, suffix)

    prefix, plain, shifted = 0.0, 0.0, 0.0
    for position in range(len(residues) - 1):
        prefix += residues[position]
        if shift:
            shifted = max(shifted, plain) + site(prefix + shift, total - prefix)
        plain += site(prefix, total - prefix + shift)
    return max(plain, shifted) if shift else plain


@inner
def _note_level(levels: Array, score: float) -> None:
    """Keep the highest distinct scores, falling. Repeats of a peptide have equal ones."""
    for k in range(len(levels)):
        if score == levels[k]:
            return
        if score > levels[k]:
            levels[k], score = score, levels[k]


@inner
def _next_form(form: Array, codes: Array, sites: Array, counts: Array, most: int) -> bool:
    """Step to the next choice of forms with at most `most` modifications, like an odometer."""
    length, used = len(codes), 0
    for position in sites:
        used += counts[place_of(position, length), codes[position], form[position]]
    for position in sites:
        place, code = place_of(position, length), codes[position]
        used -= counts[place, code, form[position]]
        form[position] += 1
        count = counts[place, code, form[position]] if form[position] < counts.shape[2] else 0
        if count > 0 and used + count <= most:
            return True
        form[position] = 0
    return False


@inner
def _unmodified(
    codes: Array, tables: tuple[Array, Array], residues: Array, sites: Array
) -> tuple[float, int]:
    """Fill `residues`, and `sites` with the positions that have other forms. Sum and count them."""
    (masses, counts), mass, count = tables, 0.0, 0
    second = min(masses.shape[2] - 1, 1)
    for position in range(len(codes)):
        place, code = place_of(position, len(codes)), codes[position]
        residues[position], sites[count] = masses[place, code, 0], position
        mass, count = mass + residues[position], count + (counts[place, code, second] > 0)
    return mass, count


class Limits(NamedTuple):
    """With `max_shift` 0, a stretch's residues must sum to one of `totals`.

    Otherwise they must not, and one shift makes up the difference.
    """

    totals: Array
    tolerance: float
    max_shift: float
    max_mods: int


# A stretch with its best score, and the forms of its residues and the total that gave it.
SCREENED = np.dtype([("stretch", "i8"), ("score", "f8"), ("total", "f8"), ("form", "u1", SPAN)])
_ROOM = np.dtype([("residues", "f8", SPAN), ("sites", "i8", SPAN), ("form", "u1", SPAN)])


@inner
def _try_forms(
    peaks: Peaks,
    table: tuple[Array, float],
    codes: Array,
    tables: tuple[Array, Array],
    limits: Limits,
    room: Record,
    best: Record,
) -> None:
    """Note in `best` any form of one stretch that beats its score."""
    (masses, counts), length, form = tables, len(codes), room.form
    bare, count = _unmodified(codes, tables, room.residues, room.sites)
    sites, residues = room.sites[:count], room.residues[:length]
    for _ in range(_MOST_FORMS):
        mass, modified = bare, 0
        for position in sites:
            own = masses[place_of(position, length), codes[position]]
            residues[position] = own[form[position]]
            mass, modified = mass + (residues[position] - own[0]), modified + (form[position] > 0)
        for total in limits.totals:
            miss, shift = abs(total - mass), total - mass if limits.max_shift else 0.0
            wanted = (
                limits.tolerance < miss <= limits.max_shift
                if limits.max_shift
                else miss <= limits.tolerance
            )
            if not wanted:
                continue
            if _ladder(peaks, table, residues, mass, shift, False) - modified > best.score:
                score = _ladder(peaks, table, residues, mass, shift, True) - modified
                if score > best.score:
                    best.score, best.total = score, total
                    for position in range(length):
                        best.form[position] = form[position]
        if not _next_form(form, codes, sites, counts, limits.max_mods):
            break
    for position in sites:
        form[position] = 0


@kernel
def screen(
    peaks: Peaks,
    proteome: Array,
    stretches: Array,
    tables: tuple[Array, Array],
    limits: Limits,
    levels: Array,
) -> Array:
    """SCREENED records of the stretches that reach the best scores, kept in the zeroed `levels`."""
    found, rooms, n = np.empty(len(stretches), SCREENED), np.zeros(1, _ROOM), 0
    table = np.zeros((2, _BINS), np.uint16), _BINS / (limits.totals.max() + 1)
    _raise_ceilings(peaks, *table)
    for k in range(len(stretches)):
        prefetch(proteome, stretches[min(k + _AHEAD, len(stretches) - 1)] // SPAN)
        (start, length), best = divmod(stretches[k], SPAN), found[n]
        best.stretch, best.score = stretches[k], levels[-1] - 1e-9
        _try_forms(peaks, table, proteome[start : start + length], tables, limits, rooms[0], best)
        if best.score > 0 and best.score >= levels[-1]:
            _note_level(levels, best.score)
            n += 1
    return found[:n]
