"""The votes of a pool's leaders on each residue and cut, weighted by their posteriors.

A pool's scores are log odds. A second, flatter posterior shows rivals that the first rounds to
nothing. Leaders share most of their residues, so each distinct one is listed once, with the weight
of all that have it, and can be found by its place from either end.
"""

import math
from typing import Any

import numpy as np

from novorlike.evaluation.matching import RESIDUE_TOLERANCE
from novorlike.features.layout import require_fit
from novorlike.features.records import MAX_LENGTH
from novorlike.jit import Array, Record, inner
from novorlike.spectra.numeric import order_descending
from novorlike.spectra.precursor import whole_mass

SHARP, SOFT, ON_CUT = range(3)  # in `weight` and `votes`
SOFTER = 0.4
NEGLIGIBLE = 14.0  # this far behind, a rival has a millionth of the best one's weight
_MOST_RIVALS = 60
_PLACES = 8192  # whole masses; heavier ones wrap round
_SAME_RESIDUE = 1e-3  # Da

_ENTRY = np.dtype(
    [
        ("mass", "f8"),
        ("weight", "f8", 2),
        ("place", "i2", 2),  # the whole mass up to its far end, from the N and the C-terminus
        ("total", "i2"),  # its peptide's
        ("next", "i2", 2),  # an earlier entry at the same place; 0 for none
    ],
    align=True,
)
# Start from a zeroed one.
TALLY = np.dtype(
    [
        ("rivals", "i8"),
        ("count", "i8"),
        ("weight", "f8", (2, _MOST_RIVALS)),
        ("votes", "f8", (3, MAX_LENGTH + 1)),  # on the candidate last looked up
        ("latest", "i2", (2, _PLACES)),
        ("entry", _ENTRY, _MOST_RIVALS * MAX_LENGTH + 1),
    ],
    align=True,
)
require_fit(_ENTRY["next"], _MOST_RIVALS * MAX_LENGTH, "Residues that vote")


@inner
def _whole(mass: float) -> int:
    return whole_mass(mass) & (_PLACES - 1)


@inner
def rank_pool(pool: Array, count: int, keys: Array, order: Array) -> None:
    """Put a pool's scores into `keys`, and its places from the best on into `order`."""
    for c in range(count):
        keys[c] = pool[c].score
    order_descending(keys, order, count)


@inner
def _weigh(count: int, keys: Array, order: Array, tally: Record) -> None:
    weight, rivals, total, soft_total = tally.weight, 0, 0.0, 0.0
    while rivals < min(count, _MOST_RIVALS) and keys[order[rivals]] > keys[order[0]] - NEGLIGIBLE:
        behind = keys[order[rivals]] - keys[order[0]]
        weight[SHARP, rivals], weight[SOFT, rivals] = math.exp(behind), math.exp(SOFTER * behind)
        total, soft_total = total + weight[SHARP, rivals], soft_total + weight[SOFT, rivals]
        rivals += 1
    for r in range(rivals):
        weight[SHARP, r] /= total
        weight[SOFT, r] /= soft_total
    tally.rivals = rivals


@inner
def count_votes(pool: Array, count: int, keys: Array, order: Array, tally: Record) -> None:
    """Give a ranked pool's leaders their two posteriors, and list their residues."""
    _weigh(count, keys, order, tally)
    for old in range(1, tally.count + 1):
        for end in range(2):
            tally.latest[end, tally.entry[old].place[end]] = 0
    tally.count = 0
    for r in range(tally.rivals):
        rival = pool[order[r]]
        prefix, n = rival.prefix, rival.length
        total = _whole(prefix[n])
        for k in range(n):
            place, mass = _whole(prefix[k + 1]), prefix[k + 1] - prefix[k]
            e: Any = np.int64(tally.latest[0, place])
            while e and (
                abs(tally.entry[e].mass - mass) > _SAME_RESIDUE or tally.entry[e].total != total
            ):
                e = np.int64(tally.entry[e].next[0])
            if not e:
                e = tally.count = tally.count + 1
                new = tally.entry[e]
                new.mass, new.total, new.weight[SHARP], new.weight[SOFT] = mass, total, 0.0, 0.0
                new.place[0], new.place[1] = place, _whole(prefix[n] - prefix[k])
                for end in range(2):
                    new.next[end] = tally.latest[end, new.place[end]]
                    tally.latest[end, new.place[end]] = e
            for kind in (SHARP, SOFT):
                tally.entry[e].weight[kind] += tally.weight[kind, r]


@inner
def look_up_votes(own: Record, tally: Record) -> float:
    """Fill `votes` for a candidate's residues and cuts; return its residues' mean sharp vote.

    As in the evaluation, a rival of another mass agrees from either terminus.
    """
    prefix, n, votes, mean = own.prefix, own.length, tally.votes, 0.0
    total, votes[ON_CUT, 0] = _whole(prefix[n]), 1.0
    for k in range(n):
        mass, sharp, soft, on_cut = prefix[k + 1] - prefix[k], 0.0, 0.0, 0.0
        for end in range(2):
            e = np.int64(tally.latest[end, _whole(prefix[n] - prefix[k] if end else prefix[k + 1])])
            while e:
                entry = tally.entry[e]
                same = abs(entry.mass - mass) < RESIDUE_TOLERANCE
                same &= (end == 0) | (entry.total != total)
                sharp, soft = sharp + same * entry.weight[SHARP], soft + same * entry.weight[SOFT]
                on_cut += (end == 0) * entry.weight[SHARP]
                e = np.int64(entry.next[end])
        votes[SHARP, k], votes[SOFT, k], votes[ON_CUT, k + 1] = sharp, soft, on_cut
        mean += sharp / n
    return mean
