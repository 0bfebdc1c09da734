"""Filling a mass gap with its likeliest residue strings, by a narrow beam search.

A string's score is its log prior, plus the evidence of the peaks that its cleavages and immonium
ions would explain, less a penalty for missing the gap's mass.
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
    UNKNOWN,
    density,
)
from novorlike.jit import Record, inner
from novorlike.sequencing.stages.hints import cleavage_support
from novorlike.spectra.numeric import log

MAX_FILLS = 12
MAX_BEAM = 32
EDGE_OF_WINDOW = 3  # what a string loses when its mass only just fits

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
def token_merit(
    hints: Record, table: Record, gap: Record, first: int, second: int, t: int, last: bool
) -> float:
    """The log prior of a token after two letters, with its immonium evidence."""
    merit = table.prior[first, second, table.letter[t]] + hints.bonus[t]
    if second == START:
        merit += table.first_prior[t]
    if not last:
        return merit + table.uncut_prior[t]
    if gap.after == START:
        return merit + table.last_prior[t]
    merit += table.uncut_prior[t]
    return (
        merit if gap.after == UNKNOWN else merit + table.prior[second, table.letter[t], gap.after]
    )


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
# that it still needs.
_COST_PER_DALTON = 0.015
_FAR_BEHIND = 6.0  # a string that promises this much less than another gets no place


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
) -> None:
    """Complete one of the beam's strings with each token that has the mass left."""
    rest, place = gap.mass - gap.used[depth, b], FIRST if second == START else MIDDLE
    needed = LAST | (place & FIRST) if gap.after == START else place
    t: Any = np.int64(table.first_from[min(max(int(rest - gap.width), 0), MAX_TOKEN_MASS)])
    while t < table.count and table.mass[t] <= rest + gap.width:
        if table.mass[t] >= rest - gap.width and table.places[t] & needed == needed:
            score = gap.score[depth, b] + token_merit(hints, table, gap, first, second, t, True)
            score -= EDGE_OF_WINDOW * ((rest - table.mass[t]) / gap.width) ** 2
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
    size = 1
    for depth in range(MAX_LENGTH):
        grown, weakest, bar = 0, 0, -1e30
        place = FIRST if depth == 0 and gap.before == START else MIDDLE
        for b in range(size):
            first, second = gap.second_before, gap.before
            if depth > 0:
                first, second = gap.before, np.int64(table.letter[gap.token[depth, b]])
            if depth > 1:
                first = np.int64(table.letter[gap.token[depth - 1, gap.parent[depth, b]]])
            _close(hints, table, gap, fills, depth, b, first, second)
            for k in range(_list_next(table, gap, gap.mass - gap.used[depth, b], place)):
                t = gap.next[k]
                used = gap.used[depth, b] + table.mass[t]
                score = gap.score[depth, b] + token_merit(
                    hints, table, gap, first, second, t, False
                )
                score += cleavage_support(hints, gap.prefix + used, gap.suffix - used)
                promise = score + log(gap.likely[k]) - (gap.mass - used) * _COST_PER_DALTON
                if promise <= bar:
                    continue
                bar = max(bar, promise - _FAR_BEHIND)
                at = weakest if grown == gap.beam else grown
                grown = max(grown, at + 1)
                gap.promise[at], gap.score[depth + 1, at] = promise, score
                gap.used[depth + 1, at] = used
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
