import itertools

import numba
import numpy as np
import pytest

from novorlike.chemistry.masses import LETTERS
from novorlike.features.records import EDGE, NODE
from novorlike.features.tables import UNKNOWN
from novorlike.learning.losses import path_gradients
from novorlike.sequencing.stages.fill import FILLS, GAP, MAX_BEAM, MAX_FILLS, fill_gap
from novorlike.sequencing.stages.hints import gather_hints
from novorlike.sequencing.stages.paths import MAX_RIVALRIES, STATE, STEP, best_paths, trace
from novorlike.spectra.spectrum import Spectrum


@numba.njit
def programme(nodes, edges, scores, steps, states, best):
    count = best_paths(nodes, edges, scores, steps, states, np.empty(MAX_RIVALRIES), 1e9)
    return count, trace(edges, steps, len(nodes) - 1, 0, best)


@numba.njit
def fill(hints, tables, gaps, fills):
    fill_gap(hints[0], tables[0], gaps[0], fills[0])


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


@pytest.mark.parametrize("mass", [113.084, 114.043, 128.059, 186.064, 200.116, 229.106, 242.138])
def test_filling_a_small_gap_equals_brute_force(pipeline_of, mass):
    search = pipeline_of(Spectrum(np.array([1900.0, 1910, 1920]), np.ones(3), 1000.0, (2,)))
    table, masses = search.tables.array[0], [token.mass for token in search.tables.tokens]
    expected = {}
    for string in itertools.chain(*(itertools.product(range(20), repeat=n) for n in range(1, 5))):
        error = (mass - sum(masses[t] for t in string)) / 0.01
        if abs(error) <= 1:
            letters = [
                UNKNOWN,
                UNKNOWN,
                *(LETTERS.index(search.tables.tokens[t].letter) for t in string),
            ]
            prior = sum(table["prior"][tuple(letters[k : k + 3])] for k in range(len(string)))
            prior += table["uncut_prior"][list(string)].sum()
            expected[string] = prior + table["modification_prior"][list(string)].sum()
            expected[string] -= 3 * error**2 + 0.5 * (len(string) - 1)
    gaps, fills = np.zeros(1, GAP), np.zeros(1, FILLS)
    gaps["second_before"] = gaps["before"] = gaps["after"] = UNKNOWN
    gaps["mass"], gaps["width"], gaps["prefix"], gaps["suffix"] = mass, 0.01, 300, 900
    gaps["beam"], gaps["most"] = MAX_BEAM, MAX_FILLS
    fill(gather_hints(search.spectra, search.tables.array), search.tables.array, gaps, fills)
    count, best = fills["count"][0], sorted(expected, key=expected.get, reverse=True)[:MAX_FILLS]
    strings = [tuple(fills["token"][0, f, : fills["length"][0, f]]) for f in range(count)]
    assert strings == best
    assert fills["score"][0, :count] == pytest.approx([expected[s] for s in best], abs=1e-3)
