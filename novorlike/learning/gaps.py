"""Examples for the score that fills gaps: true stretches, and other strings of their mass."""

import numpy as np

from novorlike.features.tables import START, UNKNOWN
from novorlike.jit import Array, kernel
from novorlike.learning.augmentation.changes import Rng
from novorlike.learning.examples import Batch, Job, make_batch
from novorlike.sequencing.model import Model
from novorlike.sequencing.pipeline import Pipeline
from novorlike.sequencing.stages.fill import FILLS, GAP, fill_gap, string_merit
from novorlike.sequencing.stages.gap_weights import GAP_WEIGHTS, UNTRAINED_GAP_WEIGHTS
from novorlike.sequencing.stages.hints import gather_hints

_SHORTEST, _LONGEST = 2, 5  # residues
_PER_SPECTRUM, _STRINGS, _BEAM = 6, 8, 16
_AT_AN_END = 0.15  # the share of stretches that are moved to each end, where most gaps are
_AS_DRAFTED = 0.3  # the share whose neighbours are not yet known


@kernel
def _fill_all(hints: Array, tables: Array, owners: Array, gaps: Array) -> Array:
    fills = np.zeros(len(gaps), FILLS)
    for g in range(len(gaps)):
        fill_gap(hints[owners[g]], tables[0], gaps[g], fills[g])
    return fills


@kernel
def _merits(
    hints: Array, tables: Array, owners: Array, gaps: Array, which: Array, strings: Array
) -> Array:
    """The score of each string in its gap. A row of `strings` is a length, then tokens."""
    merits = np.empty(len(strings), np.float32)
    for k in range(len(strings)):
        gap, tokens = gaps[which[k]], strings[k, 1 : 1 + strings[k, 0]]
        merits[k] = string_merit(hints[owners[which[k]]], tables[0], gap, tokens, gap.suffix, 1.0)
    return merits


def _draw_stretches(
    pipeline: Pipeline, batch: Batch, rng: Rng
) -> tuple[Array, Array, list[list[int]]]:
    """Stretches of the true peptides: the query of each, its GAP record, and its tokens."""
    tables, prefixes = pipeline.tables.array, batch.prefixes()
    gaps, truths = np.zeros(_PER_SPECTRUM * len(pipeline.trials), GAP), []
    owners: list[int] = []
    for s, mass, slack, *_ in pipeline.trials.tolist():
        prefix, tokens = prefixes[s], pipeline.tables.nearest_tokens(batch.peptides[s])
        if abs(mass - tables["mass"][0, tokens].sum()) > slack:
            continue
        letters = [START, START, *tables["letter"][0, tokens], START]
        for size in rng.integers(_SHORTEST, min(_LONGEST, len(tokens)) + 1, _PER_SPECTRUM):
            last = len(tokens) - size
            start = int(np.clip(rng.uniform(-_AT_AN_END, 1 + _AT_AN_END) * (last + 1), 0, last))
            gap, stop = gaps[len(owners)], start + size
            context = [letters[start], letters[start + 1], letters[stop + 2]]
            if rng.random() < _AS_DRAFTED:
                context = [START if each == START else UNKNOWN for each in context]
            gap["second_before"], gap["before"], gap["after"] = context
            gap["mass"], gap["width"] = prefix[stop] - prefix[start] + mass - prefix[-1], slack
            gap["prefix"], gap["suffix"] = prefix[start], mass - prefix[start]
            gap["beam"], gap["most"] = _BEAM, _STRINGS
            owners.append(s)
            truths.append(tokens[start:stop])
    return np.array(owners, np.int64), gaps[: len(owners)], truths


def gap_examples(model: Model, job: Job) -> tuple[Array, ...]:
    """The terms of each string's score, and how many strings each gap has, the true one first."""
    batch = make_batch(job)
    pipeline = batch.pipeline(model)
    pipeline.make_graphs()
    owners, gaps, truths = _draw_stretches(pipeline, batch, np.random.default_rng(job.seed))
    tables, which, strings = pipeline.tables.array, [], []
    filled = _fill_all(pipeline.hints, tables, owners, gaps)
    for g, (truth, fills) in enumerate(zip(truths, filled, strict=True)):
        found = (fills["token"][f, : fills["length"][f]].tolist() for f in range(fills["count"]))
        rivals = [each for each in found if each != truth and len(each) <= 2 * _LONGEST]
        for each in [truth, *rivals] if rivals else ():
            which.append(g)
            strings.append([len(each), *each, *[0] * (2 * _LONGEST - len(each))])
    asked = np.array(which, np.int64), np.array(strings, np.uint8).reshape(-1, 2 * _LONGEST + 1)
    # The score is linear, so each term is the score under one weight alone.
    terms = np.empty((len(which), len(UNTRAINED_GAP_WEIGHTS)), np.float32)
    for k, alone in enumerate(np.eye(len(UNTRAINED_GAP_WEIGHTS), dtype=np.float32)):
        hints = gather_hints(pipeline.spectra, tables, alone.view(GAP_WEIGHTS))
        terms[:, k] = _merits(hints, tables, owners, gaps, *asked)
    return terms, np.unique(asked[0], return_counts=True)[1]
