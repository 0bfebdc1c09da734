"""What a spectrum says for any token or cleavage, in a form that is quick to look up.

Filling gaps asks after tens of thousands of masses, so each whole mass keeps only its best peak.
"""

import numpy as np

from novorlike.chemistry.alphabet import MAX_TOKENS
from novorlike.chemistry.ions import MAIN_IONS, PREFIX_ION_2
from novorlike.chemistry.masses import PROTON
from novorlike.features.layout import require_fit
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.peaks import MAX_PEAKS, find_near, window
from novorlike.spectra.precursor import whole_mass

_WHOLE_MASSES = 4096  # heavier ones wrap round
_SUFFIX, _PREFIX = range(2)

# A peak read as one of the main ions: the mass that it gives, one over its window, and its worth.
_READING = np.dtype([("mass", "f4"), ("sharpness", "f4"), ("evidence", "f4")])
HINTS = np.dtype(
    [
        ("bonus", "f4", MAX_TOKENS),  # by token: its modification prior and immonium evidence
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
_TOLL = 0.5  # of every cleavage, since a longer string has more chances to meet a peak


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


@kernel
def gather_hints(spectra: Array, tables: Array) -> Array:
    """A HINTS record for each spectrum, once its sites are scored."""
    table, every = tables[0], np.zeros(len(spectra), HINTS)
    for s in range(len(spectra)):
        peaks, hints, count = spectra[s], every[s], 0
        for t in range(table.count):
            immonium = _IMMONIUM_WEIGHT * peaks.amplitude[find_near(peaks, table.immonium[t])]
            hints.bonus[t] = table.modification_prior[t] + min(immonium, _MOST_FOR_IMMONIUM)
        for ion in range(MAIN_IONS):
            z = table.ion_charge[ion]
            usual = z == 1 or (peaks.charge > 2 and ion != PREFIX_ION_2)  # with a proton to spare
            for k in range(1, peaks.count + 1):
                evidence = peaks.support[ion, k] + usual * (
                    _ANY_PEAK + _PER_WEIGHT * peaks.weight[k]
                )
                if evidence > 0:
                    mass, count = (peaks.mz[k] - PROTON) * z - table.ion_offset[ion], count + 1
                    width = z * window(peaks, peaks.mz[k])
                    _note(hints, count, table.ion_is_prefix[ion], mass, width, _DISCOUNT * evidence)
    return every


@inner
def _evidence(hints: Record, side: int, mass: float) -> float:
    reading = hints.reading[hints.best[side, whole_mass(mass) & (_WHOLE_MASSES - 1)]]
    error = ((mass - reading.mass) * reading.sharpness) ** 2
    return reading.evidence * (1 - _EDGE_OF_WINDOW * error) * (error < 1)


@inner
def cleavage_support(hints: Record, prefix: float, suffix: float) -> float:
    """The evidence of the best site that shares a main ion with this cleavage, less the toll."""
    return max(_evidence(hints, _SUFFIX, suffix), _evidence(hints, _PREFIX, prefix)) - _TOLL
