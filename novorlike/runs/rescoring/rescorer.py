"""The trees that weigh a spectrum's candidates by the rest of its run, and their file."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

import numpy as np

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
from novorlike.trees.ensemble import Blocks, Ensemble

ROWS = {"merit": CANDIDATE_ROW, "candidate": CANDIDATE_ROW, "residue": RESIDUE_ROW}
FILE = "runs/rescoring.npz"  # among the shipped models
_FORMAT_VERSION = 1
_USUALLY_POOR = 0.15  # the least share of poor spectra that the whole training runs have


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
    clean: Array  # for each candidate: 1 in a run with no poor spectra, 0 in a usual one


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
    clean = max(1 - knowledge.run["poor_share"][0] / _USUALLY_POOR, 0.0)
    return Described(readings, *rows, np.full(len(readings.candidates), clean))


@dataclass(frozen=True)
class Rescorer:
    """It reads calibrated probabilities, not peaks, so one serves every model."""

    trees: dict[str, Ensemble] = field(
        default_factory=lambda: dict.fromkeys(ROWS, Ensemble.empty())
    )

    # The trees expect junk and unasked chemistry. A clean run has less of both, and there the log
    # odds gain this share of themselves, and this much.
    if_clean: tuple[float, float] = (0.0, 0.0)

    def odds(self, described: Described) -> Array:
        """Each candidate's log odds against none being right."""
        odds = self.trees["candidate"].add_to(described.base.copy(), Blocks(described.rows))
        return odds + described.clean * (self.if_clean[0] * odds + self.if_clean[1])

    def weigh(self, described: Described, tables: Tables) -> tuple[Array, Array]:
        """The candidates' new probabilities, and their residues' log odds before any tree."""
        readings = described.readings
        weights = among_rivals(self.odds(described), readings.candidates["spectrum"])
        base = weigh_residues(
            tables.array, readings.candidates, readings.residues, weights, described.residue_rows
        )
        return weights, base

    def rescore(self, described: Described, tables: Tables) -> Readings:
        """The same candidates with new merits and probabilities."""
        own, residues = (each.copy() for each in described.readings)
        if len(own):
            own["merit"] += self.trees["merit"].predict(Blocks(described.rows))
            weights, base = self.weigh(described, tables)
            odds = self.trees["residue"].add_to(base, Blocks(described.residue_rows))
            residues["probability"] = sure = np.round(1 / (1 + np.exp(-odds.astype(float))), 6)
            firsts, masses = (
                described.readings.firsts[:-1],
                tables.array[0]["mass"][residues["token"]],
            )
            own["probability"] = np.minimum(weights, np.minimum.reduceat(sure, firsts))
            own["score"] = np.add.reduceat(sure * masses, firsts) / np.add.reduceat(masses, firsts)
        return Readings(own, residues)

    def write(self, stream: BinaryIO) -> None:
        """Write one `.npz` of plain arrays."""
        arrays: dict[str, Any] = {"format_version": _FORMAT_VERSION, "if_clean": self.if_clean}
        for stage, trees in self.trees.items():
            arrays[f"{stage}.features"] = feature_names(ROWS[stage], LABELS)
            arrays[f"{stage}.splits"], arrays[f"{stage}.values"] = trees.splits, trees.values
        write_arrays(stream, arrays)


@functools.cache
def shipped_rescorer() -> Rescorer:
    """The one that comes with the package."""
    with np.load(models_folder() / FILE, allow_pickle=False) as arrays:
        trees = {s: read_trees(arrays, s, feature_names(row, LABELS)) for s, row in ROWS.items()}
        return Rescorer(trees, tuple(arrays["if_clean"].tolist()))
