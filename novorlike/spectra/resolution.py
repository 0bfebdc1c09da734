"""Telling an ion trap's spectrum from an exact one, with no peptide known.

Fragments lie a residue, a small loss or an isotope apart, or sum to the precursor. An exact
instrument hits those distances within thousandths of a dalton, where a trap scatters by tenths and
never shows two peaks close together. `training/resolution.py` fits the weights of these counts.
"""

import functools
import json
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import numpy as np

from novorlike.chemistry.masses import (
    AMMONIA,
    CARBON_MONOXIDE,
    ISOTOPE_STEP,
    LETTERS,
    PROTON,
    RESIDUE_MASS,
    WATER,
    neutral_mass,
)
from novorlike.jit import Array, kernel
from novorlike.spectra.spectrum import Spectrum

RESIDUES = tuple(RESIDUE_MASS[letter] for letter in LETTERS)

_SMALL_STEPS = np.array([ISOTOPE_STEP, AMMONIA, WATER, CARBON_MONOXIDE])
_MISSES = np.array([0.005, 0.012, 0.025, 0.06, 0.16, 0.35])  # Th: the upper ends of the bins
_PEAKS, _LADDER_PEAKS = 80, 30  # residues have so many masses that weaker peaks match by chance
_CLOSE = 0.25  # Th: no trap parts peaks this near
_STRONGEST = 14  # peaks, whose pairs are counted again: in a sparse spectrum the rest are noise
# The counts' places.
_LADDER, _SMALL, _STRONG, _WHOLE, _CLOSE_PAIRS = range(0, 5 * len(_MISSES), len(_MISSES))


class Spacing(NamedTuple):
    """What the distances between a spectrum's strong peaks show."""

    low_odds: float  # the log odds of an ion trap
    ladder: float  # pairs about one residue apart: the more, the easier it is to read


@kernel
def _count_pairs(mz: Array, residues: Array, whole: float) -> Array:
    """`mz` comes strongest first, and complementary ions sum to `whole`."""
    counts = np.zeros(_CLOSE_PAIRS + 1)
    for i in range(len(mz)):
        for j in range(i):
            for k in range(len(_MISSES) if i < _LADDER_PEAKS else 0):
                if abs(mz[i] + mz[j] - whole) < _MISSES[k]:
                    counts[_WHOLE + k] += 1
                    break
            gap, miss, first = abs(mz[i] - mz[j]), 1.0, _SMALL
            if gap < _SMALL_STEPS[-1] + 1:
                counts[_CLOSE_PAIRS] += 0 < gap < _CLOSE
                for step in _SMALL_STEPS:
                    miss = min(miss, abs(gap - step))
            elif i < _LADDER_PEAKS and gap < residues[-1] + 1:
                first = _LADDER
                for step in residues:
                    miss = min(miss, abs(gap - step))
            for k in range(len(_MISSES)):
                if miss < _MISSES[k]:
                    counts[first + k] += 1
                    counts[_STRONG + k] += i < _STRONGEST
                    break
    return counts


def pair_counts(spectrum: Spectrum, residues: Sequence[float] = RESIDUES) -> Array:
    """Pairs of strong peaks, by kind of distance and by how far they miss it."""
    strongest = np.argsort(-spectrum.intensity, kind="stable")[:_PEAKS]
    whole = neutral_mass(spectrum.precursor_mz, (spectrum.charges or (2,))[0]) + 2 * PROTON
    mz = np.asarray(spectrum.mz[strongest], float)
    return _count_pairs(mz, np.array(sorted(residues)), float(whole))


def exact_steps(spectrum: Spectrum, residues: Sequence[float]) -> int:
    """How many pairs of strong peaks lie one of these residues apart, to an exact analyser."""
    return int(pair_counts(spectrum, residues)[_LADDER : _LADDER + 2].sum())


@functools.cache
def _weights() -> Array:
    text = resources.files(__package__).joinpath("resolution.json").read_bytes()
    return np.array(json.loads(text)["weights"])


@functools.lru_cache(maxsize=8)  # a live run asks twice
def spacing(spectrum: Spectrum, residues: tuple[float, ...] = RESIDUES) -> Spacing:
    """Judge a spectrum of a peptide made of residues with these masses."""
    counts = pair_counts(spectrum, residues)
    return Spacing(float(np.sqrt(counts) @ _weights()), float(counts[_LADDER : _SMALL - 1].sum()))


def is_low_resolution(spectra: Sequence[Spectrum]) -> bool:
    """Whether most of some spectra are an ion trap's."""
    return bool(spectra) and bool(np.median([spacing(each).low_odds for each in spectra]) > 0)
