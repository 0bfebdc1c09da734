"""The refinement kernel against its slow twin.

Many stretches and replacements tie, and the order among those means nothing. So the twin says
which candidates a round must add and which it may. Gaps are filled and scored by kernels that are
held against brute force in `test_fill.py`.
"""

import itertools
import math

import numba
import numpy as np
import pytest

from novorlike.features.tables import START
from novorlike.sequencing.effort import Round
from novorlike.sequencing.stages.fill import FILLS, GAP, MAX_FILLS, fill_gap, string_merit
from tests.features.twins import SCENES, Plain, Reading, drafted, evidence, tokens_of

TIE = 1e-3
AMPLE_ROOM = Round(leaders=3, stretches=14, new=900)
LITTLE_ROOM = Round(leaders=2, stretches=20, new=12)


@numba.njit
def fill(hints, q, tables, gaps, fills):
    fill_gap(hints[q], tables[0], gaps[0], fills[0])


@numba.njit
def merit(hints, q, tables, gaps, tokens, suffix):
    return string_merit(hints[q], tables[0], gaps[0], tokens, suffix, 2.0)


class Leader(Plain):
    """A scored candidate, and what could be made from it."""

    def __init__(self, pipeline, q, reading, candidate):
        super().__init__(candidate.copy())
        self.pipeline, self.q, self.reading = pipeline, q, reading
        self.string, self.total = tokens_of(candidate), self.prefix[self.length]

    def exchanges(self, other):
        """This string with the other's residues between two consecutive cuts that they share."""
        near = max(self.slack, 0.04)
        cuts = itertools.product(range(1, self.length), range(1, other.length))
        shared = [(i, j) for i, j in cuts if abs(self.prefix[i] - other.prefix[j]) < near]
        ends = itertools.pairwise([(0, 0), *shared, (self.length, other.length)])
        return {self.string[:i] + other.string[j:m] + self.string[k:] for (i, j), (k, m) in ends}

    def weaknesses(self):
        """How doubtful each stretch of up to eight residues is, if it is doubtful at all."""
        cuts = map(Plain, self.pipeline.cuts[self.cut[1 : self.length]])
        inside = (0.65 * evidence(cut.site.logit) + 0.7 * cut.score for cut in cuts)
        support, found = [math.inf, *inside, math.inf], {}
        for start, stop in itertools.combinations(range(self.length + 1), 2):
            weakness = 0.6 * (min(support[start], 3) + min(support[stop], 3))
            weakness -= 0.75 * sum(support[start + 1 : stop]) + 0.7 * (stop - start)
            if stop - start == 1:
                if self.prefix[stop] - self.prefix[start] < 113.5:
                    continue
                weakness -= 3.5 if abs(self.target - self.total) > self.slack / 2 else 4.5
            if start == 0 and stop <= 3:
                weakness += 2
            if stop - start <= 8 and weakness > -14:
                found[start, stop] = weakness
        return found

    def gap(self, start, stop):
        """What tells the gap of a stretch from others."""
        mass = self.prefix[stop] - self.prefix[start] + self.target - self.total
        return int(50 * self.prefix[start]), int(50 * mass)

    def replacements(self, start, stop, best):
        """Each string that gives this one the trial's mass, and how much it seems to lose."""
        gaps, fills, beam = np.zeros(1, GAP), np.zeros(1, FILLS), self.pipeline.sweep.beam
        letters = [START, START, *(self.reading.table.letter[t] for t in self.string), START]
        gaps["second_before"], gaps["before"] = letters[start : start + 2]
        gaps["after"], gaps["beam"], gaps["most"] = letters[stop + 2], beam, min(beam, MAX_FILLS)
        gaps["prefix"], gaps["suffix"] = self.prefix[start], self.target - self.prefix[start]
        gaps["mass"], gaps["width"] = gaps["suffix"] - (self.total - self.prefix[stop]), self.slack
        fill(self.pipeline.hints, self.q, self.pipeline.tables.array, gaps, fills)
        tokens, suffix = np.uint8(self.string[start:stop]), self.total - self.prefix[start]
        present = merit(
            self.pipeline.hints, self.q, self.pipeline.tables.array, gaps, tokens, suffix
        )
        found, base = Plain(fills[0]), self.score - best.score - present
        base += 4 * ((start, stop) == (0, 2))
        for f in range(found.count):
            string = (*self.string[:start], *found.token[f][: found.length[f]], *self.string[stop:])
            yield string, min(base + found.score[f], 0) - 0.5 * f


def slow_round(ranked, bounds, filled, maybe_filled):
    """The exchanges that must and may be added, the same for replacements, and the leaders.

    No gap is filled twice. The two sets hold those that surely and possibly were.
    """
    best, known = ranked[0], {leader.string for leader in ranked}
    sure, possible = set(), set()
    for other in ranked[1 : 2 + bounds.new // 3]:
        if other.score > best.score - 10 and len(possible) <= bounds.new // 2:
            possible |= best.exchanges(other) - known
            sure = set(possible) if len(possible) <= bounds.new // 2 + 1 else sure
    near = [each for each in ranked[: 2 * bounds.leaders] if each.score >= best.score - 5]
    leaders = [each for each in near if not each.refined][: bounds.leaders]
    surely, possibly = {}, {}
    for leader in leaders:
        weak = leader.weaknesses()
        room = bounds.stretches if leader is best else bounds.stretches // 2
        weak = {each: w for each, w in weak.items() if leader.gap(*each) not in filled}
        new = {each: w for each, w in weak.items() if leader.gap(*each) not in maybe_filled}
        for stretch, weakness in weak.items():
            if sum(other > weakness + TIE for other in new.values()) < room:
                tried = sum(other > weakness - TIE for other in weak.values()) <= room
                maybe_filled.add(leader.gap(*stretch))
                filled.update([leader.gap(*stretch)] if tried else [])
                tried &= stretch in new
                for string, gain in leader.replacements(*stretch, best):
                    if gain > -bounds.margin and string not in known and len(string) > 1:
                        for offers in (surely, possibly) if tried else (possibly,):
                            offers[string] = max(gain, offers.get(string, gain))
    return sure, possible, surely, possibly, leaders


@pytest.mark.parametrize("bounds", [AMPLE_ROOM, LITTLE_ROOM], ids=["ample room", "little room"])
@pytest.mark.parametrize("scene", SCENES)
def test_two_rounds_add_what_their_twins_would(scene, bounds):
    pipeline, exchanged, replaced = drafted(scene), 0, 0
    filled = [(set(), set()) for _ in pipeline.counts]
    for _ in range(2):
        pools = {}
        for q in np.flatnonzero(pipeline.counts):
            reading, pool = Reading(pipeline, q), pipeline.pool[q, : pipeline.counts[q]]
            pools[q] = [Leader(pipeline, q, reading, candidate) for candidate in pool]
        pipeline.refine(bounds)
        for q, old in pools.items():
            pool = pipeline.pool[q, : pipeline.counts[q]]
            strings = list(map(tokens_of, pool))
            assert len(set(strings)) == len(strings) <= len(old) + bounds.new
            assert strings[: len(old)] == [each.string for each in old]
            for candidate, string in zip(pool, strings, strict=True):
                masses = np.cumsum([0, *(pipeline.tables.tokens[t].mass for t in string)])
                assert np.allclose(candidate["prefix"][: len(masses)], masses, rtol=0, atol=1e-9)

            ranked, new = sorted(old, key=lambda each: -each.score), set(strings[len(old) :])
            sure, possible, surely, possibly, leaders = slow_round(ranked, bounds, *filled[q])
            assert sure <= new <= possible | possibly.keys()
            left_out = [gain for string, gain in surely.items() if string not in new]
            if left_out:  # only for want of room, and never for a worse one
                assert len(new) == bounds.new
                assert all(possibly[string] > max(left_out) - TIE for string in new - possible)
            refined = [bool(each.refined or each in leaders) for each in old] + [False] * len(new)
            assert pool["refined"].astype(bool).tolist() == refined
            exchanged, replaced = exchanged + len(sure), replaced + len(new - possible)
        pipeline.score()
    assert replaced > 10 and (exchanged > 0 or bounds is LITTLE_ROOM)
