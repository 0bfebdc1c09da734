"""Chains and rings as tuples of residue masses: their spectra, their symmetries, their names."""

import itertools
from collections.abc import Iterator, Sequence

from novorlike.chemistry.masses import LETTERS, RESIDUE_MASS
from novorlike.chemistry.peptide import Peptide

Chain = tuple[float, ...]

EXACT_MASSES: Chain = tuple(RESIDUE_MASS[letter] for letter in LETTERS)
INTEGER_MASSES = tuple(sorted({round(mass) for mass in EXACT_MASSES}))

# Where letters share a mass, the first here is the one printed.
_PREFERENCE = "KL" + LETTERS.replace("K", "").replace("L", "") + "I"


def residue_masses(peptide: str | Peptide, integer: bool = False) -> Chain:
    """The residue masses of a ProForma peptide, monoisotopic or rounded to whole daltons."""
    masses = (Peptide.parse(peptide) if isinstance(peptide, str) else peptide).residue_masses()
    return tuple(round(mass) if integer else mass for mass in masses)


def theoretical_spectrum(chain: Sequence[float], cyclic: bool = False) -> list[float]:
    """The distinct masses of all contiguous pieces, the whole included, in ascending order."""
    sums = list(itertools.accumulate(chain, initial=0))
    pieces = [end - start for start, end in itertools.combinations(sums, 2)]
    if cyclic:
        pieces += [sums[-1] - piece for piece in pieces]
    # Rounding merges sums that differ only in the order of their additions.
    return sorted({round(piece, 7) for piece in pieces} - {0})


def canonical(chain: Sequence[float], cyclic: bool = False) -> Chain:
    """One form for a chain and its reverse, or for all rotations and reflections of a ring."""
    turns = range(len(chain) if cyclic else 1)
    return min((*way[turn:], *way[:turn]) for way in (chain, chain[::-1]) for turn in turns)


def _names(mass: float) -> list[str]:
    letters = [
        letter
        for letter in _PREFERENCE
        if abs(mass - RESIDUE_MASS[letter]) < 1e-4 or mass == round(RESIDUE_MASS[letter])
    ]
    return letters or [f"X[+{mass:.3f}".rstrip("0").rstrip(".") + "]"]


def spellings(chain: Sequence[float]) -> Iterator[str]:
    """Every way to write a chain; a mass that no standard residue has is written `X[+72]`.

    The first has L for I or L and, with integer masses, K for K or Q.
    """
    return map("".join, itertools.product(*map(_names, chain)))
