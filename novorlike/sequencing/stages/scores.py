"""The trees of a cut, in one kernel: the glue between them would cost a lone spectrum dear."""

import math

import numpy as np

from novorlike.chemistry.ions import MAIN_IONS
from novorlike.features.cuts import CUT_ROW, PREDICTED_ROW
from novorlike.jit import Array, kernel
from novorlike.spectra.numeric import code, logit_code
from novorlike.trees.ensemble import Grouped, add_trees, in_blocks, transpose

SITE_BASELINE = -3.0  # the log odds of a site before any tree
_FIRST_PREDICTED = CUT_ROW.itemsize - PREDICTED_ROW.itemsize
_SITE, _CUT = MAIN_IONS, MAIN_IONS + 1  # their trees follow those of the ions' intensities


@kernel
def score_cuts(cuts: Array, rows: Array, matrix: Array, trees: tuple[Grouped, ...]) -> None:
    """Complete new cuts and their rows, of which `matrix` is the bytes, and score them."""
    blocks, scores = in_blocks(matrix), np.zeros((len(trees), len(rows)), np.float32)
    for k in range(_CUT):
        add_trees(scores[k], blocks, trees[k])
    for n in range(len(rows)):
        cut, row, total = cuts[n], rows[n].predicted, 0.0
        cut.site.logit = scores[_SITE, n] + np.float32(SITE_BASELINE)
        row.site_logit = logit_code(cut.site.logit)
        for ion in range(MAIN_IONS):
            amplitude = max(scores[ion, n], 0.0)
            cut.expected[ion] = amplitude
            row.expected[ion] = code(200 * math.sqrt(amplitude))
            row.surprise[ion] = code(128 + 120 * (cut.observed[ion] - amplitude))
            total += amplitude
        row.total_expected = code(100 * total)
    transpose(matrix, blocks, np.int64(_FIRST_PREDICTED))
    add_trees(scores[_CUT], blocks, trees[_CUT])
    for n in range(len(rows)):
        cuts[n].score = scores[_CUT, n]
