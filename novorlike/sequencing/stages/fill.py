"""Filling a mass gap with its likeliest residue strings, by a narrow beam search.

A string's score weighs its prior, the peaks that its cleavages and immonium ions would explain, how
its residues suit the strength of those cleavages, and by how much it misses the gap's mass.
"""

from typing import Any

import numpy as np

from novorlike.chemistry.alphabet import FIRST, LAST, MAX_TOKENS, MIDDLE
from novorlike.features.layout import require_fit
from novorlike.features.records import MAX_LENGTH
from novorlike.features.tables import (
    CLOSING,
    INSIDE,
    MAX_TOKEN_MASS,
    START,
    density,
)
from novorlike.jit import Array, Record, inner
from novorlike.sequencing.stages.hints import Strength, cleavage_support, flank_merit
from novorlike.spectra.numeric import log

MAX_FILLS = 12
MAX_BEAM = 32

# The strings that fit one gap, best first.
FILLS = np.dtype(
    [
        ("count", "i8"),
        ("mass", "f8", MAX_FILLS),
        ("score", "f4", MAX_FILLS),
        ("length", "u1", MAX_FILLS),
        ("token", "u1", (MAX_FILLS, MAX_LENGTH)),
    ],
    align=True,
)
# A gap, its surroundings, and the room in which it is filled.
GAP = np.dtype(
    [
        ("mass", "f8"),
        ("width", "f8"),
        ("prefix", "f8"),  # the mass before the gap
        ("suffix", "f8"),  # the mass from its start to the C-terminus
        ("second_before", "i8"),  # letters; START before the N-terminus, else maybe UNKNOWN
        ("before", "i8"),
        ("after", "i8"),  # START at the C-terminus
        ("beam", "i8"),
        ("most", "i8"),
        ("used", "f8", (MAX_LENGTH + 1, MAX_BEAM)),
        ("strength", "f8", (2, MAX_BEAM, 2)),  # of each string's last cleavage, by turns
        ("next", "i8", MAX_TOKENS + 1),  # the tokens after which some string has the mass left
        ("likely", "f8", MAX_TOKENS + 1),  # and how probably
        ("score", "f4", (MAX_LENGTH + 1, MAX_BEAM)),
        ("promise", "f4", MAX_BEAM),
        ("token", "u1", (MAX_LENGTH + 1, MAX_BEAM)),
        ("parent", "u1", (MAX_LENGTH + 1, MAX_BEAM)),
    ],
    align=True,
)
require_fit(GAP["parent"], MAX_BEAM, "Strings in a beam")
require_fit(GAP["token"], MAX_TOKENS, "Tokens")
require_fit(FILLS["token"], MAX_TOKENS, "Tokens")
require_fit(FILLS["length"], MAX_LENGTH, "Residues in a gap")


@inner
def _token_merit(
    hints: Record, table: Record, gap: Record, first: int, second: int, t: int, last: bool
) -> float:
    """What a token adds after two letters, whatever the cleavages beside it."""
    letter, weights = table.letter[t], hints.weights
    prior, merit = table.prior[first, second, letter], hints.bonus[t]
    enzyme = table.last_prior[t] if last and gap.after == START else table.uncut_prior[t]
    if second == START:
        enzyme, merit = enzyme + table.first_prior[t], merit + weights.opening[letter]
    if last and gap.after < START:
        prior += table.prior[second, letter, gap.after]
    return merit + weights.prior * prior + weights.enzyme * enzyme


@inner
def _outer_strengths(hints: Record, gap: Record) -> tuple[Strength, Strength]:
    """Those of the cleavages at a gap's two ends. A terminus is neither weak nor strong."""
    left = cleavage_support(hints, gap.prefix, gap.suffix)[1]
    right = cleavage_support(hints, gap.prefix + gap.mass, gap.suffix - gap.mass)[1]
    return (0.0, 0.0) if gap.before == START else left, (0.0, 0.0) if gap.after == START else right


@inner
def string_merit(
    hints: Record, table: Record, gap: Record, tokens: Array, suffix: float, most_misfit: float
) -> float:
    """What `fill_gap` would make of a string, from whose start `suffix` reaches the C-terminus."""
    first, second, merit, used = gap.second_before, gap.before, 0.0, 0.0
    left, end = _outer_strengths(hints, gap)
    for k in range(len(tokens)):
        t: Any = np.int64(tokens[k])
        last = k == len(tokens) - 1
        used += table.mass[t]
        support, right = (
            (0.0, end) if last else cleavage_support(hints, gap.prefix + used, suffix - used)
        )
        merit += _token_merit(hints, table, gap, first, second, t, last) + support
        merit += flank_merit(hints, table.letter[t], left, right)
        first, second, left = second, np.int64(table.letter[t]), right
    return merit + hints.weights.misfit * min(((gap.mass - used) / gap.width) ** 2, most_misfit)


@inner
def _finish(
    gap: Record, fills: Record, depth: int, b: int, t: int, mass: float, score: float
) -> None:
    if fills.count == gap.most and score <= fills.score[gap.most - 1]:
        return
    at = min(fills.count, gap.most - 1)
    fills.count = at + 1
    while at > 0 and fills.score[at - 1] < score:
        fills.score[at], fills.mass[at] = fills.score[at - 1], fills.mass[at - 1]
        fills.length[at] = fills.length[at - 1]
        for k in range(fills.length[at]):
            fills.token[at, k] = fills.token[at - 1, k]
        at -= 1
    fills.score[at], fills.mass[at], fills.length[at] = score, mass, depth + 1
    fills.token[at, depth] = t
    for k in range(depth, 0, -1):
        fills.token[at, k - 1] = gap.token[k, b]
        b = gap.parent[k, b]


# Strings in the beam have used different masses. To compare them, each is charged for the residues
# that it still needs, and for how few strings have the mass that is left.
_COST_PER_DALTON, _DENSITY_WEIGHT = 0.012, 0.7
_FAR_BEHIND = 4.0  # a string that promises this much less than another gets no place


@inner
def _close(
    hints: Record,
    table: Record,
    gap: Record,
    fills: Record,
    depth: int,
    b: int,
    first: int,
    second: int,
    left: Strength,
    right: Strength,
) -> None:
    """Complete one of the beam's strings with each token that has the mass left."""
    rest, place = gap.mass - gap.used[depth, b], FIRST if second == START else MIDDLE
    needed = LAST | (place & FIRST) if gap.after == START else place
    t: Any = np.int64(table.first_from[min(max(int(rest - gap.width), 0), MAX_TOKEN_MASS)])
    while t < table.count and table.mass[t] <= rest + gap.width:
        if table.mass[t] >= rest - gap.width and table.places[t] & needed == needed:
            score = gap.score[depth, b] + _token_merit(hints, table, gap, first, second, t, True)
            score += flank_merit(hints, table.letter[t], left, right)
            score += hints.weights.misfit * ((rest - table.mass[t]) / gap.width) ** 2
            _finish(gap, fills, depth, b, t, gap.used[depth, b] + table.mass[t], score)
        t += 1


@inner
def _list_next(table: Record, gap: Record, rest: float, place: int) -> int:
    """Fill `next` and `likely`. With no branch on what the table says, its cache misses overlap."""
    kind, room, count = (
        CLOSING if gap.after == START else INSIDE,
        rest + gap.width - table.mass[0],
        0,
    )
    for t in range(table.count):
        if table.mass[t] > room:
            break
        gap.next[count], gap.likely[count] = (
            t,
            density(table, kind, rest - table.mass[t], gap.width),
        )
        count += (gap.likely[count] > 0) & (table.places[t] & place > 0)
    return count


@inner
def fill_gap(hints: Record, table: Record, gap: Record, fills: Record) -> None:
    """Find the best strings of a gap's mass, by prior, mass error and the peaks inside it."""
    fills.count, gap.used[0, 0], gap.score[0, 0] = 0, 0.0, 0.0
    size, (left, end) = 1, _outer_strengths(hints, gap)
    for depth in range(MAX_LENGTH):
        grown, weakest, bar = 0, 0, -1e30
        place = FIRST if depth == 0 and gap.before == START else MIDDLE
        for b in range(size):
            first, second = gap.second_before, gap.before
            if depth > 0:
                first, second = gap.before, np.int64(table.letter[gap.token[depth, b]])
                left = gap.strength[depth & 1, b, 0], gap.strength[depth & 1, b, 1]
            if depth > 1:
                first = np.int64(table.letter[gap.token[depth - 1, gap.parent[depth, b]]])
            _close(hints, table, gap, fills, depth, b, first, second, left, end)
            for k in range(_list_next(table, gap, gap.mass - gap.used[depth, b], place)):
                t = gap.next[k]
                used = gap.used[depth, b] + table.mass[t]
                score, right = cleavage_support(hints, gap.prefix + used, gap.suffix - used)
                score += gap.score[depth, b] + flank_merit(hints, table.letter[t], left, right)
                score += _token_merit(hints, table, gap, first, second, t, False)
                promise = score + _DENSITY_WEIGHT * log(gap.likely[k])
                promise -= (gap.mass - used) * _COST_PER_DALTON
                if promise <= bar:
                    continue
                bar = max(bar, promise - _FAR_BEHIND)
                at = weakest if grown == gap.beam else grown
                grown = max(grown, at + 1)
                gap.promise[at], gap.score[depth + 1, at] = promise, score
                gap.used[depth + 1, at] = used
                gap.strength[~depth & 1, at, 0], gap.strength[~depth & 1, at, 1] = right
                gap.token[depth + 1, at], gap.parent[depth + 1, at] = t, b
                if grown == gap.beam:
                    least = 1e30
                    for other in range(grown):
                        weakest = other if gap.promise[other] < least else weakest
                        least = min(least, gap.promise[other])
                    bar = max(bar, least)
        size = grown
        if size == 0:
            break
