"""What a spectrum says for any token or cleavage, in a form that is quick to look up.

Filling gaps asks after tens of thousands of masses, so each whole mass keeps only its best peak.
"""

import numpy as np

from novorlike.chemistry.alphabet import MAX_TOKENS
from novorlike.chemistry.ions import MAIN_IONS, PREFIX_ION_2
from novorlike.chemistry.masses import PROTON
from novorlike.features.layout import require_fit
from novorlike.jit import Array, Record, inner, kernel
from novorlike.sequencing.stages.gap_weights import GAP_WEIGHTS
from novorlike.spectra.peaks import MAX_PEAKS, find_near, window
from novorlike.spectra.precursor import whole_mass

_WHOLE_MASSES = 4096  # heavier ones wrap round
_SUFFIX, _PREFIX = range(2)

# A peak read as one of the main ions: the mass that it gives, one over its window, its evidence on
# a fixed scale, and its worth under the weights.
_READING = np.dtype([("mass", "f4"), ("sharpness", "f4"), ("evidence", "f4"), ("worth", "f4")])
HINTS = np.dtype(
    [
        ("weights", GAP_WEIGHTS),
        ("bonus", "f4", MAX_TOKENS),  # by token: for its letter, modification and immonium ion
        ("reading", _READING, MAIN_IONS * MAX_PEAKS + 1),  # the first is empty
        ("best", "u2", (2, _WHOLE_MASSES)),  # the reading for each suffix and prefix mass
    ],
    align=True,
)
require_fit(HINTS["best"], MAIN_IONS * MAX_PEAKS, "Readings of peaks")

# An immonium ion shows that a residue is present, but not where, so its reward is capped.
_IMMONIUM_WEIGHT, _MOST_FOR_IMMONIUM = 2, 1.0
# Any peak counts for something, even one that made no site. The whole is discounted, as the site
# that a peak made need not be this cleavage, and more at the edge of its window.
_ANY_PEAK, _PER_WEIGHT, _DISCOUNT, _EDGE_OF_WINDOW = 0.3, 1.5, 0.9, 0.3
_FAINT = 0.3  # evidence under which a cleavage counts as unseen
_USUAL, _STRONG = 1.0, 4.0  # a side's strength is its evidence, capped, less the usual

Strength = tuple[float, float]  # of a cleavage's suffix and prefix ions


@inner
def _note(
    hints: Record, number: int, side: int, mass: float, width: float, evidence: float
) -> None:
    reading = hints.reading[number]
    reading.mass, reading.sharpness, reading.evidence = mass, 1 / width, evidence
    for whole in range(whole_mass(mass - width), whole_mass(mass + width) + 1):
        at = whole & (_WHOLE_MASSES - 1)
        known = np.int64(hints.best[side, at])
        hints.best[side, at] = number if evidence > hints.reading[known].evidence else known


@inner
def _worth(weights: Record, peaks: Record, ion: int, k: int) -> float:
    contested = np.float32(0)
    for other in range(MAIN_IONS):
        contested = max(contested, peaks.belief[other, k] * np.float32(other != ion))
    return (
        weights.found
        + weights.weight * peaks.weight[k]
        + weights.site * peaks.support[ion, k]
        + weights.belief * peaks.belief[ion, k]
        + weights.contested * contested
    )


@kernel
def gather_hints(spectra: Array, tables: Array, weights: Array) -> Array:
    """A HINTS record for each spectrum, once its graphs are scored."""
    table, every = tables[0], np.zeros(len(spectra), HINTS)
    for s in range(len(spectra)):
        peaks, hints, count, own = spectra[s], every[s], 0, weights[0]
        hints.weights = own
        for t in range(table.count):
            immonium = _IMMONIUM_WEIGHT * peaks.amplitude[find_near(peaks, table.immonium[t])]
            hints.bonus[t] = (
                own.letter[table.letter[t]]
                + own.modification * table.modification_prior[t]
                + own.immonium * min(immonium, _MOST_FOR_IMMONIUM)
            )
        for ion in range(MAIN_IONS):
            z, spare = table.ion_charge[ion], peaks.charge > 2
            usual = z == 1 or (spare and ion != PREFIX_ION_2)
            for k in range(1, peaks.count + 1):
                evidence = peaks.support[ion, k] + usual * (
                    _ANY_PEAK + _PER_WEIGHT * peaks.weight[k]
                )
                if evidence > 0:
                    mass, count = (peaks.mz[k] - PROTON) * z - table.ion_offset[ion], count + 1
                    width = z * window(peaks, peaks.mz[k])
                    _note(hints, count, table.ion_is_prefix[ion], mass, width, _DISCOUNT * evidence)
                    hints.reading[count].worth = _worth(own.ion[ion], peaks, ion, k) + (
                        _worth(own.ion_spare_proton[ion], peaks, ion, k) if spare else 0
                    )
    return every


@inner
def _side(hints: Record, side: int, mass: float) -> tuple[float, float]:
    """The evidence and the worth of the peak, if any, that gives a prefix or suffix this mass."""
    reading = hints.reading[hints.best[side, whole_mass(mass) & (_WHOLE_MASSES - 1)]]
    error = ((mass - reading.mass) * reading.sharpness) ** 2
    inside = np.float64(error < 1)
    return (
        reading.evidence * (1 - _EDGE_OF_WINDOW * error) * inside,
        (reading.worth + hints.weights.error * error) * inside,
    )


@inner
def cleavage_support(hints: Record, prefix: float, suffix: float) -> tuple[float, Strength]:
    """What a cleavage adds to a string's score, and its strength."""
    (one, worth), (other, more) = _side(hints, _SUFFIX, suffix), _side(hints, _PREFIX, prefix)
    weights, strongest = hints.weights, max(one, other)
    merit = weights.cleavage + weights.strongest * strongest + weights.unseen * (strongest < _FAINT)
    return merit + worth + more, (min(one, _STRONG) - _USUAL, min(other, _STRONG) - _USUAL)


@inner
def flank_merit(hints: Record, letter: int, left: Strength, right: Strength) -> float:
    """How well a residue suits the cleavages beside it: P follows a strong one, for instance."""
    before, after = hints.weights.left, hints.weights.right
    return (
        before.suffix[letter] * left[0]
        + before.prefix[letter] * left[1]
        + after.suffix[letter] * right[0]
        + after.prefix[letter] * right[1]
    )
