"""Keeping each spectrum's pool of candidates. A new one is spelt out in the first free place."""

import numpy as np

from novorlike.features.cuts import mix
from novorlike.features.records import MAX_LENGTH
from novorlike.jit import Array, Record, inner, kernel


@inner
def start_candidate(new: Record, target: float, slack: float) -> None:
    """Empty a place in the pool."""
    new.target, new.slack, new.length, new.refined = target, slack, 0, 0


@inner
def extend(new: Record, tokens: Array, start: int, stop: int) -> None:
    """Append some tokens. A candidate that outgrows the limit stops one past it."""
    for k in range(start, stop):
        if new.length <= MAX_LENGTH:
            new.token[new.length] = tokens[k]
            new.length += 1


@inner
def admit(table: Record, pool: Array, count: int) -> bool:
    """Complete the one at `pool[count]`; False if it is too short, too long or already there."""
    new = pool[count]
    if not 2 <= new.length <= MAX_LENGTH:
        return False
    key, new.prefix[0] = 1, 0.0
    for k in range(new.length):
        key = mix(key, new.token[k] + 1)
        new.prefix[k + 1] = new.prefix[k] + table.mass[new.token[k]]
    new.key = key
    for c in range(count):
        if pool[c].key == key:
            return False
    return True


_SAME_MASS = 1e-4  # Da; a given peptide this near a candidate is that candidate


@inner
def _is_same(one: Record, two: Record) -> bool:
    if one.length != two.length:
        return False
    for k in range(one.length):
        if one.token[k] != two.token[k] or abs(one.prefix[k + 1] - two.prefix[k + 1]) >= _SAME_MASS:
            return False
    return True


@kernel
def add_given(
    pool: Array, counts: Array, queries: Array, tokens: Array, masses: Array, firsts: Array
) -> Array:
    """Put peptides, whose residues lie end to end, into pools with room; return their places."""
    places = np.zeros(len(queries), np.int64)
    for p in range(len(queries)):
        s = queries[p]
        new = pool[s, counts[s]]
        start_candidate(new, 0.0, 0.0)
        extend(new, tokens, firsts[p], firsts[p + 1])
        new.key, new.prefix[0] = 0, 0.0
        for k in range(new.length):
            new.prefix[k + 1] = new.prefix[k] + masses[firsts[p] + k]
        while not _is_same(pool[s, places[p]], new):
            places[p] += 1
        counts[s] += places[p] == counts[s]
    return places


@kernel
def count_unscored(pool: Array, scored: Array, counts: Array) -> tuple[int, int]:
    """How many candidates are not yet scored, and how many residues they have."""
    candidates = residues = 0
    for s in range(len(pool)):
        for c in range(scored[s], counts[s]):
            candidates, residues = candidates + 1, residues + pool[s, c].length
    return candidates, residues


@kernel
def store_scores(pool: Array, scored: Array, counts: Array, scores: Array) -> None:
    """Give those candidates their scores, in order."""
    n = 0
    for s in range(len(pool)):
        for c in range(scored[s], counts[s]):
            pool[s, c].score = scores[n]
            n += 1
        scored[s] = counts[s]


@kernel
def settle_queries(spectra: Array, picks: Array, worth: Array, bar: float) -> int:
    """Settle the queries whose pick's worth is under the bar; return how many stay open."""
    for p in range(len(picks)):
        spectra[picks[p].spectrum].settled = worth[p] < bar
    count = 0
    for s in range(len(spectra)):
        count += not spectra[s].settled
    return count


@kernel
def reopen(
    spectra: Array, pool: Array, counts: Array, scored: Array, filled: Array, beam: int
) -> None:
    """For a new sweep, have the open queries' candidates measured and refined again."""
    for s in range(len(spectra)):
        if not spectra[s].settled:
            spectra[s].search_width, scored[s] = beam, 0
            for c in range(counts[s]):
                pool[s, c].refined = 0
            for k in range(filled.shape[1]):
                filled[s, k] = 0
