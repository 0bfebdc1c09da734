"""The kernels that make a graph's nodes and edges, against their slow twins."""

import itertools
import math
from dataclasses import replace

import pytest

from novorlike.chemistry.alphabet import FIRST, LAST, MIDDLE
from novorlike.chemistry.masses import CARBON_MONOXIDE, LETTERS, PROTON
from novorlike.features.records import EDGES_PER_NODE
from novorlike.features.tables import CLOSING, INSIDE, OPENING, UNKNOWN
from tests.features.twins import (
    SCENES,
    Plain,
    Reading,
    by_name,
    differences,
    evidence,
    odds,
    start,
    within,
)

NO_SITE = -9
PLACES = {INSIDE: MIDDLE, OPENING: FIRST, CLOSING: LAST}


@pytest.fixture(scope="module", params=SCENES)
def pipeline(request):
    pipeline = start(request.param)
    pipeline.find_sites()
    pipeline.find_nodes()
    pipeline.find_edges()
    return pipeline


class Graph:
    """One trial's nodes, and what should join them."""

    def __init__(self, pipeline, t):
        self.trial, self.reach = Plain(pipeline.trials[t]), pipeline.effort.graph.reach
        self.reading = Reading(pipeline, self.trial.spectrum)
        self.nodes = list(map(Plain, pipeline.nodes[slice(*pipeline.node_starts[t : t + 2])]))
        self.last = len(self.nodes) - 1
        self.pairs = list(itertools.combinations(range(len(self.nodes)), 2))

    def kind(self, i, j):
        return CLOSING if j == self.last else OPENING if i == 0 else INSIDE

    def step(self, i, j):
        """Mass and window, by the lightest series seen at both sites, else by the precursor."""
        reading, start, end = self.reading, self.nodes[i].site, self.nodes[j].site
        charge, series = max(start.ion_charge, end.ion_charge, 1), []
        if start.suffix_slack == end.suffix_slack == 0:
            series.append((start.suffix, start.suffix - end.suffix))
        if start.prefix_slack == end.prefix_slack == 0:
            series.append((end.prefix, end.prefix - start.prefix))
        if series:
            heavier, mass = min(series)
            width = charge * reading.window(heavier / charge)
            return mass, width * (1 if reading.in_trap else 1.2), False
        heavier = max(site.suffix if site.prefix_slack else site.prefix for site in (start, end))
        width = math.hypot(charge * reading.window(heavier / charge), self.trial.slack)
        return start.suffix - end.suffix if i else end.prefix, width, True

    def residue(self, mass, width, kind):
        """The likeliest token of a mass and its prior."""
        table, options = self.reading.table, {}
        for t, token in enumerate(self.reading.tokens):
            if abs(table.mass[t] - mass) <= width and token.places & PLACES[kind]:
                prior = table.prior[UNKNOWN][UNKNOWN][LETTERS.index(token.letter)]
                prior += table.modification_prior[t] + table.first_prior[t] * (kind == OPENING)
                prior += table.last_prior[t] if kind == CLOSING else table.uncut_prior[t]
                options[t, prior] = prior - 4 * ((table.mass[t] - mass) / width) ** 2
        return max(options, key=options.get, default=(None, -12))

    def span(self, i, j):
        return self.nodes[j].site.prefix - self.nodes[i].site.prefix

    def earns_gap(self, i, j):
        span, ranks = self.span(i, j), (self.nodes[i].rank, self.nodes[j].rank)
        best_skipped = min((node.rank for node in self.nodes[i + 1 : j]), default=math.inf)
        cost = sum(ranks) * span / (self.reach * self.last)
        if best_skipped > max(ranks) and span < 1350:
            return True
        if span < 450 + self.reading.tokens[-1].mass - 187:
            return cost < 1
        return span < 900 and cost < 0.75 and best_skipped > 2

    def joins(self, i, j):
        mass, width, _ = self.step(i, j)
        if self.span(i, j) < self.reading.tokens[0].mass - 1:
            return False
        if (i, j) == (0, self.last):
            return True
        return self.reading.density(self.kind(i, j), mass, width) > 0 and (
            self.earns_gap(i, j) or self.one_residue_apart(i, j, 1)
        )

    def edges(self):
        """The pairs that join, and that lie on a path from one terminus to the other."""
        pairs, reached, leading = [p for p in self.pairs if self.joins(*p)], {0}, {self.last}
        for (i, j), (k, m) in zip(pairs, reversed(pairs), strict=True):
            reached.update([j] * (i in reached))
            leading.update([k] * (m in leading))
        return [(i, j) for i, j in pairs if i in reached and j in leading]

    def one_residue_apart(self, i, j, windows):
        if self.span(i, j) > self.reading.tokens[-1].mass + 1:
            return False
        mass, width, _ = self.step(i, j)
        return self.residue(mass, windows * width, self.kind(i, j))[0] is not None

    def levels(self, k):
        found = self.reading.matched(self.nodes[k].site)
        return {name: self.reading.level[peak] for name, peak in found.items()}

    def end_features(self, k):
        node, levels = self.nodes[k], self.levels(k)
        return {f"level[{ion.name}]": levels[ion.name] for ion in self.reading.main} | {
            "logit": odds(node.site.logit),
            "rank": node.rank,
            "rival_logit": odds(self.nodes[node.rival].site.logit) if node.rival >= 0 else 0,
            "best_before": odds(node.best_before),
            "best_after": odds(node.best_after),
        }

    def features(self, i, j):
        reading, start, end = self.reading, self.nodes[i].site, self.nodes[j].site
        (mass, width, crosses), kind = self.step(i, j), self.kind(i, j)
        token, prior = self.residue(mass, width, kind)
        exact = 0 if token is None else reading.tokens[token].mass
        before, after = self.levels(i), self.levels(j)
        a = "a" if "a" in before else "a+H"
        skipped = [node.site.logit for node in self.nodes[i + 1 : j]]
        features = {
            **reading.spectrum_features(),
            **within("start", self.end_features(i)),
            **within("end", self.end_features(j)),
            **reading.residue_features("residue", token),
            "weaker_logit": odds(min(start.logit, end.logit)),
            "logit_change": odds((end.logit - start.logit) / 2),
            "mass": mass / 4,
            "kind": kind,
            "prefix_mass": start.prefix / 12,
            "suffix_mass": end.suffix / 12,
            "residue_error": 50 * abs(mass - exact) / width,
            "residue_prior": odds(prior),
            "density": reading.density_feature(kind, mass, width),
            "narrow_density": reading.density_feature(kind, mass, 0.35 * width),
            "width": 80 + 10 * math.log(width),
            "crosses_series": crosses,
            "best_skipped_logit": odds(max(skipped, default=NO_SITE)),
            "immonium_level": reading.level[reading.find(exact - CARBON_MONOXIDE + PROTON)],
            "internal_level": reading.level[reading.find(mass + PROTON)] * (kind == INSIDE),
            "start_a_level": before[a],
            "end_a_level": after[a],
        }
        for ion in reading.main:
            features[f"weaker_level[{ion.name}]"] = min(before[ion.name], after[ion.name])
        for side, ion in reading.series.items():
            one, other = before[ion.name], after[ion.name]
            features[f"level_ratio[{side}]"] = 128 + other - one if one and other else 0
        return features, mass * (token is None)


def graphs(pipeline):
    return enumerate(Graph(pipeline, t) for t in range(len(pipeline.trials)))


def test_nodes_are_the_best_sites_by_mass(pipeline):
    for t, graph in graphs(pipeline):
        sites = list(map(Plain, pipeline.sites[slice(*pipeline.site_starts[t : t + 2])]))
        logits = sorted((site.logit for site in sites if site.logit > -6), reverse=True)
        wanted = int(pipeline.effort.graph.nodes * (0.3 + graph.trial.mass / 1400))
        by_rank = sorted(graph.nodes[1:-1], key=lambda node: node.rank)
        assert [node.rank for node in by_rank] == list(range(1, graph.last))
        assert [node.site.logit for node in by_rank] == logits[:wanted]
        known = {(site.prefix, site.logit) for site in sites}
        assert {(node.site.prefix, node.site.logit) for node in by_rank} <= known
        prefixes = [node.site.prefix for node in graph.nodes]
        assert prefixes == sorted(prefixes) and (prefixes[0], prefixes[-1]) == (0, graph.trial.mass)


def test_a_nodes_rival_is_the_best_other_on_its_strongest_peak(pipeline):
    rivals = 0
    for _, graph in graphs(pipeline):
        reading, uses = graph.reading, {}
        for k in range(1, graph.last):
            site = graph.nodes[k].site
            uses[k] = [site.source, *(reading.matched(site)[ion.name] for ion in reading.main)]
        for k, own in uses.items():
            strongest = max(own, key=reading.level.__getitem__)
            others = [other for other in uses if other != k and strongest in uses[other]]
            best = min(others, key=lambda other: graph.nodes[other].rank, default=-1)
            assert graph.nodes[k].rival == best
            rivals += best >= 0
    assert rivals > 10


def test_each_node_knows_its_best_neighbours(pipeline):
    for _, graph in graphs(pipeline):
        steps = [pair for pair in graph.pairs if graph.one_residue_apart(*pair, windows=0.7)]
        logits = [node.site.logit for node in graph.nodes]
        for k, node in enumerate(graph.nodes):
            assert node.best_before == max([NO_SITE] + [logits[i] for i, j in steps if j == k])
            assert node.best_after == max([NO_SITE] + [logits[j] for i, j in steps if i == k])


def test_edges_equal_their_twins(pipeline):
    rows = by_name(pipeline, "edge", pipeline.edge_rows)
    assert len(rows) > 300
    for t, graph in graphs(pipeline):
        own = range(*pipeline.edge_starts[t : t + 2])
        pairs = pipeline.edges[["start", "end"]][own].tolist()
        assert len(pairs) < EDGES_PER_NODE * len(graph.nodes) - 1  # none was left out for room
        assert sorted(pairs) == graph.edges()
        assert [j for _, j in pairs] == sorted(j for _, j in pairs)  # as the programme needs
        for e, (i, j) in zip(own, pairs, strict=True):
            edge, row, (features, gap) = Plain(pipeline.edges[e]), rows[e], graph.features(i, j)
            assert differences(row, features) == {}
            assert (edge.mass, edge.width) == pytest.approx(graph.step(i, j)[:2], abs=1e-6)
            site = 0.7 * evidence(graph.nodes[j].site.logit) - 3 if j < graph.last else 0
            baseline = site + 0.03 * (row["density"] + row["narrow_density"] - 340) - gap / 200
            assert abs(pipeline.edge_scores[e] - baseline) < 1e-4


@pytest.mark.parametrize("scene", SCENES)
def test_a_margin_keeps_the_edges_of_the_paths_within_it(scene):
    pipeline, margin, expected = start(scene), 9.0, []
    pipeline.find_sites()
    pipeline.find_nodes()
    pipeline.find_edges()
    for low, high in itertools.pairwise(pipeline.edge_starts):
        pairs = pipeline.edges[["start", "end"]][low:high].tolist()
        scores = dict(zip(pairs, pipeline.edge_scores[low:high].tolist(), strict=True))
        before, after = {0: 0.0}, {pairs[-1][1]: 0.0}
        for i, j in pairs:
            before[j] = max(before.get(j, -1e9), before.get(i, -1e9) + scores[i, j])
        for i, j in reversed(pairs):
            after[i] = max(after.get(i, -1e9), after.get(j, -1e9) + scores[i, j])
        through = {
            (i, j): before.get(i, -1e9) + scores[i, j] + after.get(j, -1e9) for i, j in pairs
        }
        expected += [pair for pair in pairs[:-1] if through[pair] > after[0] - margin] + pairs[-1:]
    assert 20 < len(expected) < len(pipeline.edges) / 2
    graph = replace(pipeline.effort.graph, edge_margin=margin)
    pipeline.effort = replace(pipeline.effort, graph=graph)
    pipeline.find_edges()
    assert pipeline.edges[["start", "end"]].tolist() == expected
