"""From scored sites to the nodes of a graph, and each node's probability given the edges."""

import math

import numpy as np

from novorlike.chemistry.ions import MAIN_IONS
from novorlike.features.records import MAX_NODES, NODE, Graphs
from novorlike.features.sites import site_evidence
from novorlike.features.tables import IONS
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.numeric import code, order_descending
from novorlike.spectra.peaks import MAX_PEAKS, MEAN_RESIDUE

_HOPELESS = -6.0  # log odds below which a site is never a node
_CERTAIN = 6.0  # those of a terminus
# A heavier peptide has more cleavages, so gets more nodes: about `per_1000` at 1,000 Da.
_BASE_SHARE, _MASS_PER_SHARE = 0.3, 1400


@inner
def _set_terminus(node: Record, prefix: float, suffix: float, slack: float) -> None:
    site = node.site
    site.prefix, site.suffix, site.logit = prefix, suffix, _CERTAIN
    site.prefix_slack, site.suffix_slack = slack * (prefix > 0), slack * (suffix > 0)
    site.source = site.ion_charge = node.rank = 0
    node.rival = -1
    for slot in range(IONS):
        site.peak[slot] = 0


@inner
def _note_user(nodes: Array, users: Array, peak: int, i: int) -> None:
    best, second = users[peak, 0], users[peak, 1]
    if best < 0 or nodes[i].rank < nodes[best].rank:
        users[peak, 0], users[peak, 1] = i, best
    elif best != i and (second < 0 or nodes[i].rank < nodes[second].rank):
        users[peak, 1] = i


@inner
def _find_rivals(peaks: Record, nodes: Array, users: Array) -> None:
    """`users` is room for the two best nodes that rest on each peak."""
    for peak in range(peaks.count + 1):
        users[peak, 0] = users[peak, 1] = -1
    for i in range(1, len(nodes) - 1):
        _note_user(nodes, users, nodes[i].site.source, i)
        for ion in range(MAIN_IONS):
            _note_user(nodes, users, nodes[i].site.peak[ion], i)
    for i in range(1, len(nodes) - 1):
        node = nodes[i]
        strongest = node.site.source
        for ion in range(MAIN_IONS):
            if peaks.level[node.site.peak[ion]] > peaks.level[strongest]:
                strongest = node.site.peak[ion]
        node.rival = users[strongest, 1 if users[strongest, 0] == i else 0]


@kernel
def select_nodes(
    spectra: Array, trials: Array, sites: Array, logits: Array, starts: Array, per_1000: int
) -> tuple[Array, Array]:
    """The termini and the best sites of each trial, by mass, and where each trial's begin."""
    nodes = np.empty(len(trials) * MAX_NODES, NODE)
    node_starts = np.zeros(len(trials) + 1, np.int64)
    keys, order = np.empty(len(sites) + 1), np.empty(len(sites) + 1, np.int64)
    chosen, by_mass = np.empty(len(sites) + 1, np.int64), np.empty(MAX_NODES, np.int64)
    users, n = np.empty((MAX_PEAKS + 1, 2), np.int64), 0
    for t in range(len(trials)):
        trial, count = trials[t], 0
        peaks = spectra[trial.spectrum]
        for s in range(starts[t], starts[t + 1]):
            sites[s].logit = logits[s]
            if logits[s] > _HOPELESS:
                chosen[count], keys[count] = s, logits[s]
                count += 1
                for ion in range(MAIN_IONS):
                    p = sites[s].peak[ion]
                    if p:
                        peaks.support[ion, p] = max(peaks.support[ion, p], site_evidence(logits[s]))
        order_descending(keys, order, count)
        wanted = int(per_1000 * (_BASE_SHARE + trial.mass / _MASS_PER_SHARE))
        count = min(count, wanted, MAX_NODES - 2)
        for rank in range(count):
            keys[rank] = -sites[chosen[order[rank]]].prefix
        order_descending(keys, by_mass, count)
        graph = nodes[n : n + count + 2]
        _set_terminus(graph[0], 0.0, trial.mass, trial.slack)
        for k in range(count):
            node = graph[k + 1]
            node.site = sites[chosen[order[by_mass[k]]]]
            node.rank = by_mass[k] + 1
        _set_terminus(graph[count + 1], trial.mass, 0.0, trial.slack)
        _find_rivals(peaks, graph, users)
        n += count + 2
        node_starts[t + 1] = n
    return nodes[:n], node_starts


_NO_PATH = 1e-300  # in place of a total of 0, which callers divide by


@inner
def forward_backward(edges: Array, weights: Array, before: Array, after: Array) -> float:
    """Sum the products of edge weights over the paths to and from each node; return the total."""
    for k in range(len(before)):
        before[k] = after[k] = 0.0
    if len(edges) == 0:  # the peptide would be lighter than any token
        return _NO_PATH
    last = edges[len(edges) - 1].end
    before[0] = after[last] = 1.0
    for e in range(len(edges)):
        before[edges[e].end] += before[edges[e].start] * weights[e]
    for e in range(len(edges) - 1, -1, -1):
        after[edges[e].start] += after[edges[e].end] * weights[e]
    return before[last] + _NO_PATH


@kernel
def note_beliefs(spectra: Array, trials: Array, graphs: Graphs) -> None:
    """Record with each node's peaks the probability that a path passes through it."""
    nodes, node_starts, edges, scores, edge_starts = graphs
    weights, before, after = np.empty(len(edges)), np.empty(MAX_NODES), np.empty(MAX_NODES)
    for t in range(len(trials)):
        peaks, low, high = spectra[trials[t].spectrum], edge_starts[t], edge_starts[t + 1]
        for e in range(low, high):
            weights[e] = math.exp(scores[e])
        total = forward_backward(edges[low:high], weights[low:high], before, after)
        cleavages, progress = trials[t].mass / MEAN_RESIDUE, peaks.progress
        likely = -2.0  # the termini do not count
        for i in range(node_starts[t + 1] - node_starts[t]):
            likely += 1 / (1 + math.exp(-nodes[node_starts[t] + i].site.logit))
            for ion in range(MAIN_IONS):
                k = nodes[node_starts[t] + i].site.peak[ion]
                if k:
                    peaks.belief[ion, k] = max(peaks.belief[ion, k], before[i] * after[i] / total)
        progress.likely_sites = max(progress.likely_sites, code(30 * likely / cleavages))
        progress.path_weight = max(
            progress.path_weight, code(60 + 15 * math.log(total) / cleavages)
        )
