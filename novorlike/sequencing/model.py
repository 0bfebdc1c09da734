"""A model: the ensembles of every stage, the composition prior, and their file."""

import functools
import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from novorlike.chemistry.ions import COLLISION_IONS, ELECTRON_IONS, IonType
from novorlike.errors import ModelError, suggest
from novorlike.features.confidence import PROBABILITY_ROW, RESIDUE_CONFIDENCE_ROW
from novorlike.features.cuts import CUT_ROW
from novorlike.features.duels import DUEL_ROW, KINDS
from novorlike.features.edges import EDGE_ROW
from novorlike.features.layout import feature_names
from novorlike.features.peptides import MEASURES, PEPTIDE_ROW, UNTRAINED_WEIGHTS
from novorlike.features.sites import SITE_ROW
from novorlike.features.tables import MAIN_IONS, PRIOR_SHAPE, PROPERTY_NAMES
from novorlike.jit import Array
from novorlike.sequencing.stages.gap_weights import GAP_WEIGHT_NAMES, UNTRAINED_GAP_WEIGHTS
from novorlike.trees.ensemble import LEAVES, Ensemble

FORMAT_VERSION = 2
_MAGIC = "novorlike model"
_MAX_BYTES = 200_000_000

INTENSITY_TREES = ("suffix_ion", "prefix_ion", "suffix_ion_2+", "prefix_ion_2+")
ROWS = {
    "site": SITE_ROW,
    "edge": EDGE_ROW,
    **dict.fromkeys(INTENSITY_TREES, CUT_ROW),
    "cut": CUT_ROW,
    "peptide": PEPTIDE_ROW,
    "duel": DUEL_ROW,
    "worth": PROBABILITY_ROW,
    "residue": RESIDUE_CONFIDENCE_ROW,
    "probability": PROBABILITY_ROW,
}
_ADDED_IN = {"duel": 2, "worth": 2}  # the format from which a file has a stage
_MEASURE_NAMES = [name for name, _, _ in MEASURES]


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that training learns."""

    name: str
    electron: bool  # it reads c and z ions, not b and y
    prior: Array
    weights: Array = field(default_factory=UNTRAINED_WEIGHTS.copy)  # of the peptide measures
    trees: dict[str, Ensemble] = field(
        default_factory=lambda: dict.fromkeys(ROWS, Ensemble.empty())
    )
    record: dict[str, Any] = field(default_factory=dict)  # how it was trained
    gap_weights: Array = field(default_factory=UNTRAINED_GAP_WEIGHTS.copy)

    @property
    def can_settle(self) -> bool:
        """Whether it has the `worth` trees, which a file of format 1 lacks."""
        return len(self.trees["worth"]) > 0

    @property
    def ions(self) -> tuple[IonType, ...]:
        """The ion types that its features are about."""
        return ELECTRON_IONS if self.electron else COLLISION_IONS

    def feature_names(self, stage: str) -> list[str]:
        """The names of the features that one ensemble reads, in order."""
        names = tuple(ion.name for ion in self.ions)
        groups = (
            ("suffix", "prefix"),
            names[:MAIN_IONS],
            (*names, *(f"{name}-loss" for name in names[:MAIN_IONS])),
            PROPERTY_NAMES,
            KINDS,
            tuple(_MEASURE_NAMES),
        )
        return feature_names(ROWS[stage], {len(group): group for group in groups})

    def write(self, stream: BinaryIO) -> None:
        """Write one `.npz` of plain arrays."""
        arrays: dict[str, Any] = {
            "format": _MAGIC,
            "format_version": FORMAT_VERSION,
            "record": json.dumps(self.record),
            "electron": self.electron,
            "prior": self.prior,
            "weights": self.weights,
            "weight_names": _MEASURE_NAMES,
            "gap_weights": self.gap_weights,
            "gap_weight_names": GAP_WEIGHT_NAMES,
        }
        for stage, trees in self.trees.items():
            arrays[f"{stage}.features"] = self.feature_names(stage)
            arrays[f"{stage}.splits"], arrays[f"{stage}.values"] = trees.splits, trees.values
        write_arrays(stream, arrays)

    @classmethod
    def load(cls, source: "str | os.PathLike[str]") -> "Model":
        """Read a shipped model by name, or a model file."""
        if isinstance(source, str) and source in shipped_models():
            return _shipped(source)
        if not Path(source).is_file():
            names = list(shipped_models())
            raise ModelError(
                f"{source}: no such model.{suggest(str(source), names)} "
                f"Give a file written by `novorlike train`, or one of {', '.join(names)}."
            )
        return _read(Path(source), os.fspath(source))


def write_arrays(stream: BinaryIO, arrays: dict[str, Any]) -> None:
    """Write an `.npz`. A zip file seeks back as it is written, which not every stream can."""
    whole = io.BytesIO()
    np.savez_compressed(whole, **arrays)
    stream.write(whole.getvalue())


def models_folder() -> Path:
    """Where the shipped models are: inside an installed package, beside a checked-out one."""
    package = Path(__file__).parent.parent
    return package / "models" if (package / "models").is_dir() else package.parent / "models"


@functools.cache
def shipped_models() -> dict[str, Path]:
    """The shipped models' files by name."""
    return {path.stem: path for path in sorted(models_folder().glob("*.npz"))}


@functools.cache
def _shipped(name: str) -> Model:
    return _read(shipped_models()[name], name)


def _read(path: Path, name: str) -> Model:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                raise ValueError("it is too large")
        with np.load(path, allow_pickle=False) as arrays:
            if "format" not in arrays or str(arrays["format"]) != _MAGIC:
                raise ValueError("it holds other data")
            if (version := int(arrays["format_version"])) > FORMAT_VERSION:
                raise ModelError(
                    f"{path}: model format {version} is newer than this release reads "
                    f"({FORMAT_VERSION}). Upgrade novorlike."
                )
            return _from_arrays(arrays, name)
    except ModelError:
        raise
    except (
        *(ValueError, TypeError, KeyError, IndexError, OSError, EOFError, MemoryError),
        *(RuntimeError, zipfile.BadZipFile, zlib.error),
    ) as error:
        raise ModelError(
            f"{path} is not a novorlike model, or is damaged ({error}). "
            "Copy it again, or make a new one with `novorlike train`."
        ) from error


def _numbers(array: Array, shape: tuple[int, ...]) -> Array:
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError("an array has the wrong shape or is not finite")
    return np.ascontiguousarray(array, np.float32)


def _weights(arrays: Any, kind: str, known: list[str]) -> Array:
    names, weights = arrays[f"{kind}_names"].tolist(), np.zeros(len(known), np.float32)
    weights[[known.index(name) for name in names]] = _numbers(arrays[f"{kind}s"], (len(names),))
    return weights


def _from_arrays(arrays: Any, name: str) -> Model:
    """Features are matched by name, so a file stays valid when a release adds or moves some."""
    weights = _weights(arrays, "weight", _MEASURE_NAMES)
    prior, record = _numbers(arrays["prior"], PRIOR_SHAPE), dict(json.loads(str(arrays["record"])))
    model = Model(name, bool(arrays["electron"]), prior, weights, record=record)
    if "gap_weights" in arrays:
        model = replace(model, gap_weights=_weights(arrays, "gap_weight", GAP_WEIGHT_NAMES))
    for stage in ROWS:
        if int(arrays["format_version"]) >= _ADDED_IN.get(stage, 1):
            model.trees[stage] = read_trees(arrays, stage, model.feature_names(stage))
    return model


def read_trees(arrays: Any, stage: str, features: list[str]) -> Ensemble:
    """One stored ensemble, made to read rows that have these features."""
    known = {feature: k for k, feature in enumerate(features)}
    columns = np.array([known[feature] for feature in arrays[f"{stage}.features"].tolist()])
    splits = np.ascontiguousarray(arrays[f"{stage}.splits"])
    if splits.dtype != np.uint8 or splits.shape[1:] != (LEAVES - 1, 3):
        raise ValueError(f"the {stage} trees have the wrong shape")
    splits[:, :, 0] = columns[splits[:, :, 0]]
    return Ensemble(splits, _numbers(arrays[f"{stage}.values"], (len(splits), LEAVES)))
