"""Feature rows and their labels for each stage, from the same pipeline that prediction runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from novorlike.chemistry.ions import MAIN_IONS
from novorlike.features.confidence import match_masses
from novorlike.features.records import MAX_LENGTH
from novorlike.jit import Array, kernel
from novorlike.learning.examples import Batch, Job, make_batch
from novorlike.learning.losses import PER_RESIDUE, log_rewards
from novorlike.sequencing.effort import EFFORTS, LEADERS
from novorlike.sequencing.model import Model
from novorlike.sequencing.pipeline import Pipeline
from novorlike.trees.ensemble import as_matrix

Extractor = Callable[[Model, Job], tuple[Array, ...]]

_TRUE_SITE, _FALSE_SITE = np.exp(2.5), np.exp(-2.0)  # what each multiplies a path's reward by
# Each way of running needs its calibration: as it comes, with a long shortlist, and in full.
_DEFAULT = EFFORTS["default"]
_EFFORT_MIX = (
    *[_DEFAULT] * 12,
    *[replace(_DEFAULT, shortlist=LEADERS)] * 8,
    *[EFFORTS["fast"]] * 6,
    *[_DEFAULT.listing(6)] * 2,
    EFFORTS["thorough"],
)
_MISHAPS = 0.25  # where confidence is fitted, the share of examples that are not what they seem
_IN_POOL, _RIGHT_PRECURSOR = 0.3, 4.0  # the last in Da
_DECISIVE, _PER_SHORTFALL, _SLIGHT = 4.0, 0.25, 0.02  # in the weights of duels
_FEWEST_RIGHT = 3  # residues, without which candidates differ only by chance
_LEADERS, _BEST_MATCHES, _OTHERS = 16, 2, 2  # the candidates kept of each pool


def _true_sites(
    pipeline: Pipeline, batch: Batch, sites: Array, starts: Array
) -> tuple[Array, Array]:
    """Which sites are true cleavages, and which trials have the true mass."""
    labels, prefixes = np.zeros(len(sites), bool), batch.prefixes()
    right = np.zeros(len(pipeline.trials), bool)
    for t, (s, mass, slack, *_) in enumerate(pipeline.trials.tolist()):
        prefix, own = prefixes[s], sites[starts[t] : starts[t + 1]]
        right[t] = abs(mass - prefix[-1]) < min(2 * slack + 0.01, 0.5)
        from_prefix = own["prefix_slack"] == 0
        measured = np.where(from_prefix, own["prefix"], own["suffix"])
        place = np.where(from_prefix, measured, prefix[-1] - measured)
        charge = np.maximum(own["ion_charge"], 1)
        width = charge * batch.queries[s].calibration.fragment_window(measured / charge)
        labels[starts[t] : starts[t + 1]] = np.abs(place[:, None] - prefix).min(axis=1) <= width
    return labels, right


def site_examples(model: Model, job: Job) -> tuple[Array, ...]:
    """Site rows and labels."""
    batch = make_batch(job)
    pipeline = batch.pipeline(model)
    pipeline.find_sites()
    labels, right = _true_sites(pipeline, batch, pipeline.sites, pipeline.site_starts)
    kept = np.repeat(right, np.diff(pipeline.site_starts))
    return as_matrix(pipeline.site_rows)[kept], labels[kept].astype(np.float32)


def edge_examples(model: Model, job: Job) -> tuple[Array, ...]:
    """Edge rows, baseline scores, the edges, their rewards, and each graph's number of edges."""
    batch = make_batch(job)
    pipeline = batch.pipeline(model)
    pipeline.find_sites()
    pipeline.find_nodes()
    pipeline.find_edges()
    labels, right = _true_sites(pipeline, batch, pipeline.nodes["site"], pipeline.node_starts)
    sizes = np.diff(pipeline.edge_starts)
    ends = pipeline.edges["end"] + np.repeat(pipeline.node_starts[:-1], sizes)
    rewards = np.array([_FALSE_SITE, _TRUE_SITE], np.float32)[labels[ends].astype(int)]
    kept = np.repeat(right, sizes)
    rows = as_matrix(pipeline.edge_rows)[kept]
    return rows, pipeline.edge_scores[kept], pipeline.edges[kept], rewards[kept], sizes[right]


def intensity_examples(model: Model, job: Job) -> tuple[Array, ...]:
    """The cut rows of the true peptides, and the amplitudes of their main ions."""
    batch = make_batch(job)
    pipeline = batch.pipeline(model, keep_rows=True)
    pipeline.add(range(len(batch.peptides)), batch.peptides)
    pipeline.score()
    rows = as_matrix(pipeline.cut_rows[0])
    return rows.copy(), pipeline.cuts["observed"][: len(rows), :MAIN_IONS].copy()


@kernel
def _match(pool: Array, count: int, truth: Array) -> tuple[Array, Array]:
    """For each candidate, its number of right residues, and which they are."""
    totals, matched = np.zeros(count, np.int64), np.zeros((count, MAX_LENGTH), np.int64)
    for c in range(count):
        totals[c] = match_masses(pool[c].prefix, pool[c].length, truth, len(truth) - 1, matched[c])
    return totals, matched


def _merits(pipeline: Pipeline, s: int, truth: Array) -> Array:
    """The log reward of each candidate of a pool."""
    right = _match(pipeline.pool[s], pipeline.counts[s], truth)[0]
    whole = (right == len(truth) - 1) & (pipeline.pool["length"][s, : len(right)] == right)
    return log_rewards(right, whole)


def ranking_examples(model: Model, job: Job) -> tuple[Array, ...]:
    """The telling candidates of each pool, and the cuts in which they differ.

    Returned: cut rows; each candidate's row, measures, reward and number of cuts; those cuts,
    numbered within their pool; and each pool's numbers of candidates, cuts and uses of a cut.
    """
    batch, rng = make_batch(job), np.random.default_rng(job.seed)
    pipeline = batch.pipeline(model, keep_rows=True).run()
    empty = np.empty(0, np.int64)
    pools, chosen, rewards, sizes, members, cuts = ([empty] for _ in range(6))
    for s, truth in enumerate(batch.prefixes()):
        pool = pipeline.pool[s, : pipeline.counts[s]]
        merit = _merits(pipeline, s, truth)
        if len(pool) < 2 or merit.max() < PER_RESIDUE * _FEWEST_RIGHT:
            continue
        order = np.argsort(-pool["score"], kind="stable")
        best = order[np.argsort(-merit[order], kind="stable")[:_BEST_MATCHES]]
        kept = np.unique(np.concatenate([order[:_LEADERS], best, rng.choice(order, _OTHERS)]))
        places = np.arange(pool["cut"].shape[1])
        has = (places > 0) & (places < pool["length"][kept, None])
        numbers, local, uses = np.unique(
            pool["cut"][kept][has], return_inverse=True, return_counts=True
        )
        telling = uses < len(kept)
        has[has] = telling[local]
        pools.append(np.full(len(kept), s))
        chosen.append(kept)
        rewards.append(np.exp(merit[kept] - merit.max()))
        sizes.append(has.sum(axis=1))
        members.append((np.cumsum(telling) - 1)[local[telling[local]]])
        cuts.append(numbers[telling])
    at, cut_numbers = (np.concatenate(pools), np.concatenate(chosen)), np.concatenate(cuts)
    cut_rows = np.concatenate([as_matrix(rows) for rows in pipeline.cut_rows])
    counts = [(len(a), len(b), len(c)) for a, b, c in zip(chosen, cuts, members, strict=True)]
    return (
        cut_rows[cut_numbers],
        as_matrix(pipeline.peptide_rows[at]),
        pipeline.pool["measure"][at],
        np.concatenate(rewards).astype(np.float32),
        np.concatenate(sizes).astype(np.int32),
        np.concatenate(members).astype(np.int32),
        np.array(counts[1:], np.int32).reshape(-1, 3),
    )


def duel_examples(model: Model, job: Job) -> tuple[Array, ...]:
    """Duel rows, each side's lead so far, whether it is the better, and how much that matters."""
    batch = make_batch(job)
    pipeline = batch.pipeline(model, _DEFAULT).run()
    (duels, rows), merits = pipeline.duels(_DEFAULT.duellists), np.zeros(pipeline.pool.shape)
    for s, truth in enumerate(batch.prefixes()):
        merits[s, : pipeline.counts[s]] = _merits(pipeline, s, truth)
    own, other = ((duels["spectrum"], duels[side]) for side in ("own", "other"))
    gains, scores = merits[own] - merits[other], pipeline.pool["score"]
    better = np.maximum(merits[own], merits[other])
    # A duel matters if one side is likely to lead, and one is about the best that the pool has.
    shortfall = merits.max(axis=1)[duels["spectrum"]] - better
    weights = np.minimum(np.abs(gains), _DECISIVE) * np.exp(-_PER_SHORTFALL * shortfall)
    weights *= duels["weight"].reshape(-1, 2).max(axis=1).repeat(2)
    kept = (weights > _SLIGHT) & (better >= PER_RESIDUE * _FEWEST_RIGHT)
    columns = scores[own] - scores[other], gains > 0, weights
    return as_matrix(rows)[kept], *(column[kept].astype(np.float32) for column in columns)


def _value(pipeline: Pipeline, picks: Array, truths: Sequence[Array]) -> Array:
    """How good each pick is, with a little for the true peptide being in its pool at all."""
    values = np.zeros(len(picks))
    for p, (s, c, _) in enumerate(picks.tolist()):
        right, size = _match(pipeline.pool[s], pipeline.counts[s], truths[s])[0], len(truths[s]) - 1
        values[p] = right[c] / size + (right[c] == size) + _IN_POOL * (right.max() == size)
    return values


def worth_examples(model: Model, job: Job) -> tuple[Array, ...]:
    """A row for each query before each step that has a price, and what the rest then gained."""
    batch = make_batch(job, _MISHAPS)
    pipeline, truths = batch.pipeline(model, EFFORTS["default"]), batch.prefixes()
    pipeline.can_settle = True
    rows, owners, values = [], [], []
    for _ in pipeline.steps():
        picks, own = pipeline.prospects()
        rows.append(as_matrix(own))
        owners.append(picks["spectrum"])
        values.append(_value(pipeline, picks, truths))
    picks, final = pipeline.prospects()[0], np.zeros(len(truths))
    final[picks["spectrum"]] = _value(pipeline, picks, truths)
    # At a wrong charge or mass, more matches are only more ways of being wrong. Losses count too,
    # so that changes by chance cancel out.
    fits = np.abs(pipeline.spectra["mass"] - [truth[-1] for truth in truths]) < _RIGHT_PRECURSOR
    each = np.concatenate(owners)
    gains = (final[each] - np.concatenate(values)) * fits[each]
    return np.concatenate(rows), gains.clip(-1, 1).astype(np.float32)


def confidence_examples(model: Model, job: Job) -> tuple[Array, ...]:
    """Residue rows, baselines and labels; then each pick's length, and whether it is right."""
    batch, effort = make_batch(job, _MISHAPS), _EFFORT_MIX[job.seed % len(_EFFORT_MIX)]
    pipeline = batch.pipeline(model, effort).run()
    verdicts, truths = pipeline.judge(pipeline.shortlist()), batch.prefixes()
    labels, whole = [np.empty(0)], []
    for s, c, _ in verdicts.picks.tolist():
        length = pipeline.pool["length"][s, c]
        right, matched = _match(pipeline.pool[s, c:], 1, truths[s])
        labels.append(matched[0, :length])
        whole.append((length, right[0] == length == len(truths[s]) - 1))
    return (
        as_matrix(verdicts.residue_rows),
        verdicts.residue_base,
        np.concatenate(labels).astype(np.float32),
        np.array(whole, np.int64).reshape(-1, 2),
    )
