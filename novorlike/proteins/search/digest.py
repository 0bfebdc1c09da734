"""Kernels that find stretches of an encoded proteome: by digestion, and around tags.

A stretch is one integer, `start * SPAN + length`. pyteomics' digestion makes a string of every
peptide, which for a proteome and its decoys takes gigabytes.
"""

from typing import NamedTuple

import numpy as np

from novorlike.jit import Array, inner, kernel
from novorlike.proteins.search.forms import AT_END, AT_START, CODES, INSIDE, place_of

SPAN = 64
WORD = 4  # residues in a key of the tag index; its first three are a key too
CUT, TERMINUS = 1, 2  # kinds of boundary; a protein's terminus is never a missed cleavage


class Proteome(NamedTuple):
    """Proteins end to end, with code 0 between them, and the rules of their digestion."""

    codes: Array
    cuts: Array  # the kind of boundary before each position
    masses: Array  # by place and code, with fixed modifications
    ends: int  # how many of a peptide's ends must be boundaries
    missed: int
    min_length: int
    max_length: int


@kernel
def count_sites(codes: Array, stretches: Array, modifiable: Array) -> Array:
    """How many residues of each stretch are `modifiable`, which is by place and code."""
    sites = np.zeros(len(stretches), np.uint8)
    for s in range(len(stretches)):
        start, length = divmod(stretches[s], SPAN)
        for position in range(length):
            sites[s] += modifiable[place_of(position, length), codes[start + position]]
    return sites


@kernel
def index_words(codes: Array) -> tuple[Array, Array]:
    """Positions sorted by the word that starts there, and where each word's begin."""
    size = CODES**WORD
    firsts = np.zeros(size + 2, np.int64)
    positions = np.empty(len(codes) - WORD + 1, np.int32)
    for filling in (False, True):
        word = 0
        for at in range(len(codes)):
            word = word % (size // CODES) * CODES + codes[at]
            if at >= WORD - 1 and filling:
                positions[firsts[word + 1]] = at - WORD + 1
                firsts[word + 1] += 1
            elif at >= WORD - 1:
                firsts[word + 2] += 1
        if not filling:
            for word in range(1, len(firsts)):
                firsts[word] += firsts[word - 1]
    return positions, firsts


@kernel
def digest(proteome: Proteome, limit: int, stretches: Array, masses: Array) -> int:
    """Count the peptides, giving up past `limit`, and store as many as there is room for."""
    codes, cuts, table, ends, most_missed, shortest, longest = proteome
    count = 0
    for start in range(len(codes)):
        specific = int(cuts[start] > 0)
        if codes[start] == 0 or specific + 1 < ends:
            continue
        mass, missed = table[AT_START, codes[start]], 0
        for last in range(start + 1, start + longest):
            missed += cuts[last] == CUT
            if codes[last] == 0 or missed > most_missed:
                break
            if last + 1 - start >= shortest and specific + (cuts[last + 1] > 0) >= ends:
                if count < len(stretches):
                    stretches[count] = start * SPAN + last + 1 - start
                    masses[count] = mass + table[AT_END, codes[last]]
                count += 1
            mass += table[INSIDE, codes[last]]
        if count > limit:
            break
    return count


@inner
def is_peptide(proteome: Proteome, start: int, stop: int) -> bool:
    """Whether the digestion yields this stretch."""
    cuts, missed = proteome.cuts, 0
    if int(cuts[start] > 0) + int(cuts[stop] > 0) < proteome.ends:
        return False
    for at in range(start + 1, stop):
        missed += cuts[at] == CUT
    return missed <= proteome.missed and proteome.min_length <= stop - start <= proteome.max_length


@kernel
def occurrences(proteome: Proteome, positions: Array, codes: Array) -> Array:
    """Those of the positions where the digestion yields a peptide with these codes."""
    found = np.empty(len(positions), np.int64)
    count = 0
    for start in positions:
        same = 0
        while same < len(codes) and proteome.codes[start + same] == codes[same]:
            same += 1
        if same == len(codes) and is_peptide(proteome, start, start + same):
            found[count] = start
            count += 1
    return found[:count]


@inner
def _flank_ends(
    proteome: Proteome,
    edge: int,
    step: int,
    flank: float,
    extras: Array,
    tolerance: float,
    reach: float,
    out: Array,
) -> tuple[int, bool]:
    """Walk away from a tag's outermost residue, listing where the peptide might end.

    Each row of `out` gets a boundary, and 1 if the mass up to it does not fit the flank but is
    within `reach`. Returns the count, and whether any fits.
    """
    codes, cuts, table = proteome.codes, proteome.cuts, proteome.masses
    place = AT_START if step < 0 else AT_END
    count, fitted, mass, at = 0, False, 0.0, edge
    while count < len(out) and mass + extras[0] <= flank + tolerance + reach:
        boundary = at + (step > 0)
        if proteome.ends < 2 or cuts[boundary] > 0:
            lacking = flank - mass - table[place, codes[at]] + table[INSIDE, codes[at]]
            fits = at == edge and flank == 0.0
            if extras[0] - tolerance <= lacking <= extras[-1] + tolerance:
                for extra in extras:
                    fits |= abs(lacking - extra) <= tolerance
            if fits or abs(lacking) <= reach:
                out[count, 0], out[count, 1] = boundary, not fits
                count, fitted = count + 1, fitted or fits
        at += step
        if codes[at] == 0:
            break
        mass += table[INSIDE, codes[at]]
    return count, fitted


@kernel
def around_tag(
    proteome: Proteome,
    positions: Array,
    length: int,
    flanks: tuple[float, float],
    extras: Array,
    tolerance: float,
    misfits: int,
    max_shift: float,
) -> Array:
    """The peptides that hold a tag at one of the positions, with at most `misfits` flanks off."""
    found = [np.int64(0) for _ in range(0)]
    lefts, rights = np.empty((SPAN, 2), np.int64), np.empty((SPAN, 2), np.int64)
    reach = max_shift if misfits else 0.0
    for at in positions:
        n_left, fitted = _flank_ends(proteome, at, -1, flanks[0], extras, tolerance, reach, lefts)
        if n_left == 0 or not (fitted or misfits):
            continue
        edge = at + length - 1
        n_right, _ = _flank_ends(proteome, edge, 1, flanks[1], extras, tolerance, reach, rights)
        for i in range(n_left):
            for j in range(n_right):
                start, stop = lefts[i, 0], rights[j, 0]
                if lefts[i, 1] + rights[j, 1] <= misfits and is_peptide(proteome, start, stop):
                    found.append(start * SPAN + stop - start)
    stretches = np.empty(len(found), np.int64)
    for i, stretch in enumerate(found):
        stretches[i] = stretch
    return stretches
