"""Cuts: each cleavage of a candidate peptide, seen with two residues on either side.

Candidates for one spectrum share most of their cuts, so each distinct cut is described once.
"""

import numpy as np

from novorlike.chemistry.ions import MAIN_IONS, SERIES
from novorlike.chemistry.masses import CARBON_MONOXIDE, PROTON
from novorlike.features.layout import row_type
from novorlike.features.records import MAX_LENGTH
from novorlike.features.sites import SITE_ROW, describe_site, match_ions
from novorlike.features.tables import (
    ARGININE,
    HISTIDINE,
    IONS,
    LYSINE,
    PROLINE,
    PROPERTIES,
    TERMINUS,
    ion_mz,
)
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.numeric import code
from novorlike.spectra.peaks import find_near, window

# The residues on one side of a cut are described by the bytes of one integer. The first bytes count
# them by their `basic` class; these follow.
_AFTER, _BEFORE = 0, 1  # in the order of the suffix and the prefix
_PROLINES, _TO_PROLINE, _TO_BASIC = range(ARGININE + 1, ARGININE + 4)
_FAR, _FAR_FROM_END = 6, 4  # residues; greater distances are not told apart
_NO_RESIDUES = _FAR << 8 * _TO_PROLINE | _FAR << 8 * _TO_BASIC

# What the sequence alone says. With the spectrum's traits, it predicts intensities.
SEQUENCE_ROW = row_type(
    ("second_before", PROPERTIES),
    ("before", PROPERTIES),
    ("after", PROPERTIES),
    ("second_after", PROPERTIES),
    ("arginines", 2),
    ("lysines", 2),
    ("histidines", 2),
    ("basic_residues", 2),
    ("residues_to_end", 2),
    ("prolines", 2),
    ("residues_to_proline", 2),
    ("residues_to_basic", 2),
    "mobile_protons",
    "basic_balance",
    "last_is_basic",
    "first_is_labelled",
)
PREDICTED_ROW = row_type(
    "site_logit", ("expected", MAIN_IONS), ("surprise", MAIN_IONS), "total_expected"
)
CUT_ROW = row_type(
    ("site", SITE_ROW),  # first, so that the site trees read these rows as they are
    ("sequence", SEQUENCE_ROW),
    ("error", MAIN_IONS),
    ("previous_level", MAIN_IONS),
    ("next_level", MAIN_IONS),
    ("ratio_to_previous", len(SERIES)),
    ("ratio_to_next", len(SERIES)),
    ("error_to_next", len(SERIES)),
    "best_error",
    "internal_across",
    "internal_across_a",
    "internal_before",
    "internal_after",
    "internal_three_before",
    "internal_three_after",
    "internal_four",
    "immonium_before",
    "immonium_after",
    "pair_prior",
    ("predicted", PREDICTED_ROW),  # last, as it is filled in after the rest
)


@inner
def token_at(candidate: Record, k: int) -> int:
    """A candidate's token, or TERMINUS beyond its ends."""
    return candidate.token[k] if 0 <= k < candidate.length else TERMINUS


@inner
def _part(side: int, kind: int) -> int:
    return side >> 8 * kind & 255


@inner
def _with_nearer(table: Record, side: int, token: int) -> int:
    """A side with one more residue, next to the cut."""
    proline, basic = table.letter[token] == PROLINE, np.int64(table.basic[token])
    to_proline = min(_part(side, _TO_PROLINE) + 1, _FAR) * (not proline)
    to_basic = min(_part(side, _TO_BASIC) + 1, _FAR) * (basic == 0)
    side += (proline << 8 * _PROLINES) + ((basic > 0) << 8 * basic)
    return (
        side & (1 << 8 * _TO_PROLINE) - 1
        | to_proline << 8 * _TO_PROLINE
        | to_basic << 8 * _TO_BASIC
    )


@inner
def mix(key: int, value: int) -> int:
    """Fold a number into a 64-bit hash."""
    key = (key ^ value) * 0x2545F4914F6CDD1D
    return key ^ (key >> 29)


@inner
def _internal(peaks: Record, candidate: Record, start: int, stop: int, loss: float) -> int:
    """The peak of the internal ion of residues start to stop, if they hold no terminus."""
    if start < 1 or stop >= candidate.length:
        return 0
    return find_near(peaks, candidate.prefix[stop] - candidate.prefix[start] + PROTON - loss)


# The share of a proton that each basic residue keeps from moving along the backbone.
_HELD_BY_H, _HELD_BY_K, _HELD_BY_R = 0.4, 0.6, 1.0


@inner
def _describe_sequence(
    peaks: Record, table: Record, candidate: Record, k: int, sides: tuple[int, int], row: Record
) -> None:
    for p in range(PROPERTIES):
        row.second_before[p] = table.residue[token_at(candidate, k - 2), p]
        row.before[p] = table.residue[candidate.token[k - 1], p]
        row.after[p] = table.residue[candidate.token[k], p]
        row.second_after[p] = table.residue[token_at(candidate, k + 1), p]
    held = 0.0
    for side in range(2):
        own = sides[side]
        his, lys, arg = _part(own, HISTIDINE), _part(own, LYSINE), _part(own, ARGININE)
        row.histidines[side], row.lysines[side], row.arginines[side] = his, lys, arg
        row.basic_residues[side] = 2 * his + 3 * lys + 4 * arg
        row.prolines[side] = _part(own, _PROLINES)
        row.residues_to_proline[side] = _part(own, _TO_PROLINE)
        row.residues_to_basic[side] = _part(own, _TO_BASIC)
        held += _HELD_BY_H * his + _HELD_BY_K * lys + _HELD_BY_R * arg
    row.residues_to_end[_AFTER] = min(candidate.length - k, _FAR_FROM_END)
    row.residues_to_end[_BEFORE] = min(k, _FAR_FROM_END)
    row.mobile_protons = code(50 + 5 * (peaks.charge - held) + 0.5)
    row.basic_balance = code(50.0 + row.basic_residues[_AFTER] - row.basic_residues[_BEFORE])
    row.last_is_basic = table.basic[candidate.token[candidate.length - 1]]
    row.first_is_labelled = _label_class(table, candidate.token[0])


_LARGE_TAG = 100  # Da; above acetyl and dimethyl, below iTRAQ and TMT


@inner
def _label_class(table: Record, token: int) -> int:
    """0 for a free N-terminus, 1 for a small group on it, 2 for a large tag."""
    return (table.terminal_mass[token] != 0) + (table.terminal_mass[token] > _LARGE_TAG)


@inner
def _describe_neighbours(
    peaks: Record, table: Record, candidate: Record, k: int, site: Record, row: Record
) -> None:
    """Mass errors, and the main ions one residue earlier and later."""
    total = candidate.prefix[candidate.length]
    earlier, later = candidate.prefix[k - 1], candidate.prefix[k + 1]
    row.best_error = 254
    for ion in range(MAIN_IONS):
        here, before, after = site.peak[ion], 0, 0
        next_mz = ion_mz(table, ion, later, total - later)
        if table.ion_charge[ion] <= peaks.charge:
            if k > 1:
                before = find_near(peaks, ion_mz(table, ion, earlier, total - earlier))
            if k + 1 < candidate.length:
                after = find_near(peaks, next_mz)
        row.previous_level[ion], row.next_level[ion] = peaks.level[before], peaks.level[after]
        width = window(peaks, peaks.mz[here])
        error = peaks.mz[here] - ion_mz(table, ion, site.prefix, site.suffix)
        row.error[ion] = max(code(50 * abs(error) / width), 254 * (here == 0))
        row.best_error = min(row.best_error, row.error[ion])
        if table.ion_charge[ion] == 1:
            level, has_next = 128.0 + peaks.level[here], min(here, after) > 0
            row.ratio_to_previous[ion] = code(level - peaks.level[before]) * (min(here, before) > 0)
            row.ratio_to_next[ion] = code(level - peaks.level[after]) * has_next
            change = code(40 * abs(peaks.mz[after] - next_mz - error) / width)
            row.error_to_next[ion] = max(change, 254 * (not has_next))


@inner
def _describe(
    peaks: Record, table: Record, candidate: Record, k: int, cut: Record, row: Record
) -> None:
    site = cut.site
    _describe_neighbours(peaks, table, candidate, k, site, row)
    for ion in range(MAIN_IONS):
        cut.observed[ion] = peaks.amplitude[site.peak[ion]]
    across = _internal(peaks, candidate, k - 1, k + 1, 0.0)
    three_before = _internal(peaks, candidate, k - 2, k + 1, 0.0)
    four = _internal(peaks, candidate, k - 2, k + 2, 0.0)
    across_a = _internal(peaks, candidate, k - 1, k + 1, CARBON_MONOXIDE)
    for slot, found in enumerate((across, three_before, four, across_a)):
        cut.internal[slot] = found
    row.internal_across, row.internal_across_a = peaks.level[across], peaks.level[across_a]
    row.internal_three_before, row.internal_four = peaks.level[three_before], peaks.level[four]
    row.internal_before = peaks.level[_internal(peaks, candidate, k - 2, k, 0.0)]
    row.internal_after = peaks.level[_internal(peaks, candidate, k, k + 2, 0.0)]
    row.internal_three_after = peaks.level[_internal(peaks, candidate, k - 1, k + 2, 0.0)]
    for side in range(2):
        cut.immonium[side] = find_near(peaks, table.immonium[candidate.token[k - 1 + side]])
    row.immonium_before = peaks.level[cut.immonium[0]]
    row.immonium_after = peaks.level[cut.immonium[1]]
    first, second = table.letter[token_at(candidate, k - 2)], table.letter[candidate.token[k - 1]]
    row.pair_prior = code(80 + 8 * table.prior[first, second, table.letter[candidate.token[k]]])


# What one pass along a candidate gathers for each of its cuts.
_CONTEXT = np.dtype([("key", "i8"), ("sides", "i8", 2), ("losses", "f8", 2), ("hash", "i8")])


@inner
def _note_contexts(table: Record, candidate: Record, quantum: float, contexts: Array) -> None:
    """A cut's key is a hash of all that its features depend on, with masses in steps of a size."""
    n, side, summed, loss, last_loss = candidate.length, _NO_RESIDUES, 0, 0.0, 0
    contexts[0].hash = 0
    for k in range(n):
        token, context = candidate.token[k], contexts[k + 1]
        side, loss = _with_nearer(table, side, token), max(loss, table.loss[token])
        last_loss = k if table.loss[token] == loss else last_loss
        span = (int(candidate.prefix[k] * quantum) << 32) + int(candidate.prefix[k + 1] * quantum)
        summed += mix(mix(1, span), token)
        context.sides[_BEFORE], context.losses[_BEFORE], context.hash = side, loss, summed
    ends = table.basic[candidate.token[n - 1]] * 4 + _label_class(table, candidate.token[0])
    whole, side = mix(ends, int(candidate.prefix[n] * quantum) << 8), _NO_RESIDUES
    for k in range(n - 1, 0, -1):
        context, side = contexts[k], _with_nearer(table, side, candidate.token[k])
        context.sides[_AFTER], context.losses[_AFTER] = side, loss * (last_loss >= k)
        key = whole + contexts[min(k + 2, n)].hash - contexts[max(k - 2, 0)].hash
        key = mix(key, side << 8 | min(n - k, _FAR_FROM_END) << 4 | min(k, _FAR_FROM_END))
        losses = int(context.losses[_BEFORE]) * 256 + int(context.losses[_AFTER])
        context.key = mix(mix(key, context.sides[_BEFORE]), losses)


_MATCHED, _SAME_MASS = 1024, 1e-7  # places for the sites lately matched; Da


@inner
def _match_once(
    peaks: Record, table: Record, matched: Array, cuts: Array, rows: Array, n: int, start: int
) -> None:
    """Match a new cut's site, unless one of the spectrum's, which begin at `start`, has it too."""
    site = cuts[n].site
    slot = int(site.prefix * 997 + site.suffix * 131 + 0.5) & (_MATCHED - 1)
    other, matched[slot] = matched[slot], n
    known = cuts[max(other, 0)].site
    apart = abs(known.prefix - site.prefix) + abs(known.suffix - site.suffix)
    apart += abs(known.prefix_loss - site.prefix_loss) + abs(known.suffix_loss - site.suffix_loss)
    if other >= start and apart < _SAME_MASS:
        for ion in range(IONS):
            site.peak[ion] = known.peak[ion]
        rows[n].site = rows[other].site
    else:
        match_ions(peaks, table, site)
        describe_site(peaks, table, site, rows[n].site)


# Two cuts are the same if their masses agree to an eighth of the window at a low m/z, where it is
# narrowest.
_STEPS_PER_WINDOW, _LOW_MZ = 8, 300.0
_PROBES = 8  # places of the hash map that are tried before one is overwritten


@kernel
def find_cuts(
    spectra: Array,
    tables: Array,
    pool: Array,
    scored: Array,
    counts: Array,
    seen: Array,
    cuts: Array,
    first: int,
    rows: Array,
) -> int:
    """Number the cuts of the candidates not yet scored, and describe those that are new.

    New cuts go into `cuts` from `first` on and their features into `rows`; their count is
    returned. `seen[spectrum]` is a hash map of (key, number); a full one only costs repeats.
    """
    table, contexts, new = tables[0], np.empty(MAX_LENGTH + 1, _CONTEXT), cuts[first:]
    n, mask, matched = 0, seen.shape[1] - 1, np.full(_MATCHED, -1)
    for s in range(len(spectra)):
        peaks, spectrum_start = spectra[s], n
        quantum = _STEPS_PER_WINDOW / window(peaks, _LOW_MZ)
        for c in range(scored[s], counts[s]):
            candidate = pool[s, c]
            _note_contexts(table, candidate, quantum, contexts)
            for k in range(1, candidate.length):
                context = contexts[k]
                slot, key = context.key & mask, context.key >> 32 | 1
                for _ in range(_PROBES):
                    if seen[s, slot, 0] == 0 or seen[s, slot, 0] == key:
                        break
                    slot = (slot + 1) & mask
                if seen[s, slot, 0] != key:
                    seen[s, slot, 0], seen[s, slot, 1] = key, first + n
                    site, sides = new[n].site, (context.sides[_AFTER], context.sides[_BEFORE])
                    site.prefix = candidate.prefix[k]
                    site.suffix = candidate.prefix[candidate.length] - site.prefix
                    site.prefix_slack = site.suffix_slack = 0.0
                    site.prefix_loss = context.losses[_BEFORE]
                    site.suffix_loss = context.losses[_AFTER]
                    _match_once(peaks, table, matched, new, rows, n, spectrum_start)
                    _describe(peaks, table, candidate, k, new[n], rows[n])
                    _describe_sequence(peaks, table, candidate, k, sides, rows[n].sequence)
                    n += 1
                candidate.cut[k] = seen[s, slot, 1]
    return n
