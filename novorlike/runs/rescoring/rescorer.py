"""The trees that weigh a spectrum's candidates by the rest of its run, and their file."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from novorlike.features.confidence import probabilities
from novorlike.features.layout import feature_names
from novorlike.features.tables import Tables
from novorlike.jit import Array
from novorlike.runs.rescoring.knowledge import Knowledge
from novorlike.runs.rescoring.rows import (
    CANDIDATE_ROW,
    LABELS,
    RESIDUE_ROW,
    describe_candidates,
    weigh_residues,
)
from novorlike.sequencing.model import models_folder, read_trees, write_arrays
from novorlike.sequencing.readings import Readings
from novorlike.spectra.spectrum import Spectrum
from novorlike.trees.ensemble import Ensemble

ROWS = {"merit": CANDIDATE_ROW, "candidate": CANDIDATE_ROW, "residue": RESIDUE_ROW}
ODDS = ("candidate", "residue")  # the stages that give probabilities
FILE = "runs/rescoring.npz"  # among the shipped models
_FORMAT_VERSION = 1


def retention_times(spectra: Sequence[Spectrum]) -> Array:
    """In seconds; NaN where unknown."""
    return np.array([s.retention_time for s in spectra], float)


def among_rivals(odds: Array, owners: Array) -> Array:
    """Probabilities from log odds against "none is right", for candidates that come by spectrum."""
    weights = np.exp(np.minimum(odds.astype(float), 30))
    return np.round(weights / (1 + np.bincount(owners, weights)[owners]), 6)


class Described(NamedTuple):
    """A batch's candidates with their rows. Those of the residues are not yet complete."""

    readings: Readings
    rows: Array
    base: Array
    residue_rows: Array
    benefit: Array  # of the doubt: how clean the run is, times how poorly the spectrum was read


def describe(
    readings: Readings, knowledge: Knowledge, tables: Tables, first: int, times: Array
) -> Described:
    """The rows of a batch whose first spectrum has the number `first` in its run."""
    rows = describe_candidates(
        words=knowledge.words,
        runs=knowledge.run,
        tables=tables.array,
        candidates=readings.candidates,
        residues=readings.residues,
        first=first,
        times=np.where(np.isfinite(times), times, -1.0),
    )
    owners, scores = readings.candidates["spectrum"], readings.candidates["score"]
    doubt = 1 - scores[np.searchsorted(owners, owners)]
    return Described(readings, *rows, knowledge.run["clean"][0] * doubt)


@dataclass(frozen=True)
class Rescorer:
    """It reads calibrated probabilities, not peaks, so one serves every model."""

    trees: dict[str, Ensemble] = field(
        default_factory=lambda: dict.fromkeys(ROWS, Ensemble.empty())
    )

    # The trees take a poorly read spectrum for junk, which in a clean run it is less likely to be.
    # There the log odds of its candidates and residues gain this much for each unit of `benefit`.
    if_clean: dict[str, float] = field(default_factory=lambda: dict.fromkeys(ODDS, 0.0))

    def candidate_odds(self, described: Described) -> Array:
        """Each candidate's log odds against none being right."""
        odds = described.base + self.if_clean["candidate"] * described.benefit
        return self.trees["candidate"].add_to(odds.astype(np.float32), described.rows)

    def weigh(self, described: Described, tables: Tables) -> tuple[Array, Array]:
        """The candidates' new probabilities, and their residues' log odds before any tree."""
        own, residues = described.readings
        weights = among_rivals(self.candidate_odds(described), own["spectrum"])
        return weights, weigh_residues(tables.array, own, residues, weights, described.residue_rows)

    def residue_odds(self, described: Described, base: Array) -> Array:
        """Each residue's log odds, from the `base` that weighing gave."""
        benefit = np.repeat(described.benefit, described.readings.candidates["length"])
        odds = (base + self.if_clean["residue"] * benefit).astype(np.float32)
        return self.trees["residue"].add_to(odds, described.residue_rows)

    def rescore(self, described: Described, tables: Tables) -> Readings:
        """The same candidates with new merits and probabilities."""
        own, residues = (each.copy() for each in described.readings)
        if len(own):
            own["merit"] += self.trees["merit"].predict(described.rows)
            weights, base = self.weigh(described, tables)
            residues["probability"] = sure = probabilities(self.residue_odds(described, base))
            firsts, masses = (
                described.readings.firsts[:-1],
                tables.array[0]["mass"][residues["token"]],
            )
            own["probability"] = weights
            own["score"] = np.add.reduceat(sure * masses, firsts) / np.add.reduceat(masses, firsts)
        return Readings(own, residues)

    def write(self, stream: BinaryIO) -> None:
        """Write one `.npz` of plain arrays."""
        arrays: dict[str, Any] = {"format_version": _FORMAT_VERSION}
        arrays |= {f"{stage}.if_clean": self.if_clean[stage] for stage in ODDS}
        for stage, trees in self.trees.items():
            arrays[f"{stage}.features"] = feature_names(ROWS[stage], LABELS)
            arrays[f"{stage}.splits"], arrays[f"{stage}.values"] = trees.splits, trees.values
        write_arrays(stream, arrays)


@functools.cache
def shipped_rescorer() -> Rescorer:
    """The one that comes with the package."""
    with np.load(models_folder() / FILE, allow_pickle=False) as arrays:
        trees = {s: read_trees(arrays, s, feature_names(row, LABELS)) for s, row in ROWS.items()}
        return Rescorer(trees, {stage: float(arrays[f"{stage}.if_clean"]) for stage in ODDS})
