"""Drafts, the first candidates: the dynamic programme's best paths, with their gaps filled."""

import numpy as np

from novorlike.features.peptides import precursor_misfit
from novorlike.features.records import MAX_NODES, Graphs
from novorlike.features.tables import START, UNKNOWN
from novorlike.jit import Array, Record, inner, kernel
from novorlike.sequencing.stages.fill import FILLS, GAP, fill_gap
from novorlike.sequencing.stages.paths import MAX_RIVALRIES, STATE, STEP, best_paths, trace
from novorlike.sequencing.stages.pool import admit, extend, start_candidate

_PATH_MARGIN = 7.0  # paths this far behind the best that could be filled are not worth scoring
_UNFILLED = 2.0  # an allowance, in case the very best cannot be
_STRINGS_PER_GAP = 5
_NEW_GAPS_PER_PATH = 6  # room, beyond the first path's; later paths share most of their edges

# One path while its fills are chosen: for each edge, which FILLS record and which string.
_ROUTE = np.dtype(
    [
        ("length", "i8"),
        ("edge", "i8", MAX_NODES),
        ("slot", "i8", MAX_NODES),
        ("choice", "i8", MAX_NODES),
    ]
)


@inner
def _set_gap(gap: Record, nodes: Array, edge: Record) -> None:
    start = nodes[edge.start].site
    gap.mass, gap.width, gap.prefix, gap.suffix = edge.mass, edge.width, start.prefix, start.suffix
    gap.second_before = gap.before = UNKNOWN if edge.start else START
    gap.after = START if edge.end == len(nodes) - 1 else UNKNOWN


# Each gap is filled within its own window, and their errors add up. A few swaps may bring the sum
# back to the precursor, unless it is near enough already.
_MOST_SWAPS = 3
_NEAR_ENOUGH = 0.3  # of the trial's slack
_LEAD_BACK, _LEAD_BACK_FROM = 0.3, 10.0  # the penalty's slope for each slack, and how far it runs


@inner
def _fit_precursor(trial: Record, route: Record, fills: Array) -> None:
    """From each edge's best string, swap strings while that pays in precursor error."""
    error = trial.mass
    for k in range(route.length):
        route.choice[k] = 0
        error -= fills[route.slot[k]].mass[0]
    for _ in range(_MOST_SWAPS):
        if abs(error) < _NEAR_ENOUGH * trial.slack:
            return
        best_gain, best_edge, best_choice, best_error = 0.0, -1, 0, error
        misfit = _misfit(error / trial.slack)
        for k in range(route.length):
            options, now = fills[route.slot[k]], route.choice[k]
            for choice in range(options.count):
                changed = error + options.mass[now] - options.mass[choice]
                if abs(changed) < abs(error) - 1e-6:
                    gain = options.score[choice] - options.score[now]
                    gain += misfit - _misfit(changed / trial.slack)
                    if gain > best_gain:
                        best_gain, best_edge, best_choice, best_error = gain, k, choice, changed
        if best_edge < 0:
            return
        route.choice[best_edge], error = best_choice, best_error


@inner
def _misfit(error: float) -> float:
    """The precursor penalty, with a slope that leads back from far outside the window."""
    return precursor_misfit(error) + _LEAD_BACK * min(abs(error), _LEAD_BACK_FROM)


@inner
def _emit(
    table: Record, trial: Record, route: Record, fills: Array, pool: Array, count: int
) -> bool:
    draft = pool[count]
    start_candidate(draft, trial.mass, trial.slack)
    for k in range(route.length - 1, -1, -1):
        options = fills[route.slot[k]]
        extend(draft, options.token[route.choice[k]], 0, options.length[route.choice[k]])
    return admit(table, pool, count)


# The leading paths also give drafts with a gap's second or third string, if path and string
# together are not far behind the best.
_PATHS_PER_VARIED, _VARIED_STRINGS, _VARIANT_MARGIN = 6, 3, 2.5


@inner
def _emit_variants(
    table: Record,
    trial: Record,
    route: Record,
    fills: Array,
    pool: Array,
    count: int,
    margin: float,
) -> int:
    """Add the peptides that differ from a route in one nearly as good string of the same mass."""
    for k in range(route.length):
        options, now = fills[route.slot[k]], route.choice[k]
        for choice in range(min(options.count, _VARIED_STRINGS)):
            close = options.score[choice] > options.score[now] - margin
            same_mass = abs(options.mass[choice] - options.mass[now]) < trial.slack
            if choice != now and close and same_mass and count < len(pool):
                route.choice[k] = choice
                count += _emit(table, trial, route, fills, pool, count)
        route.choice[k] = now
    return count


@kernel
def draft_candidates(
    spectra: Array,
    hints: Array,
    tables: Array,
    trials: Array,
    graphs: Graphs,
    pool: Array,
    counts: Array,
    paths: int,
    drafts: int,
    beam: int,
) -> None:
    """Add up to `drafts` candidates to the pool for a spectrum's first trial, half for others."""
    nodes, node_starts, edges, scores, edge_starts = graphs
    table, gaps, routes = tables[0], np.empty(1, GAP), np.empty(1, _ROUTE)
    steps, states = np.empty((MAX_NODES, paths), STEP), np.empty(MAX_NODES, STATE)
    penalties = np.empty(MAX_RIVALRIES)
    fills = np.empty(MAX_NODES + _NEW_GAPS_PER_PATH * paths, FILLS)
    slot_of = np.zeros(len(edges), np.int64)  # one more than the edge's place in `fills`
    for t in range(len(trials)):
        gap, route = gaps[0], routes[0]  # taken in the loop: a record does not keep its array alive
        gap.beam, gap.most = beam, _STRINGS_PER_GAP
        trial, first_edge = trials[t], edge_starts[t]
        s, last_edge = trial.spectrum, edge_starts[t + 1]
        if spectra[s].settled:
            continue
        graph, links = nodes[node_starts[t] : node_starts[t + 1]], edges[first_edge:last_edge]
        found = best_paths(
            graph,
            links,
            scores[first_edge:last_edge],
            steps,
            states,
            penalties,
            _PATH_MARGIN + _UNFILLED,
        )
        further = t > 0 and trials[t - 1].spectrum == s
        room = pool[s, : counts[s] + (drafts // 2 if further else drafts)]
        filled, best = 0, -1e30
        for rank in range(found + 1):
            if rank < found:
                score = steps[len(graph) - 1, rank].score
                route.length = trace(links, steps, len(graph) - 1, rank, route.edge)
            elif counts[s] == 0 and len(links):  # no path was filled: take the peptide as one gap
                score, route.length, route.edge[0] = best, 1, len(links) - 1
            else:
                break
            crowded = counts[s] == len(room) or filled + route.length > len(fills)
            if crowded or score < best - _PATH_MARGIN:
                break
            complete = True
            for k in range(route.length):
                e = route.edge[k]
                if slot_of[first_edge + e] == 0:
                    _set_gap(gap, graph, links[e])
                    fill_gap(hints[s], table, gap, fills[filled])
                    filled += 1
                    slot_of[first_edge + e] = filled
                route.slot[k] = slot_of[first_edge + e] - 1
                complete &= fills[route.slot[k]].count > 0
            if complete:
                best = max(best, score)
                _fit_precursor(trial, route, fills)
                counts[s] += _emit(table, trial, route, fills, room, counts[s])
                if rank < paths // _PATHS_PER_VARIED:
                    margin = _VARIANT_MARGIN + score - best
                    counts[s] = _emit_variants(table, trial, route, fills, room, counts[s], margin)
