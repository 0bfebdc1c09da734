import itertools

import numba
import numpy as np
import pytest

from novorlike.features.records import EDGE, NODE
from novorlike.learning.losses import path_gradients
from novorlike.sequencing.stages.paths import MAX_RIVALRIES, STATE, STEP, best_paths, trace


@numba.njit
def programme(nodes, edges, scores, steps, states, best):
    count = best_paths(nodes, edges, scores, steps, states, np.empty(MAX_RIVALRIES), 1e9)
    return count, trace(edges, steps, len(nodes) - 1, 0, best)


def random_graph(rng, size=10):
    pairs = [(i, j) for j in range(size) for i in range(j) if j == i + 1 or rng.random() < 0.5]
    edges = np.array([(i, j, 0, 0) for i, j in pairs], EDGE)
    number = {pair: e for e, pair in enumerate(pairs)}
    paths = {}
    for visited in itertools.product((False, True), repeat=size - 2):
        path = (0, *itertools.compress(range(1, size), visited), size - 1)
        if all(pair in number for pair in itertools.pairwise(path)):
            paths[path] = [number[pair] for pair in itertools.pairwise(path)]
    return edges, rng.normal(0.5, 1, len(edges)).astype(np.float32), paths


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize(("rivalries", "keep"), [(0, 5), (3, 256)])
def test_the_programme_equals_brute_force(seed, rivalries, keep):
    rng = np.random.default_rng(seed)
    edges, scores, paths = random_graph(rng)
    nodes = np.zeros(10, NODE)
    nodes["rival"], nodes["site"]["logit"] = -1, rng.uniform(-3, 3, 10)
    rivals = rng.permutation(np.arange(1, 9))[: 2 * rivalries].reshape(-1, 2)
    nodes["rival"][rivals] = rivals[:, ::-1]

    def total(path):
        shared = [nodes["site"]["logit"][pair].min() for pair in rivals if set(pair) <= set(path)]
        return scores[paths[path]].sum() - sum(0.5 * (logit + 4.5) for logit in shared)

    steps, best = np.zeros((10, keep), STEP), np.zeros(10, np.int64)
    count, length = programme(nodes, edges, scores, steps, np.zeros(10, STATE), best)
    expected = sorted(map(total, paths), reverse=True)[:keep]
    assert steps["score"][-1, :count] == pytest.approx(expected, abs=1e-4)
    assert best[:length][::-1].tolist() == paths[max(paths, key=total)]


def test_path_gradients_equal_sums_over_every_path():
    rng = np.random.default_rng(0)
    edges, scores, paths = random_graph(rng)
    rewards = rng.uniform(0.1, 5, len(edges)).astype(np.float32)
    uses = np.array([np.isin(np.arange(len(edges)), path) for path in paths.values()], float)
    now, wanted = np.exp(uses @ scores), np.exp(uses @ (scores + np.log(rewards)))
    expected = (now / now.sum() - wanted / wanted.sum()) @ uses
    gradient, _ = path_gradients(edges, np.array([0, len(edges)]), rewards, scores)
    assert gradient == pytest.approx(expected, abs=1e-5)
