"""Refinement: new candidates made from the best ones so far.

Weak stretches are replaced by other strings of the mass that the precursor asks for, and
stretches in which two good candidates differ are exchanged.
"""

import numpy as np

from novorlike.features.cuts import mix, token_at
from novorlike.features.records import MAX_LENGTH
from novorlike.features.sites import site_evidence
from novorlike.features.tables import START
from novorlike.features.votes import rank_pool
from novorlike.jit import Array, Record, inner, kernel
from novorlike.sequencing.stages.fill import FILLS, GAP, MAX_FILLS, fill_gap, string_merit
from novorlike.sequencing.stages.pool import admit, extend, start_candidate
from novorlike.spectra.numeric import order_descending

_LONGEST_STRETCH = 8  # residues
_MAX_STRETCHES = MAX_LENGTH * _LONGEST_STRETCH

# A stretch is weak when the cuts inside it have little evidence and those around it have more. The
# outer two need only be believable, so theirs is capped. Longer stretches are harder to fill.
_OUTER_WEIGHT, _BELIEVABLE = 0.6, 3.0
_INNER_WEIGHT, _PER_RESIDUE = 0.75, 0.7
_SITE_SHARE, _CUT_SHARE = 0.65, 0.7  # of the two scores that make a cut's evidence
_SOUND = -14  # a stretch no weaker than this is left alone

# b1 is rarely seen, so the order of the first few residues is always in doubt.
_OPENING_BONUS, _OPENING_RESIDUES = 2.0, 3

# One residue alone is seldom wrong, though more often if the candidate misses its mass. And it can
# only be replaced if other strings have its mass: the lightest such is asparagine, as GG.
_ALONE, _ALONE_OFF_MASS = 4.5, 3.5
_OFF_MASS = 0.5  # of the trial's slack
_REPLACEABLE = 113.5  # Da; between leucine and asparagine


@inner
def _evidence_at(leader: Record, cuts: Array, k: int) -> float:
    if not 0 < k < leader.length:
        return _BELIEVABLE
    cut = cuts[leader.cut[k]]
    return _SITE_SHARE * site_evidence(cut.site.logit) + _CUT_SHARE * cut.score


@inner
def _rank_stretches(leader: Record, cuts: Array, keys: Array, order: Array) -> int:
    """Order stretches, numbered by start and length, weakest first; return how many are usable."""
    n, usable = leader.length, 0
    off_mass = abs(leader.target - leader.prefix[n]) > _OFF_MASS * leader.slack
    for start in range(n):
        inside, left = 0.0, _evidence_at(leader, cuts, start)
        replaceable = leader.prefix[start + 1] - leader.prefix[start] >= _REPLACEABLE
        for size in range(1, _LONGEST_STRETCH + 1):
            right = _evidence_at(leader, cuts, start + size)
            outer = min(left, _BELIEVABLE) + min(right, _BELIEVABLE)
            weakness = _OUTER_WEIGHT * outer - inside - _PER_RESIDUE * size
            if size == 1:
                weakness -= _ALONE_OFF_MASS if off_mass else _ALONE
            if start == 0 and size <= _OPENING_RESIDUES:
                weakness += _OPENING_BONUS
            if start + size > n or (size == 1 and not replaceable):
                weakness = _SOUND
            keys[start * _LONGEST_STRETCH + size - 1] = weakness
            usable += weakness > _SOUND
            inside += _INNER_WEIGHT * right
    order_descending(keys, order, n * _LONGEST_STRETCH)
    return usable


@inner
def _set_gap(table: Record, gap: Record, leader: Record, start: int, stop: int) -> None:
    total = leader.prefix[leader.length]
    gap.mass = leader.prefix[stop] - leader.prefix[start] + leader.target - total
    gap.width, gap.prefix = leader.slack, leader.prefix[start]
    gap.suffix = leader.target - gap.prefix
    gap.second_before = table.letter[token_at(leader, start - 2)]
    gap.before = table.letter[token_at(leader, start - 1)]
    gap.after = table.letter[leader.token[stop]] if stop < leader.length else START


FILLED_GAPS = 512  # places for the keys of one spectrum's gaps
_PROBES = 4  # that are tried before one is overwritten
_STEPS_PER_DALTON = 50


@inner
def _is_new(gap: Record, filled: Array) -> bool:
    """Note a gap as filled. Leaders share stretches, and exchanges spread what one has gained."""
    place = (int(gap.prefix * _STEPS_PER_DALTON) << 24) + int(gap.mass * _STEPS_PER_DALTON)
    key = mix(mix(1, place), 1)
    for probe in range(_PROBES):
        slot = (key + probe) & (FILLED_GAPS - 1)
        if filled[slot] == 0 or filled[slot] == key:
            break
    before, filled[slot] = filled[slot], key
    return before != key


@inner
def _replace(
    table: Record, pool: Array, count: int, leader: Record, start: int, stop: int, tokens: Array
) -> bool:
    new = pool[count]
    start_candidate(new, leader.target, leader.slack)
    extend(new, leader.token, 0, start)
    extend(new, tokens, 0, len(tokens))
    extend(new, leader.token, stop, leader.length)
    return admit(table, pool, count)


_SAME_CUT = 0.04  # Da at least, so that K for Q leaves two candidates in step


@inner
def _exchange(table: Record, pool: Array, count: int, best: Record, other: Record) -> int:
    """Add `best` with each stretch in which `other` differs from it, one at a time."""
    i = j = start = other_start = 0
    same = True
    while i < best.length and j < other.length and count < len(pool):
        difference = best.prefix[i + 1] - other.prefix[j + 1]
        at_end = i + 1 == best.length and j + 1 == other.length
        inside = i + 1 < best.length and j + 1 < other.length
        if not (at_end or (inside and abs(difference) < max(best.slack, _SAME_CUT))):
            i, j, same = i + (difference < 0), j + (difference >= 0), False
            continue
        if not same or best.token[i] != other.token[j]:
            tokens = other.token[other_start : j + 1]
            count += _replace(table, pool, count, best, start, i + 1, tokens)
        i, j = i + 1, j + 1
        start, other_start, same = i, j, True
    return count


# Exchanges come first. The best candidate takes from one partner for every few places of the round,
# and may fill about half of them.
_PLACES_PER_PARTNER, _PARTNER_MARGIN = 3, 10.0
# Replacements fill the rest, by how little they seem to lose against the best candidate. A gap's
# later strings are marked down, which spreads the places over many stretches.
_LEADER_MARGIN = 5.0  # candidates this far behind the best are not refined
_PER_LATER_STRING = 0.5
_MOST_MISFIT = 2.0  # squared slacks; else any string at all would beat one that is an isotope off
_FIRST_PAIR = 4.0  # its other readings are the likeliest rivals, whatever one faint peak hints

# The stretch that some FILLS would replace, and its candidate's place in the pool.
_ORIGIN = np.dtype([("leader", "i8"), ("start", "i8"), ("stop", "i8")])


@kernel
def refine_candidates(
    spectra: Array,
    hints: Array,
    tables: Array,
    pool: Array,
    counts: Array,
    cuts: Array,
    filled: Array,
    leaders: int,
    stretches: int,
    most: int,
    margin: float,
    beam: int,
) -> None:
    """Add up to `most` candidates for each spectrum from its best `leaders` unrefined ones."""
    table, gaps = tables[0], np.empty(1, GAP)
    fills, origins = np.empty(leaders * stretches, FILLS), np.empty(leaders * stretches, _ORIGIN)
    size = max(pool.shape[1], _MAX_STRETCHES, len(fills) * MAX_FILLS)
    keys, gains = np.empty(size), np.empty(size)
    ranked, order, offers = (
        np.empty(size, np.int64),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )
    for s in range(len(spectra)):
        known, gap = counts[s], gaps[0]  # in the loop, as a record does not keep its array alive
        gap.beam, gap.most = beam, min(beam, MAX_FILLS)
        if known == 0 or spectra[s].settled:
            continue
        room = pool[s, : known + most]
        rank_pool(room, known, keys, ranked)
        best, count = room[ranked[0]], known
        for k in range(1, min(known, 2 + most // _PLACES_PER_PARTNER)):
            if room[ranked[k]].score > best.score - _PARTNER_MARGIN:
                count = _exchange(
                    table, room[: known + most // 2 + 1], count, best, room[ranked[k]]
                )

        tried = offered = used = 0
        for k in range(min(known, 2 * leaders)):
            leader = room[ranked[k]]
            if used == leaders or leader.score < best.score - _LEADER_MARGIN:
                break
            if leader.refined:
                continue
            leader.refined, used = 1, used + 1
            usable = _rank_stretches(leader, cuts, keys, order)
            enough = tried + (stretches if k == 0 else stretches // 2)
            for w in range(usable):
                if tried == enough:
                    break
                start = order[w] // _LONGEST_STRETCH
                stop = start + order[w] % _LONGEST_STRETCH + 1
                _set_gap(table, gap, leader, start, stop)
                if not _is_new(gap, filled[s]):
                    continue
                fill_gap(hints[s], table, gap, fills[tried])
                origins[tried].leader = ranked[k]
                origins[tried].start, origins[tried].stop = start, stop
                tokens, suffix = leader.token[start:stop], leader.prefix[leader.length] - gap.prefix
                present = string_merit(hints[s], table, gap, tokens, suffix, _MOST_MISFIT)
                base = leader.score - best.score - present
                base += _FIRST_PAIR * (start == 0 and stop == 2)
                for f in range(fills[tried].count):
                    gains[offered] = min(base + fills[tried].score[f], 0.0) - _PER_LATER_STRING * f
                    offers[offered] = tried * MAX_FILLS + f
                    offered += gains[offered] > -margin
                tried += 1
        order_descending(gains, order, offered)
        for k in range(offered):
            if count == len(room):
                break
            w, f = offers[order[k]] // MAX_FILLS, offers[order[k]] % MAX_FILLS
            new = fills[w].token[f][: fills[w].length[f]]
            leader, start, stop = room[origins[w].leader], origins[w].start, origins[w].stop
            count += _replace(table, room, count, leader, start, stop, new)
        counts[s] = count
