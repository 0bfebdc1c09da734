"""The composition prior: how likely a residue is after the two before it."""

from collections.abc import Iterable

import numpy as np

from novorlike.chemistry.enzymes import Enzyme
from novorlike.chemistry.masses import LETTERS
from novorlike.features.tables import PRIOR_SHAPE, START, UNKNOWN
from novorlike.jit import Array

_INDEX = {letter: k for k, letter in enumerate(LETTERS)} | {"I": LETTERS.index("L")}


def fit_prior(peptides: Iterable[tuple[str, Enzyme]], base: Array | None = None) -> Array:
    """Smoothed log probabilities, from distinct sequences; with `base`, a shift of that prior.

    What the enzyme imposes is left out, so that it can be added for whichever one is used: the
    residue at a cut end is counted alone, in no context.
    """
    counts, everywhere = np.zeros(PRIOR_SHAPE), np.zeros(len(LETTERS))
    for sequence, enzyme in peptides:
        letters = [START, START, *(_INDEX.get(letter, _INDEX["C"]) for letter in sequence)]
        np.add.at(everywhere, letters[2:], 1)
        for k in range(2 + bool(enzyme.before), len(letters) - bool(enzyme.after)):
            counts[letters[k - 2], letters[k - 1], letters[k]] += 1
    if base is not None:
        expected = np.exp(base[UNKNOWN, UNKNOWN])
        shifted = np.exp(base) * (everywhere + 1500 * expected) / expected
        return np.log(shifted / shifted.sum(axis=2, keepdims=True)).astype(np.float32)

    def smoothed(observed: Array, fallback: Array, strength: float) -> Array:
        return (observed + strength * fallback) / (observed.sum(-1, keepdims=True) + strength)

    even = np.full(len(LETTERS), 1 / len(LETTERS))
    single = smoothed(counts.sum(axis=(0, 1)), even, 200)
    double = smoothed(counts.sum(axis=0), single, 600)
    triple = smoothed(counts, double, 1200) * smoothed(everywhere, even, 200) / single
    return np.log(triple / triple.sum(axis=2, keepdims=True)).astype(np.float32)
