"""Duels: two leading candidates side by side, seen where they differ.

A sum over cuts cannot tell a peak that only one of them explains from one that the other explains
elsewhere, nor weigh the two orders of a first pair of residues against each other.
"""

import math

import numpy as np

from novorlike.chemistry.ions import MAIN_IONS, NAMED_IONS, SERIES
from novorlike.chemistry.masses import AMMONIA, CARBON_MONOXIDE, PROTON, WATER
from novorlike.features.confidence import cut_belief
from novorlike.features.cuts import mix, token_at
from novorlike.features.layout import row_type
from novorlike.features.measures import ANGLE, EXPLAINED, MEASURE_COUNT, MEASURES
from novorlike.features.sites import mass_error
from novorlike.features.tables import IONS, PROPERTIES
from novorlike.features.votes import rank_pool
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.numeric import code, logit_code
from novorlike.spectra.peaks import MAX_PEAKS, TRAITS, find_near, window
from novorlike.spectra.precursor import precursor_error

# What a candidate takes a peak for, least telling first.
KINDS = ("internal_loss", "long_internal", "internal", "immonium", "minor", "prefix", "suffix")
_INTERNAL_LOSS, _LONG_INTERNAL, _INTERNAL, _IMMONIUM, _MINOR, _PREFIX, _SUFFIX = range(len(KINDS))
_KIND_COUNT, _UNEXPLAINED = len(KINDS), -1

SIDE_ROW = row_type(
    "residues",
    ("first", PROPERTIES),
    ("last", PROPERTIES),
    ("own_level", _KIND_COUNT),  # of the strongest peak that the other makes less of
    "own_peaks",
    "own_contrast",
    "own_cuts",
    "weakest_logit",
    "strongest_logit",
    "weakest_score",
    "weakest_belief",
    "most_missed",
    "best_error",
    "worst_error",
    "precursor_error",
    "spectral_angle",
    ("level", MAIN_IONS),  # at the first cut inside the stretch
    ("expected", MAIN_IONS),
    ("surprise_before", len(SERIES)),
    ("surprise_after", len(SERIES)),
)
DUEL_ROW = row_type(
    ("spectrum", TRAITS),
    ("own", SIDE_ROW),
    ("other", SIDE_ROW),
    ("before", PROPERTIES),
    ("after", PROPERTIES),
    ("measure_lead", MEASURE_COUNT),
    ("weight_lead", _KIND_COUNT),
    ("residues_to_end", 2),
    "lead",
    "solid_lead",
    "mass",
    "same_residues",
    "same_mass",
    "length",
    "explained_share",
    "precursor_window",
    "behind_best",
)
# Rows 2k and 2k + 1 are one duel, seen from each side. `weight` is the other's posterior.
DUEL = np.dtype([("spectrum", "i8"), ("own", "i8"), ("other", "i8"), ("weight", "f8")])

_SCALES = np.array([measure.scale for measure in MEASURES], np.float32)
_SHORT_INTERNAL, _LONGEST_INTERNAL = 4, 8  # residues
_LOSSES = (CARBON_MONOXIDE, WATER, AMMONIA)
_SAME_CUT = 0.01  # Da
_SOFTER = 0.6  # of the scores so far, in the posterior by which opponents count


@inner
def _mark(marks: Array, peak: int, kind: int) -> None:
    marks[peak] = max(marks[peak], kind)


@inner
def _mark_peaks(peaks: Record, table: Record, own: Record, cuts: Array, marks: Array) -> None:
    for peak in range(peaks.count + 1):
        marks[peak] = _UNEXPLAINED
    for k in range(own.length):
        _mark(marks, find_near(peaks, table.immonium[own.token[k]]), _IMMONIUM)
    for k in range(1, own.length):
        site = cuts[own.cut[k]].site
        for slot in range(IONS):
            main = _PREFIX if table.ion_is_prefix[slot % NAMED_IONS] else _SUFFIX
            _mark(marks, site.peak[slot], _MINOR if MAIN_IONS <= slot < NAMED_IONS else main)
        for stop in range(k + 2, min(k + _LONGEST_INTERNAL + 1, own.length)):
            mz, short = own.prefix[stop] - own.prefix[k] + PROTON, stop - k <= _SHORT_INTERNAL
            _mark(marks, find_near(peaks, mz), _INTERNAL if short else _LONG_INTERNAL)
            if short:
                for loss in _LOSSES:
                    _mark(marks, find_near(peaks, mz - loss), _INTERNAL_LOSS)


@inner
def _common_ends(one: Record, two: Record) -> tuple[int, int]:
    """How many residues they share at the start and at the end. Each keeps at least one."""
    n, m, head, tail = one.length, two.length, 0, 0
    while head < min(n, m) - 1 and one.token[head] == two.token[head]:
        head += 1
    while head + tail < min(n, m) - 1 and one.token[n - 1 - tail] == two.token[m - 1 - tail]:
        tail += 1
    return head, tail


@inner
def _describe_cuts(
    peaks: Record, table: Record, own: Record, other: Record, cuts: Array, row: Record
) -> None:
    (start, tail), j = _common_ends(own, other), 0
    stop = own.length - tail
    row.weakest_logit = row.weakest_score = row.weakest_belief = row.best_error = 254
    for k in range(start + 1, stop):
        cut = cuts[own.cut[k]]
        while j < other.length and other.prefix[j] < own.prefix[k] - _SAME_CUT:
            j += 1
        if abs(other.prefix[j] - own.prefix[k]) < _SAME_CUT:
            continue
        row.own_cuts += 1
        row.weakest_logit = min(row.weakest_logit, logit_code(cut.site.logit))
        row.strongest_logit = max(row.strongest_logit, logit_code(cut.site.logit))
        row.weakest_score = min(row.weakest_score, logit_code(cut.score))
        row.weakest_belief = min(row.weakest_belief, code(40 * cut_belief(peaks, own, cuts, k)))
        for ion in range(MAIN_IONS):
            if cut.site.peak[ion]:
                error = abs(mass_error(peaks, table, cut.site, ion)) / table.ion_charge[ion]
                error /= window(peaks, peaks.mz[cut.site.peak[ion]])
                row.best_error = min(row.best_error, code(50 * error))
                row.worst_error = max(row.worst_error, code(50 * error))
            else:
                row.most_missed = max(row.most_missed, code(200 * cut.expected[ion]))
            if row.own_cuts == 1:
                row.level[ion] = peaks.level[cut.site.peak[ion]]
                row.expected[ion] = code(200 * cut.expected[ion])
    for ion in SERIES:
        if start > 0:
            cut = cuts[own.cut[start]]
            row.surprise_before[ion] = code(128 + 120 * (cut.observed[ion] - cut.expected[ion]))
        if stop < own.length:
            cut = cuts[own.cut[stop]]
            row.surprise_after[ion] = code(128 + 120 * (cut.observed[ion] - cut.expected[ion]))


@inner
def _describe_peaks(peaks: Record, own: Array, other: Array, sums: Array, row: Record) -> None:
    """`sums` gets, by kind, the weight of the peaks that the other makes less of; then `solid`."""
    for kind in range(_KIND_COUNT + 1):
        sums[kind] = 0.0
    for peak in range(1, peaks.count + 1):
        kind = own[peak]
        if kind > other[peak]:
            sums[kind] += peaks.weight[peak]
            row.own_level[kind] = max(row.own_level[kind], peaks.level[peak])
            if other[peak] == _UNEXPLAINED and kind >= _MINOR:
                sums[_KIND_COUNT] += peaks.solid[peak]
                row.own_peaks = code(row.own_peaks + 1)
                row.own_contrast = max(row.own_contrast, peaks.local_contrast[peak])


@inner
def _describe_side(
    peaks: Record, table: Record, own: Record, other: Record, cuts: Array, row: Record
) -> None:
    head, tail = _common_ends(own, other)
    stop, balance = own.length - tail, 0
    _describe_cuts(peaks, table, own, other, cuts, row.own)
    row.own.precursor_error = code(40 * abs(precursor_error(peaks, own.prefix[own.length])))
    row.own.spectral_angle = code(100 * own.measure[ANGLE])
    row.length, row.explained_share = own.length, code(40 * own.measure[EXPLAINED])
    row.precursor_window = code(20 + 2 * math.log(peaks.precursor_window))
    row.spectrum, row.own.residues = peaks.traits, stop - head
    for p in range(PROPERTIES):
        row.own.first[p] = table.residue[own.token[head], p]
        row.own.last[p] = table.residue[own.token[stop - 1], p]
        row.before[p] = table.residue[token_at(own, head - 1), p]
        row.after[p] = table.residue[token_at(own, stop), p]
    for m in range(MEASURE_COUNT):
        row.measure_lead[m] = code(128.5 + _SCALES[m] * (own.measure[m] - other.measure[m]))
    for k in range(head, stop):
        balance += mix(1, own.token[k] + 2)
    for k in range(head, other.length - tail):
        balance -= mix(1, other.token[k] + 2)
    row.residues_to_end[0], row.residues_to_end[1] = min(tail, 6), min(head, 6)
    row.lead, row.same_residues = logit_code(own.score - other.score), balance == 0
    row.mass = code((own.prefix[stop] - own.prefix[head]) / 12)
    row.same_mass = abs(own.prefix[own.length] - other.prefix[other.length]) < _SAME_CUT


@inner
def _compare_sides(rows: Array, sums: Array) -> None:
    for side in range(2):
        row, own, other = rows[side], sums[side], sums[1 - side]
        row.other = rows[1 - side].own
        for kind in range(_KIND_COUNT):
            row.weight_lead[kind] = code(128.5 + 80 * (own[kind] - other[kind]))
        row.solid_lead = code(128.5 + 400 * (own[_KIND_COUNT] - other[_KIND_COUNT]))


@kernel
def find_duels(
    spectra: Array, tables: Array, pool: Array, counts: Array, cuts: Array, most: int, margin: float
) -> tuple[Array, Array]:
    """DUEL records and rows for each pair of a pool's `most` best, within `margin` of the first."""
    room, table, n = len(spectra) * most * (most - 1), tables[0], 0
    duels, rows = np.empty(room, DUEL), np.zeros(room, DUEL_ROW)
    keys, order = np.empty(pool.shape[1]), np.empty(pool.shape[1], np.int64)
    marks, sums = np.empty((most, MAX_PEAKS + 1), np.int8), np.empty((2, _KIND_COUNT + 1))
    weights = np.empty(most)
    for s in range(len(spectra)):
        peaks, leaders, total = spectra[s], 0, 0.0
        rank_pool(pool[s], counts[s], keys, order)
        while leaders < min(counts[s], most) and keys[order[leaders]] > keys[order[0]] - margin:
            weights[leaders] = math.exp(_SOFTER * (keys[order[leaders]] - keys[order[0]]))
            total, leaders = total + weights[leaders], leaders + 1
        for a in range(leaders if leaders > 1 else 0):
            _mark_peaks(peaks, table, pool[s, order[a]], cuts, marks[a])
            for b in range(a):
                for side, (own, other) in enumerate(((a, b), (b, a))):
                    duel, row = duels[n + side], rows[n + side]
                    duel.spectrum, duel.own, duel.other = s, order[own], order[other]
                    duel.weight = weights[other] / total
                    row.behind_best = code(10 * (keys[order[0]] - keys[order[b]]))
                    _describe_side(peaks, table, pool[s, duel.own], pool[s, duel.other], cuts, row)
                    _describe_peaks(peaks, marks[own], marks[other], sums[side], row.own)
                _compare_sides(rows[n : n + 2], sums)
                n += 2
    return duels[:n], rows[:n]
