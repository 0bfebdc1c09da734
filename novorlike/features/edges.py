"""Edges: the residues and gaps that can join two sites, and their features."""

import math
from typing import Any

import numpy as np

from novorlike.chemistry.alphabet import FIRST, LAST, MIDDLE
from novorlike.chemistry.ions import A_ION, MAIN_IONS, SERIES
from novorlike.chemistry.masses import PROTON
from novorlike.features.layout import row_type
from novorlike.features.records import EDGE, EDGES_PER_NODE, MAX_NODES
from novorlike.features.sites import site_evidence
from novorlike.features.tables import (
    CHANCE_DENSITY,
    CLOSING,
    INSIDE,
    MAX_TOKEN_MASS,
    OPENING,
    PROPERTIES,
    TERMINUS,
    UNKNOWN,
    density,
    density_code,
)
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.numeric import code, log, logit_code
from novorlike.spectra.peaks import HEAVIEST_RESIDUE, TRAITS, find_near, low_resolution, window

END_ROW = row_type(
    "logit", "rank", "rival_logit", "best_before", "best_after", ("level", MAIN_IONS)
)
EDGE_ROW = row_type(
    ("spectrum", TRAITS),
    ("start", END_ROW),
    ("end", END_ROW),
    ("residue", PROPERTIES),
    ("weaker_level", MAIN_IONS),
    ("level_ratio", len(SERIES)),
    "weaker_logit",
    "logit_change",
    "mass",
    "kind",
    "prefix_mass",
    "suffix_mass",
    "residue_error",
    "residue_prior",
    "density",
    "narrow_density",
    "width",
    "crosses_series",
    "best_skipped_logit",
    "immonium_level",
    "internal_level",
    "start_a_level",
    "end_a_level",
)

_NO_SITE = -9.0  # the log odds that stand for no site at all
_TWO_ERRORS = 1.2  # windows: a step adds up the errors of two peaks; a trap's window has room


@inner
def step_between(peaks: Record, start: Record, end: Record) -> tuple[float, float, bool]:
    """The mass between two sites, its window, and whether it rests on the precursor."""
    charge = max(start.ion_charge, end.ion_charge, 1)
    by_prefix = start.prefix_slack == 0 and end.prefix_slack == 0
    by_suffix = start.suffix_slack == 0 and end.suffix_slack == 0
    widen = charge * (1.0 if low_resolution(peaks) else _TWO_ERRORS)
    if by_suffix and not (by_prefix and end.prefix < start.suffix):
        return start.suffix - end.suffix, widen * window(peaks, start.suffix / charge), False
    if by_prefix:
        return end.prefix - start.prefix, widen * window(peaks, end.prefix / charge), False
    slack = max(start.prefix_slack, start.suffix_slack, end.prefix_slack, end.suffix_slack)
    mz = (end.prefix if end.prefix_slack == 0 else end.suffix) / charge
    mz = max(mz, (start.prefix if start.prefix_slack == 0 else start.suffix) / charge)
    mass = start.suffix - end.suffix if start.prefix else end.prefix
    return mass, math.sqrt((charge * window(peaks, mz)) ** 2 + slack**2), True


_NO_RESIDUE = -12.0  # the log prior that stands for none
_EDGE_OF_WINDOW = 4  # the log prior that a residue loses when its mass only just fits


@inner
def _best_residue(table: Record, mass: float, width: float, place: int) -> tuple[int, float]:
    """The likeliest single residue of a mass and its log prior; TERMINUS if there is none."""
    best, best_merit, best_prior = TERMINUS, -1e9, _NO_RESIDUE
    t: Any = np.int64(table.first_from[min(max(int(mass - width), 0), MAX_TOKEN_MASS)])
    while t < table.count and table.mass[t] <= mass + width:
        if table.mass[t] >= mass - width and table.places[t] & place:
            prior = table.prior[UNKNOWN, UNKNOWN, table.letter[t]] + table.modification_prior[t]
            if place == LAST:
                prior += table.last_prior[t]
            else:
                prior += table.uncut_prior[t] + (table.first_prior[t] if place == FIRST else 0)
            merit = prior - _EDGE_OF_WINDOW * ((mass - table.mass[t]) / width) ** 2
            if merit > best_merit:
                best, best_merit, best_prior = t, merit, prior
        t += 1
    return best, best_prior


@inner
def _describe_end(peaks: Record, nodes: Array, k: int, row: Record) -> None:
    node = nodes[k]
    row.logit, row.rank = logit_code(node.site.logit), code(node.rank)
    row.rival_logit = logit_code(nodes[node.rival].site.logit) if node.rival >= 0 else 0
    row.best_before, row.best_after = logit_code(node.best_before), logit_code(node.best_after)
    for ion in range(MAIN_IONS):
        row.level[ion] = peaks.level[node.site.peak[ion]]


@inner
def _describe(peaks: Record, table: Record, start: Record, end: Record, row: Record) -> None:
    """The features that compare an edge's two ends."""
    row.spectrum = peaks.traits
    for ion in range(MAIN_IONS):
        row.weaker_level[ion] = min(row.start.level[ion], row.end.level[ion])
    for ion in SERIES:
        before, after = row.start.level[ion], row.end.level[ion]
        row.level_ratio[ion] = code(128.0 + after - before) * (min(before, after) > 0)
    row.weaker_logit = min(row.start.logit, row.end.logit)
    row.logit_change = logit_code((end.logit - start.logit) / 2)
    row.prefix_mass, row.suffix_mass = code(start.prefix / 12), code(end.suffix / 12)
    row.start_a_level = peaks.level[start.peak[A_ION]]
    row.end_a_level = peaks.level[end.peak[A_ION]]


# Any two sites one residue apart are joined. A gap of several residues must be earned: the longer
# it is, the better its two sites must rank, and a long one may not pass over the very best sites.
_SHORT_GAP, _LONG_GAP, _LONGEST_GAP = 450.0, 900.0, 1350.0  # Da; about 4, 8 and 12 residues
_LONG_REACH = 0.75  # of the reach that short gaps have
_NEVER_SKIPPED = 2  # ranks


@inner
def _may_gap(table: Record, span: float, ranks: int, skipped_rank: int, budget: int) -> bool:
    """Do two sites, whose ranks sum to `ranks`, earn a gap? Heavy tokens lengthen short gaps."""
    if span < _SHORT_GAP + (table.mass[table.count - 1] - HEAVIEST_RESIDUE):
        return ranks * span < budget
    earned = ranks * span < _LONG_REACH * budget
    return earned & (span < _LONG_GAP) & (skipped_rank > _NEVER_SKIPPED)


# Before any tree, an edge earns its end site's evidence less a toll, so that paths do not collect
# weak sites. A mass that many residue strings have adds to that, and a gap pays by its length.
_EVIDENCE_WEIGHT, _TOLL, _DENSITY_WEIGHT, _GAP_MASS_PER_POINT = 0.7, 3.0, 0.03, 200
_NARROW = 0.35  # of an edge's window: the density here tells a close fit from a bare one


@inner
def _weigh(table: Record, end: Record, link: Record) -> None:
    narrow = _NARROW * link.width
    link.density = density_code(link.likely, link.width)
    link.narrow_density = density_code(density(table, link.kind, link.mass, narrow), narrow)
    link.baseline = (
        (_EVIDENCE_WEIGHT * site_evidence(end.logit) - _TOLL) * (link.kind != CLOSING)
        + _DENSITY_WEIGHT * (link.density + link.narrow_density - 2 * CHANCE_DENSITY)
        - link.mass * (link.token == TERMINUS) / _GAP_MASS_PER_POINT
    )


@inner
def _prune(links: Array, kept: Array, count: int, best: Array, margin: float) -> int:
    """Keep the links on paths within `margin` of the best by their baselines; return how many.

    `best` is room for the best score up to each node, and from it. The last link always stays.
    """
    for j in range(best.shape[1]):
        best[0, j] = best[1, j] = -1e30
    best[0, 0] = best[1, links[kept[count - 1]].end] = 0.0
    for k in range(count):
        link = links[kept[k]]
        best[0, link.end] = max(best[0, link.end], best[0, link.start] + link.baseline)
    for k in range(count - 1, -1, -1):
        link = links[kept[k]]
        best[1, link.start] = max(best[1, link.start], best[1, link.end] + link.baseline)
    bar, left = best[1, 0] - margin, 0
    for k in range(count):
        link, kept[left] = links[kept[k]], kept[k]
        left += (best[0, link.start] + link.baseline + best[1, link.end] > bar) | (k == count - 1)
    return left


# A pair of nodes that may become an edge.
_LINK = np.dtype(
    [
        *[(name, "i2") for name in ("start", "end", "kind", "token", "may_gap", "crosses")],
        *[(name, "f8") for name in ("mass", "width", "skipped", "prior", "likely", "baseline")],
        *[(name, "u1") for name in ("density", "narrow_density")],
    ],
    align=True,
)


@inner
def _pair(table: Record, nodes: Array, j: int, budget: int, links: Array, n: int) -> int:
    """List from `links[n]` on the nodes that might lead to one; return where the list ends."""
    end, last, skipped, skipped_rank = nodes[j], len(nodes) - 1, _NO_SITE, MAX_NODES
    lightest, heaviest = table.mass[0] - 1, table.mass[table.count - 1] + 1
    for i in range(j - 1, -1, -1):
        start, link = nodes[i], links[n]
        span, worse = end.site.prefix - start.site.prefix, max(start.rank, end.rank)
        if span > heaviest and skipped_rank < end.rank and end.rank * span > budget:
            break
        # A gap that passes no better site is always allowed, so the termini stay connected.
        may_gap = ((i == 0) & (j == last)) | ((skipped_rank > worse) & (span < _LONGEST_GAP))
        may_gap |= _may_gap(table, span, start.rank + end.rank, skipped_rank, budget)
        link.start, link.end, link.may_gap, link.skipped = i, j, may_gap, skipped
        n += (span >= lightest) & (may_gap | (span < heaviest))
        skipped, skipped_rank = max(skipped, start.site.logit), min(skipped_rank, start.rank)
    return n


_NEIGHBOUR_WINDOW = 0.7  # of a step's; among all pairs, the whole of it admits many by chance


@inner
def _measure(peaks: Record, table: Record, nodes: Array, link: Record) -> bool:
    """Complete a link, and note on its nodes if they are neighbours; can residues fill it?"""
    start, end = nodes[link.start], nodes[link.end]
    mass, width, link.crosses = step_between(peaks, start.site, end.site)
    kind = CLOSING if link.end == len(nodes) - 1 else OPENING if link.start == 0 else INSIDE
    place = (MIDDLE, FIRST, LAST)[kind]
    link.mass, link.width, link.kind = mass, width, kind
    link.token, link.prior = _best_residue(table, mass, width, place)
    if link.token != TERMINUS:
        if _best_residue(table, mass, _NEIGHBOUR_WINDOW * width, place)[0] != TERMINUS:
            end.best_before = max(end.best_before, start.site.logit)
            start.best_after = max(start.best_after, end.site.logit)
    elif not link.may_gap:
        return False
    link.likely = density(table, kind, mass, width)
    return (link.likely > 0) | ((link.start == 0) & (kind == CLOSING))


@inner
def _describe_link(peaks: Record, table: Record, link: Record, row: Record) -> None:
    token, mass, width, kind = link.token, link.mass, link.width, link.kind
    for k in range(PROPERTIES):
        row.residue[k] = table.residue[token, k]
    row.mass, row.kind, row.crosses_series = code(mass / 4), kind, link.crosses
    row.residue_error = code(50 * abs(mass - table.mass[token]) / width)
    row.residue_prior, row.best_skipped_logit = logit_code(link.prior), logit_code(link.skipped)
    row.density, row.narrow_density = link.density, link.narrow_density
    row.width = code(80 + 10 * log(width))
    row.immonium_level = peaks.level[find_near(peaks, table.immonium[token])]
    row.internal_level = peaks.level[find_near(peaks, mass + PROTON)] * (kind == INSIDE)


@kernel
def find_edges(
    spectra: Array,
    tables: Array,
    trials: Array,
    nodes: Array,
    node_starts: Array,
    reach: int,
    margin: float,
) -> tuple[Array, Array, Array, Array]:
    """Each graph's edges, their feature rows, baseline scores, and where each graph's begin."""
    table, room, n = tables[0], EDGES_PER_NODE * len(nodes), 0
    edges, rows, base = np.empty(room, EDGE), np.empty(room, EDGE_ROW), np.empty(room, np.float32)
    links, kept = np.empty(MAX_NODES**2 // 2, _LINK), np.empty(MAX_NODES**2 // 2, np.int64)
    starts, ends = np.zeros(len(trials) + 1, np.int64), np.empty(MAX_NODES, END_ROW)
    best = np.empty((2, MAX_NODES))
    for t in range(len(trials)):
        peaks, graph = spectra[trials[t].spectrum], nodes[node_starts[t] : node_starts[t + 1]]
        pairs = count = 0
        for j in range(len(graph)):
            graph[j].best_before = graph[j].best_after = _NO_SITE
            pairs = _pair(table, graph, j, reach * (len(graph) - 1), links, pairs)
        # With no branch on what the table says, its cache misses overlap.
        for k in range(pairs):
            kept[count] = k
            count += _measure(peaks, table, graph, links[k])
        for k in range(count):
            _weigh(table, graph[links[kept[k]].end].site, links[kept[k]])
        count = _prune(links, kept, count, best, margin) if count else 0
        for j in range(len(graph)):
            _describe_end(peaks, graph, j, ends[j])
        most = EDGES_PER_NODE * len(graph)
        for k in range(min(count, most)):  # the last, from end to end, is never left out
            link, edge, row = links[kept[k if k < most - 1 else count - 1]], edges[n], rows[n]
            edge.start, edge.end, edge.mass, edge.width = (
                link.start,
                link.end,
                link.mass,
                link.width,
            )
            row.start, row.end = ends[link.start], ends[link.end]
            _describe(peaks, table, graph[link.start].site, graph[link.end].site, row)
            _describe_link(peaks, table, link, row)
            base[n] = link.baseline
            n += 1
        starts[t + 1] = n
    return edges[:n], rows[:n], base[:n], starts
