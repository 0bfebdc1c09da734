"""Fitting the rescorer on runs whose peptides are known."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from novorlike.chemistry.alphabet import spell
from novorlike.chemistry.peptide import Peptide
from novorlike.evaluation.matching import match_residues
from novorlike.features.tables import Tables
from novorlike.jit import Array
from novorlike.learning.augmentation.changes import Rng
from novorlike.learning.boosting import Booster, Schedule
from novorlike.learning.losses import log_rewards, logistic, rival_gradients, softmax_pair
from novorlike.learning.made_runs import MadeRun
from novorlike.parallel.batches import BATCH
from novorlike.runs.rescoring.knowledge import Learner
from novorlike.runs.rescoring.rescorer import Described, Rescorer, retention_times
from novorlike.runs.whole import describe_batch, run_tables, with_leaders
from novorlike.sequencing.caller import Caller
from novorlike.sequencing.readings import READING, RESIDUE, Readings
from novorlike.trees.ensemble import Ensemble, as_matrix

_MERITS = Schedule(120, 0.15, 200_000, penalty=60, leaves=24)
_CANDIDATES = Schedule(160, 0.08, 200_000, penalty=30, leaves=24, longest_step=0.6)
_RESIDUES = Schedule(80, 0.1, 300_000, 0.6, penalty=200, leaves=24, longest_step=0.4)
_BENEFITS = [k / 5 for k in range(21)]  # those that are tried


class Lesson(NamedTuple):
    """A run's described candidates, and which of them and of their residues are right."""

    described: Described
    tables: Tables
    whole: Array
    residues: Array


def _mark_right(
    readings: Readings, tables: Tables, truths: Sequence[Peptide]
) -> tuple[Array, Array]:
    whole, right, firsts = [], [], readings.firsts
    tokens = [tables.tokens[t] for t in readings.residues["token"].tolist()]
    for c, s in enumerate(readings.candidates["spectrum"].tolist()):
        matches = match_residues(spell(tokens[firsts[c] : firsts[c + 1]]), truths[s])
        whole.append(all(matches) and len(matches) == len(truths[s]))
        right += matches
    return np.array(whole, bool), np.array(right, bool)


def _as_read(peptides: Sequence[Peptide], tables: Tables, rng: Rng) -> Readings:
    """Peptides as if other spectra had shown them, most of them surely."""
    own = np.zeros(len(peptides), READING)
    tokens = [tables.nearest_tokens(peptide) for peptide in peptides]
    own["spectrum"], own["length"], own["charge"] = np.arange(len(own)), [*map(len, tokens)], 2
    own["probability"] = own["score"] = rng.beta(3, 1, len(own))
    residues = np.zeros(own["length"].sum(dtype=int), RESIDUE)
    residues["token"] = np.concatenate(tokens)
    residues["probability"] = np.repeat(own["probability"] ** 0.3, own["length"])
    readings = Readings(own, residues)
    own["mass"] = np.add.reduceat(tables.array[0]["mass"][residues["token"]], readings.firsts[:-1])
    return readings


def read_run(run: MadeRun, caller: Caller, crowd: Sequence[Peptide], rng: Rng) -> Lesson:
    """Sequence a run as `predict` would. A `crowd` of other peptides stands for a longer one."""
    caller = caller.with_settings(run.settings)
    tables, effort = run_tables(caller), with_leaders(caller.effort)
    learner, batches = Learner(len(run.spectra) + len(crowd), tables), []
    for first in range(0, len(run.spectra), BATCH):
        span = slice(first, first + BATCH)
        spectra, calibrations = run.spectra[span], run.calibrations[span]
        readings = caller.read(spectra, calibrations, effort).readings.ranked()
        learner.add(readings, retention_times(spectra))
        batches.append((readings, spectra, calibrations, first))
    if crowd:
        learner.add(_as_read(crowd, tables, rng), np.full(len(crowd), np.nan))
    knowledge = learner.knowledge()
    parts = [describe_batch(caller, knowledge, *batch) for batch in batches]
    for part, (*_, first) in zip(parts, batches, strict=True):
        part.readings.candidates["spectrum"] += first
    readings = Readings.joined([part.readings for part in parts])
    described = Described(readings, *map(np.concatenate, [*zip(*parts, strict=True)][1:]))
    return Lesson(described, tables, *_mark_right(readings, tables, run.peptides))


def _fit_merits(lessons: Sequence[Lesson], rows: Array, owners: Array, rng: Rng) -> Ensemble:
    """What the run adds to a merit, fitted as that was: against the rivals at the same charge."""
    readings = Readings.joined([lesson.described.readings for lesson in lessons])
    own, residues = readings.candidates, np.concatenate([lesson.residues for lesson in lessons])
    right = np.add.reduceat(residues.astype(int), readings.firsts[:-1])
    queries = owners * 128 + own["charge"]
    order = np.argsort(queries, kind="stable")
    starts = np.flatnonzero(np.diff(queries[order], prepend=-1, append=-1))
    merits = log_rewards(right, np.concatenate([lesson.whole for lesson in lessons]))[order]
    rewards = np.exp(merits - np.maximum.reduceat(merits, starts[:-1]).repeat(np.diff(starts)))
    booster = Booster(rows[order], own["merit"][order].astype(np.float32), _MERITS, rng)
    return booster.run(lambda scores: rival_gradients(*softmax_pair(starts, rewards, scores)[:2]))


def _of_leaders(readings: Readings, weights: Array, share: float) -> Array:
    """The residues of candidates with this share of the best one's weight: others go unreported."""
    spectra = readings.candidates["spectrum"]
    best = np.zeros(spectra.max(initial=0) + 1)
    np.maximum.at(best, spectra, weights)
    return np.repeat(weights >= share * best[spectra], readings.candidates["length"])


def fit_rescorer(lessons: Sequence[Lesson], rng: Rng) -> Rescorer:
    """The candidates against each other, then against none being right; then their residues."""
    rescorer, described = Rescorer(), [lesson.described for lesson in lessons]
    owners = np.cumsum(
        np.concatenate(
            [np.diff(each.readings.candidates["spectrum"], prepend=-1) != 0 for each in described]
        )
    )
    right = np.concatenate([lesson.whole for lesson in lessons])

    def loss(scores: Array) -> tuple[Array, Array]:
        odds = np.exp(scores.clip(-30, 30).astype(float))
        now = odds / (1 + np.bincount(owners, odds)[owners])
        wanted = odds * right / (np.bincount(owners, odds * right)[owners] + 1e-300)
        return (now - wanted).astype(np.float32), (now * (1 - now)).astype(np.float32)

    rows = np.concatenate([as_matrix(each.rows) for each in described])
    base = np.concatenate([each.base for each in described])
    rescorer.trees["merit"] = _fit_merits(lessons, rows, owners, rng)
    rescorer.trees["candidate"] = Booster(rows, base, _CANDIDATES, rng).run(loss)
    bases, kept = [], []
    for each, lesson in zip(described, lessons, strict=True):
        weights, own = rescorer.weigh(each, lesson.tables)
        bases.append(own)
        kept.append(_of_leaders(each.readings, weights, 0.1))
    used = np.concatenate(kept)
    rows = np.concatenate([as_matrix(each.residue_rows) for each in described])[used]
    labels = np.concatenate([lesson.residues for lesson in lessons])[used].astype(np.float32)
    booster = Booster(rows, np.concatenate(bases)[used], _RESIDUES, rng)
    rescorer.trees["residue"] = booster.run(logistic(labels))
    return rescorer


def fit_to_clean_runs(rescorer: Rescorer, lessons: Sequence[Lesson]) -> Rescorer:
    """With the corrections for runs that hold no junk, from real ones of identified spectra."""

    def candidate_loss(trial: Rescorer, lesson: Lesson) -> float:
        odds = np.exp(trial.candidate_odds(lesson.described).astype(float))
        owners = lesson.described.readings.candidates["spectrum"]
        right = np.bincount(owners, odds * lesson.whole)
        return np.log((1 + np.bincount(owners, odds)) / np.where(right, right, 1)).sum()

    def residue_loss(trial: Rescorer, lesson: Lesson) -> float:
        weights, base = trial.weigh(lesson.described, lesson.tables)
        odds = trial.residue_odds(lesson.described, base).astype(float)
        losses = np.logaddexp(0, np.where(lesson.residues, -odds, odds))
        return losses[_of_leaders(lesson.described.readings, weights, 1.0)].sum()

    for stage, loss in (("candidate", candidate_loss), ("residue", residue_loss)):
        trials = [replace(rescorer, if_clean=rescorer.if_clean | {stage: k}) for k in _BENEFITS]
        losses = [sum(loss(trial, lesson) for lesson in lessons) for trial in trials]
        rescorer = trials[np.argmin(losses)]
    return rescorer
