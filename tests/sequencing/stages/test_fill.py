"""The score that fills gaps against its slow twin, under weights that leave no term out."""

import itertools

import numba
import numpy as np
import pytest

from novorlike.chemistry.alphabet import FIRST, LAST, MIDDLE
from novorlike.chemistry.masses import CARBON_MONOXIDE, PROTON
from novorlike.features.tables import START, UNKNOWN
from novorlike.sequencing.stages.fill import FILLS, GAP, MAX_BEAM, MAX_FILLS, fill_gap, string_merit
from novorlike.sequencing.stages.gap_weights import GAP_WEIGHTS, UNTRAINED_GAP_WEIGHTS
from novorlike.sequencing.stages.hints import gather_hints
from novorlike.spectra.spectrum import Spectrum
from tests.features.twins import SCENES, Plain, Reading, drafted, tokens_of

CHANGES = np.random.default_rng(0).normal(0, 0.1, len(UNTRAINED_GAP_WEIGHTS))
WEIGHTS = np.float32(UNTRAINED_GAP_WEIGHTS + CHANGES).view(GAP_WEIGHTS)


@numba.njit
def fill(hints, q, tables, gaps, fills):
    fill_gap(hints[q], tables[0], gaps[0], fills[0])


@numba.njit
def merit(hints, q, tables, gaps, tokens):
    return string_merit(hints[q], tables[0], gaps[0], tokens, gaps[0].suffix, 1e9)


def whole(mass):
    return round(mass / 1.0005)


def gap_of(**values):
    gaps = np.zeros(1, GAP)
    for name, value in {"beam": MAX_BEAM, "most": MAX_FILLS, **values}.items():
        gaps[name] = value
    return gaps


class Scorer(Reading):
    def __init__(self, pipeline, q):
        super().__init__(pipeline, q)
        self.weights, self.readings = Plain(WEIGHTS[0]), {False: [], True: []}
        for n, ion in enumerate(self.main):
            usual = ion.charge == 1 or (self.charge > 2 and not ion.prefix)
            weights = np.array(WEIGHTS["ion"][0, n].tolist())
            weights += np.array(WEIGHTS["ion_spare_proton"][0, n].tolist()) * (self.charge > 2)
            for k in range(1, self.count + 1):
                evidence = 0.9 * (self.support[n][k] + usual * (0.3 + 1.5 * self.weight[k]))
                contested = max(own[k] for other, own in enumerate(self.belief) if other != n)
                terms = 1, self.weight[k], self.support[n][k], self.belief[n][k], contested
                mass, width = self.mz[k] - ion.mz(0), self.window(self.mz[k])
                if evidence > 0:
                    reading = evidence, ion.charge * mass, ion.charge * width, weights @ terms
                    self.readings[ion.prefix].append(reading)

    def side(self, prefix, mass):
        """Evidence and worth, from the best peak at a whole mass if it is within its window."""
        own = self.readings[prefix]
        near = [r for r in own if whole(r[1] - r[2]) <= whole(mass) <= whole(r[1] + r[2])]
        evidence, at, width, worth = max(near, key=lambda r: r[0], default=(0, 0, 1, 0))
        error = ((mass - at) / width) ** 2
        found = evidence * (1 - 0.3 * error), worth + self.weights.error * error
        return found if error < 1 else (0, 0)

    def score(self, gap, string):
        w, table = self.weights, self.table
        used = np.cumsum([0, *(table.mass[t] for t in string)])
        score, strengths = w.misfit * ((gap.mass - used[-1]) / gap.width) ** 2, []
        for k, mass in enumerate([*used[:-1], gap.mass]):
            evidence, worth = zip(
                self.side(False, gap.suffix - mass), self.side(True, gap.prefix + mass), strict=True
            )
            terminal = (k, START) in ((0, gap.before), (len(string), gap.after))
            strengths.append((np.minimum(evidence, 4) - 1) * (not terminal))
            if 0 < k < len(string):
                score += w.cleavage + w.strongest * max(evidence) + sum(worth)
                score += w.unseen * (max(evidence) < 0.3)
        letters = [gap.second_before, gap.before, *(table.letter[t] for t in string), gap.after]
        for k in range(len(string) + (gap.after < START)):
            score += w.prior * table.prior[letters[k]][letters[k + 1]][letters[k + 2]]
        for k, t in enumerate(string):
            a, opens, closes = letters[k + 2], letters[k + 1] == START, letters[k + 3] == START
            immonium = self.amplitude[self.find(table.mass[t] - CARBON_MONOXIDE + PROTON)]
            score += w.letter[a] + w.opening[a] * opens + w.immonium * min(2 * immonium, 1)
            score += w.modification * table.modification_prior[t]
            score += w.enzyme * (table.last_prior[t] if closes else table.uncut_prior[t])
            score += w.enzyme * table.first_prior[t] * opens
            score += strengths[k] @ [w.left.suffix[a], w.left.prefix[a]]
            score += strengths[k + 1] @ [w.right.suffix[a], w.right.prefix[a]]
        return score


@pytest.mark.parametrize("scene", SCENES)
def test_stretches_and_their_fills_score_as_the_twin_says(scene):
    pipeline, compared = drafted(scene), 0
    tables = pipeline.tables.array
    hints = gather_hints(pipeline.spectra, tables, WEIGHTS)
    for q in np.flatnonzero(pipeline.counts):
        scorer, own = Scorer(pipeline, q), Plain(pipeline.pool[q, 0])
        string, fills = tokens_of(pipeline.pool[q, 0]), np.zeros(1, FILLS)
        letters = [START, START, *(scorer.table.letter[t] for t in string), START]
        for start in {0, max(len(string) // 2 - 1, 0), max(len(string) - 3, 0)}:
            stop = min(start + 3, len(string))
            gaps = gap_of(
                **{"second_before": letters[start], "before": letters[start + 1]},
                **{"after": letters[stop + 2], "width": own.slack, "most": 3},
                mass=own.prefix[stop] - own.prefix[start] + own.slack / 4,
                prefix=own.prefix[start],
                suffix=own.prefix[len(string)] - own.prefix[start],
            )
            fill(hints, q, tables, gaps, fills)
            for f in range(fills["count"][0]):
                tokens = fills["token"][0, f, : fills["length"][0, f]].copy()
                expected = pytest.approx(scorer.score(Plain(gaps[0]), tokens.tolist()), abs=0.05)
                assert fills["score"][0, f] == expected
                assert merit(hints, q, tables, gaps, tokens) == expected
                compared += 1
    assert compared > 15


@pytest.mark.parametrize("ends", [(UNKNOWN, UNKNOWN), (START, 3), (5, START)])
@pytest.mark.parametrize("mass", [113.084, 114.043, 128.059, 186.064, 200.116, 229.106, 242.138])
def test_filling_a_small_gap_finds_the_best_strings(pipeline_of, mass, ends):
    pipeline = pipeline_of(Spectrum(np.array([1900.0, 1910, 1920]), np.ones(3), 1000.0, (2,)))
    scorer, tables, fills = Scorer(pipeline, 0), pipeline.tables.array, np.zeros(1, FILLS)
    context = {"second_before": ends[0], "before": ends[0], "after": ends[1]}
    gaps, tokens = gap_of(mass=mass, width=0.01, prefix=300, suffix=900, **context), scorer.tokens

    def strings(rest, place):
        for t, token in enumerate(tokens):
            needed = LAST | (place & FIRST) if ends[1] == START else place
            if abs(rest - token.mass) <= 0.01 and token.places & needed == needed:
                yield (t,)
            elif rest > token.mass and token.places & place:
                yield from ((t, *tail) for tail in strings(rest - token.mass, MIDDLE))

    every = strings(mass, FIRST if ends[0] == START else MIDDLE)
    expected = {string: scorer.score(Plain(gaps[0]), string) for string in every}
    fill(gather_hints(pipeline.spectra, tables, WEIGHTS), 0, tables, gaps, fills)
    found = Plain(fills[0])
    listed = [tuple(found.token[f][: found.length[f]]) for f in range(found.count)]
    scores, best = found.score[: found.count], max(expected.values())
    assert scores == pytest.approx([expected[string] for string in listed], abs=1e-3)
    assert all(a >= b for a, b in itertools.pairwise(scores))
    # The beam may drop strings that start far behind.
    assert {string for string, score in expected.items() if score > best - 2} <= set(listed)
