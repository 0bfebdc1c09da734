from dataclasses import replace
from functools import partial

import numpy as np

from novorlike.formats import read_labelled
from novorlike.learning.examples import Mix, Source
from novorlike.learning.gaps import gap_examples
from novorlike.learning.library import gather_library
from novorlike.learning.stages import Fitter
from novorlike.sequencing.model import Model
from novorlike.sequencing.stages.gap_weights import GAP_WEIGHTS, UNTRAINED_GAP_WEIGHTS


def test_a_score_that_ignores_the_peaks_learns_to_heed_them(simulated_mgf):
    library, blind = (
        gather_library("run", read_labelled(simulated_mgf)),
        UNTRAINED_GAP_WEIGHTS.copy(),
    )
    blind.view(GAP_WEIGHTS)["strongest"] = 0
    mix, rng = Mix([Source(library, 1, False, ("mutate",))]), np.random.default_rng(0)
    model = replace(Model.load("highres"), gap_weights=blind)
    fitter = Fitter(model, mix, ("fit",), rng)
    fitter.gaps(200, penalty=100)
    terms, sizes = mix.collect(partial(gap_examples, model), ("confidence", "test"), 100, rng)
    starts = np.cumsum(sizes) - sizes

    def share_first(weights):
        scores = terms @ weights
        return np.mean(np.maximum.reduceat(scores, starts) == scores[starts])

    assert len(sizes) > 200
    assert share_first(blind) < 0.5 < 0.8 < share_first(fitter.model.gap_weights)
