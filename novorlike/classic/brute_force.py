"""Every peptide of a mass: how many there are, and a search that tries them all."""

import heapq
from collections.abc import Callable, Iterator, Sequence

from novorlike.classic.peaks import MAX_MASS
from novorlike.classic.problem import Path
from novorlike.classic.subpeptides import INTEGER_MASSES
from novorlike.errors import SettingsError


def count_peptides(mass: int, residues: Sequence[int] = INTEGER_MASSES) -> int:
    """How many sequences of integer residue masses sum to `mass`."""
    if not 0 <= mass <= MAX_MASS or not all(value == int(value) for value in (mass, *residues)):
        raise SettingsError(f"Counting needs whole masses, from 0 to {MAX_MASS:g}.")
    if min(residues, default=1) < 1:
        raise SettingsError("Residue masses must be above 0.")
    counts = [1]
    for total in range(1, int(mass) + 1):
        counts.append(sum(counts[total - int(step)] for step in residues if step <= total))
    return counts[-1]


def brute_force_paths(
    residues: Sequence[float],
    mass: float,
    score: Callable[[tuple[int, ...]], float],
    tolerance: float = 0.5,
    top: int = 1,
    limit: int = 5_000_000,
) -> list[Path]:
    """The best of all peptides whose residues sum to `mass`, by any score.

    `score` is given positions in `residues`. Time is exponential in the mass, so the search
    refuses to go past `limit` prefixes.
    """
    if not min(residues, default=0) > 0:
        raise SettingsError("Give one or more residue masses, all above 0.")

    def peptides() -> Iterator[Path]:
        stack: list[tuple[tuple[int, ...], float]] = [((), 0.0)]
        for _ in range(limit):
            if not stack:
                return
            chain, used = stack.pop()
            if chain and used >= mass - tolerance:
                yield Path(chain, score(chain))
            for residue, step in enumerate(residues):
                if used + step <= mass + tolerance:
                    stack.append(((*chain, residue), used + step))
        if stack:
            raise SettingsError(
                f"A mass of {mass:g} has over {limit:,} prefixes. Use a dynamic programme."
            )

    return heapq.nlargest(top, peptides(), key=lambda path: path.score)
