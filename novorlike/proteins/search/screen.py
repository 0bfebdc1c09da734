"""A quick score of matched fragments, which picks the few candidates that the trees judge."""

from typing import NamedTuple

import numpy as np

from novorlike.chemistry.ions import Activation, ion_types, main_series
from novorlike.chemistry.masses import PROTON
from novorlike.jit import Array, inner, kernel
from novorlike.proteins.search.digest import SPAN
from novorlike.proteins.search.forms import place_of
from novorlike.spectra.calibration import Calibration
from novorlike.spectra.spectrum import Spectrum

_PEAKS, _SITE_PEAKS = 150, 70  # the strongest peaks used for screening, and for alignment
_HIGHEST_MZ = 7000
_MOST_FORMS = 3000  # of one stretch
_SITE_COST = 0.5  # so that a long peptide gains nothing from its many chances


class Peaks(NamedTuple):
    """A spectrum's strongest peaks by m/z, and the ions to look for among them."""

    mz: Array
    window: Array
    weight: Array  # how unlikely, in log units, a chance match with so strong a peak is
    first: Array  # for each whole m/z, the first peak that could match there
    ions: Array  # rows of: holds the N-terminus, offset, charge, weight


def peaks_of(
    spectrum: Spectrum, charge: int, activation: Activation, calibration: Calibration
) -> Peaks:
    """Prepare a spectrum for screening at one precursor charge."""
    usable = (spectrum.intensity > 0) & (spectrum.mz > 50) & (spectrum.mz < _HIGHEST_MZ)
    mz = spectrum.mz[usable][np.argsort(-spectrum.intensity[usable], kind="stable")[:_PEAKS]]
    mz = calibration.correct_fragments(mz.astype(np.float64))
    window = calibration.fragment_window(mz)
    # Peptide fragments crowd into a fifth of each dalton.
    chance = (
        np.arange(3, len(mz) + 3) * np.minimum(10 * window, 1) / (np.ptp(np.append(mz, 500)) + 100)
    )
    weight = np.maximum(-np.log(chance) - 1, 0.3)
    order = np.argsort(mz)
    passed = np.bincount(
        (mz + window.max(initial=0) + 1).astype(int).clip(0), minlength=_HIGHEST_MZ
    )
    first = passed.cumsum(dtype=np.int32)
    doubly = {1: 0.0, 2: 0.3}.get(charge, 0.7)
    series = list(zip(ion_types(activation), (1.0, 0.8, doubly, 0.7 * doubly), strict=False))
    series += [(ion, 0.7) for ion in main_series(ion_types("hcd")) if activation == "ethcd"]
    ions = np.array([(i.prefix, i.offset, i.charge, w) for i, w in series if w], np.float64)
    return Peaks(mz[order], window[order], weight[order], first, ions)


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
def _ceiling(ceilings: Array, scale: float, prefix: float, suffix: float) -> float:
    steps = ceilings[1, _bin(prefix, scale)] + ceilings[0, _bin(suffix, scale)]
    return steps / _STEPS_PER_UNIT - _SITE_COST


@inner
def _ladder(peaks: Peaks, residues: Array, length: int, total: float, shift: float) -> float:
    """The summed site scores, with `shift` on whichever residue suits it best."""
    prefix, plain, shifted = 0.0, 0.0, 0.0
    for position in range(length - 1):
        prefix += residues[position]
        if shift:
            shifted = max(shifted, plain) + _site(peaks, prefix + shift, total - prefix)
        plain += _site(peaks, prefix, total - prefix + shift)
    return max(plain, shifted) if shift else plain


@inner
def _ladder_ceiling(
    ceilings: Array, scale: float, residues: Array, length: int, total: float, shift: float
) -> float:
    """At least `_ladder`, at a small part of its cost."""
    prefix, plain, shifted = 0.0, 0.0, 0.0
    for position in range(length - 1):
        prefix += residues[position]
        if shift:
            shifted = max(shifted, plain) + _ceiling(
                ceilings, scale, prefix + shift, total - prefix
            )
        plain += _ceiling(ceilings, scale, prefix, total - prefix + shift)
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
def _next_form(form: Array, codes: Array, counts: Array, most: int) -> bool:
    """Step to the next choice of forms with at most `most` modifications, like an odometer."""
    length, used = len(codes), 0
    for position in range(length):
        used += counts[place_of(position, length), codes[position], form[position]]
    for position in range(length):
        place, code = place_of(position, length), codes[position]
        used -= counts[place, code, form[position]]
        form[position] += 1
        count = counts[place, code, form[position]] if form[position] < counts.shape[2] else 0
        if count > 0 and used + count <= most:
            return True
        form[position] = 0
    return False


@kernel
def screen(
    peaks: Peaks,
    proteome: Array,
    stretches: Array,
    tables: tuple[Array, Array],
    max_mods: int,
    totals: Array,
    tolerance: float,
    max_shift: float,
    levels: Array,
) -> tuple[Array, Array, Array, Array]:
    """The stretches that reach the best scores, which go into the zeroed `levels`.

    Each comes with its best score, the forms of its residues and the total that gave it. With
    `max_shift` 0 its residues must sum to one of `totals`; otherwise they must not, and one shift
    makes up the difference.
    """
    (masses, counts), size, n = tables, len(stretches), 0
    found, forms = np.empty(size, np.int64), np.empty((size, SPAN), np.uint8)
    (scores, fitted), form, residues = np.empty((2, size)), np.zeros(SPAN, np.uint8), np.zeros(SPAN)
    ceilings, scale = np.zeros((2, _BINS), np.uint16), _BINS / (totals.max() + 1)
    _raise_ceilings(peaks, ceilings, scale)
    for stretch in stretches:
        start, length = divmod(stretch, SPAN)
        codes, best = proteome[start : start + length], levels[-1] - 1e-9
        for position in range(length):
            form[position] = 0
        for _ in range(_MOST_FORMS):
            mass, modified = 0.0, 0
            for position in range(length):
                residues[position] = masses[
                    place_of(position, length), codes[position], form[position]
                ]
                mass += residues[position]
                modified += form[position] > 0
            for total in totals:
                fits = abs(total - mass) <= tolerance
                if not (not fits and abs(total - mass) <= max_shift if max_shift else fits):
                    continue
                shift = total - mass if max_shift else 0.0
                if (
                    _ladder_ceiling(ceilings, scale, residues, length, mass, shift) - modified
                    > best
                ):
                    score = _ladder(peaks, residues, length, mass, shift) - modified
                    if score > best:
                        best, fitted[n] = score, total
                        for position in range(length):
                            forms[n, position] = form[position]
            if not _next_form(form, codes, counts, max_mods):
                break
        if best > 0 and best >= levels[-1]:
            found[n], scores[n], n = stretch, best, n + 1
            _note_level(levels, best)
    return found[:n], scores[:n], forms[:n], fitted[:n]
