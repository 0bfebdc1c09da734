"""The kernel that sets leaders side by side, against its slow twin."""

import itertools
import math
import operator
from collections import Counter

import numpy as np
import pytest

from novorlike.chemistry.masses import AMMONIA, CARBON_MONOXIDE, PROTON, WATER
from novorlike.features.duels import KINDS
from novorlike.features.measures import MEASURES
from novorlike.trees.ensemble import Blocks
from tests.features.twins import SCENES, Reading, by_name, differences, drafted, odds, tokens_of


def explained(pipeline, reading, candidate):
    """The most telling thing that a candidate takes each peak for, as its place in KINDS."""
    string, prefix = tokens_of(candidate), candidate["prefix"]
    claims = [(reading.find(reading.table.immonium[t]), "immonium") for t in string]
    main = {ion.name: "prefix" if ion.prefix else "suffix" for ion in reading.main}
    for peaks in pipeline.cuts["site"]["peak"][candidate["cut"][1 : len(string)]].tolist():
        names = (main.get(name.removesuffix("-loss"), "minor") for name in reading.slots)
        claims += zip(peaks, names, strict=True)
    for start, stop in itertools.combinations(range(1, len(string)), 2):
        mz = prefix[stop] - prefix[start] + PROTON
        if 2 <= stop - start <= 4:
            claims.append((reading.find(mz), "internal"))
            losses = CARBON_MONOXIDE, WATER, AMMONIA
            claims += [(reading.find(mz - loss), "internal_loss") for loss in losses]
        elif 5 <= stop - start <= 8:
            claims.append((reading.find(mz), "long_internal"))
    return dict(sorted((peak, KINDS.index(kind)) for peak, kind in claims if peak))


def shared(one, two):
    return sum(itertools.takewhile(bool, map(operator.eq, one, two)))


def differing(one, two):
    """The residues shared at the start, and what is left of each between the shared ends."""
    head = min(shared(one, two), len(one) - 1, len(two) - 1)
    tail = shared(one[head + 1 :][::-1], two[head + 1 :][::-1])
    return head, one[head : len(one) - tail], two[head : len(two) - tail]


def expected_row(reading, own, other, ours, theirs):
    head, mine, yours = differing(tokens_of(own), tokens_of(other))
    row = {
        "own.residues": len(mine),
        "other.residues": len(yours),
        "residues_to_end[prefix]": min(head, 6),
        "residues_to_end[suffix]": min(own["length"] - head - len(mine), 6),
        "same_residues": Counter(mine) == Counter(yours),
        "lead": odds(own["score"] - other["score"]),
        **reading.residue_features("own.first", mine[0]),
        **reading.residue_features("other.last", yours[-1]),
    }
    for m, one, two in zip(MEASURES, own["measure"], other["measure"], strict=True):
        row[f"measure_lead[{m.name}]"] = 128.5 + m.scale * (one - two)
    for kind, name in enumerate(KINDS):
        mine, yours = (
            [peak for peak, taken in a.items() if taken == kind > b.get(peak, -1)]
            for a, b in ((ours, theirs), (theirs, ours))
        )
        row[f"own.own_level[{name}]"] = max((reading.level[k] for k in mine), default=0)
        lead = sum(reading.weight[k] for k in mine) - sum(reading.weight[k] for k in yours)
        row[f"weight_lead[{name}]"] = 128.5 + 80 * lead
    return row


@pytest.mark.parametrize("scene", SCENES)
def test_pairs_features_and_scores_equal_their_twins(scene):
    pipeline = drafted(scene)
    duels, records = pipeline.duels(pipeline.effort.duellists)
    rows, before = by_name(pipeline, "duel", records), pipeline.pool["score"].copy()
    from_trees = pipeline.model.trees["duel"].predict(Blocks(records))
    assert len(duels) > 40
    after = before.copy()
    for q in np.flatnonzero(pipeline.counts):
        reading, pool = Reading(pipeline, q), pipeline.pool[q, : pipeline.counts[q]]
        best = pool["score"].max()
        leaders = [
            c for c in np.argsort(-pool["score"], kind="stable")[:10] if pool["score"][c] > best - 7
        ]
        places = {(a, b): k for k, (s, a, b, _) in enumerate(duels.tolist()) if s == q}
        assert set(places) == set(itertools.permutations(leaders, 2))
        peaks = {c: explained(pipeline, reading, pool[c]) for c in leaders}
        weights = {c: math.exp(0.6 * (pool["score"][c] - best)) for c in leaders}
        for (a, b), k in places.items():
            assert (
                differences(rows[k], expected_row(reading, pool[a], pool[b], peaks[a], peaks[b]))
                == {}
            )
            after[q, a] += (
                weights[b] / sum(weights.values()) * (from_trees[k] - from_trees[places[b, a]]) / 2
            )
    known = np.arange(before.shape[1]) < pipeline.counts[:, None]
    for _ in range(2):  # a second time takes the place of the first
        pipeline.hold_duels(pipeline.effort.duellists)
        assert pipeline.pool["score"][known] == pytest.approx(after[known], abs=1e-3)
    assert (after[known] != before[known]).any()
