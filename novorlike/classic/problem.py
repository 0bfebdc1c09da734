"""What the dynamic programmes are asked, and what they answer."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from novorlike.chemistry.ions import B, IonType, Y
from novorlike.classic.peaks import MAX_MASS, Floats, Integers, Peaks
from novorlike.errors import SettingsError
from novorlike.jit import inner

MAX_CELLS = 20_000_000
# Above this many daltons, nearly every mass near a peptide's is some peptide's.
DENSE_MASS = 1200

Table = NDArray[np.float32]  # a score for each cell: millions of them, so 32 bits

# Rows of `Problem.bonus`.
AT_START, INSIDE, AT_END = range(3)


class Path(NamedTuple):
    """A peptide as positions in the list of residue masses, N-terminus first."""

    residues: tuple[int, ...]
    score: float


class Problem(NamedTuple):
    """Find chains of two or more residues that weigh from `lightest` to `heaviest` cells.

    Masses are counted in whole cells of `1 / scale` daltons.
    """

    steps: Integers  # the residue masses
    bonus: Floats  # added for a residue at the start, inside or at the end; -inf forbids it
    mass: float  # the summed residue mass in daltons, as measured
    lightest: int
    heaviest: int
    scale: float

    @classmethod
    def of(
        cls,
        residues: ArrayLike,
        mass: float,
        tolerance: float = 0.5,
        scale: float = 1000.0,
        bonus: ArrayLike = 0.0,
    ) -> "Problem":
        """Residues that sum to `mass` within `tolerance` Da; a `scale` of 1 is nominal."""
        masses = np.asarray(residues, dtype=np.float64).ravel()
        if not (len(masses) and masses.min() >= 20 and masses.max() <= MAX_MASS):
            raise SettingsError(f"Give one or more residue masses, from 20 to {MAX_MASS:g} Da.")
        if not (mass > 0 and 0 <= tolerance <= 50 and mass <= MAX_MASS):
            raise SettingsError(f"Give a mass up to {MAX_MASS:g} Da and a tolerance up to 50 Da.")
        if not 0.5 <= scale <= MAX_CELLS / max(mass, DENSE_MASS):
            raise SettingsError(f"scale must be at least 0.5 and give at most {MAX_CELLS:,} cells.")
        return cls(
            np.rint(masses * scale).astype(np.int64),
            np.zeros((3, len(masses))) + np.asarray(bonus, dtype=np.float64),
            float(mass),
            round((mass - tolerance) * scale),
            round((mass + tolerance) * scale),
            float(scale),
        )

    def reachable(self) -> NDArray[np.int32]:
        """For each cell, how many lower cells are the mass of some chain: see `can_finish`."""
        return _reachable(tuple(self.steps.tolist()), math.ceil(DENSE_MASS * self.scale))


@functools.lru_cache(maxsize=4)
def _reachable(steps: tuple[int, ...], size: int) -> NDArray[np.int32]:
    found = np.zeros(size + max(steps) + min(steps), dtype=bool)
    found[list(steps)] = True
    for start in range(0, size, min(steps)):
        block = found[start : start + min(steps)]
        for step in steps:
            found[start + step : start + step + len(block)] |= block
    return np.concatenate([[0], np.cumsum(found[:size])]).astype(np.int32)


@inner
def can_finish(problem: Problem, reachable: NDArray[np.int32], used: int) -> bool:
    """Whether one or more further residues can bring `used` cells to the peptide's mass."""
    low, high = max(problem.lightest - used, 0), problem.heaviest - used + 1
    return high >= len(reachable) or (high > 0 and reachable[high] > reachable[low])


@inner
def cells_near(problem: Problem, mass: float, tolerance: float) -> tuple[int, int]:
    """The range of cells within `tolerance` of a mass, the empty chain's left out."""
    low = math.ceil((mass - tolerance) * problem.scale)
    high = math.floor((mass + tolerance) * problem.scale)
    return max(low, 1), min(high, problem.heaviest) + 1


def explained_weight(
    peaks: Peaks, residues: Sequence[float], ions: Sequence[IonType] = (B, Y)
) -> float:
    """The summed weight of the peaks that a peptide's ions match, each peak counted once.

    The ions that hold every residue count too.
    """
    wanted = [ion.mz(m) for ion in ions for m in np.cumsum(residues[:: 1 if ion.prefix else -1])]
    distance = np.abs(np.subtract.outer(np.array(wanted), peaks.mz))
    return float(peaks.weight[(distance <= peaks.tolerance).any(axis=0)].sum())
