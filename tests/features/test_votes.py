"""The tally of a pool's votes, against matching each pair of candidates as the evaluation does."""

import numba
import numpy as np
import pytest

from novorlike.chemistry.alphabet import spell
from novorlike.evaluation.matching import match_residues
from novorlike.features.votes import (
    ON_CUT,
    SHARP,
    SOFT,
    TALLY,
    count_votes,
    look_up_votes,
    rank_pool,
)
from novorlike.sequencing.effort import Round
from tests.features.twins import SCENES, drafted, tokens_of


@numba.njit
def vote(pool, count, c, tallies):
    keys, order = np.empty(count), np.empty(count, np.int64)
    rank_pool(pool, count, keys, order)
    count_votes(pool, count, keys, order, tallies[0])
    return look_up_votes(pool[c], tallies[0])


@pytest.mark.parametrize("scene", SCENES)
def test_votes_are_the_weights_of_the_rivals_that_match(scene):
    pipeline, tallies, masses = drafted(scene), np.zeros(1, TALLY), set()
    pipeline.refine(Round(leaders=2, stretches=10, new=20))
    pipeline.score()
    pipeline.pool["score"] /= 4  # so that more rivals count
    for q in np.flatnonzero(pipeline.counts):
        pool = pipeline.pool[q, : pipeline.counts[q]]
        peptides = [spell([pipeline.tables.tokens[t] for t in tokens_of(each)]) for each in pool]
        behind = pool["score"].astype(float) - pool["score"].max()
        rivals = [c for c in np.argsort(-behind, kind="stable")[:60] if behind[c] > -14]
        sharp, soft = (np.exp(share * behind[rivals]) for share in (1, 0.4))
        masses.add(len({round(peptides[c].mass) for c in rivals}))
        for c in range(0, len(pool), 7):
            mean, own = vote(pool, len(pool), c, tallies), peptides[c]
            votes = tallies["votes"][0, :, : len(own)]
            matches = np.array([match_residues(own, peptides[other]) for other in rivals])
            assert votes[SHARP] == pytest.approx(sharp @ matches / sharp.sum())
            assert votes[SOFT] == pytest.approx(soft @ matches / soft.sum())
            assert mean == pytest.approx(votes[SHARP].mean())
            cuts = pool["prefix"][c, : len(own), None]
            shared = [
                (abs(cuts - pool["prefix"][r, : len(peptides[r]) + 1]) < 0.5).any(axis=1)
                for r in rivals
            ]
            assert votes[ON_CUT] == pytest.approx(sharp @ np.array(shared) / sharp.sum())
    assert max(masses) > 1  # some rivals could agree only from the C-terminus
