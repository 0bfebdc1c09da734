"""Tree ensembles as flat arrays, and the kernel that evaluates them.

Features are bytes. A tree is a list of splits: every row starts in leaf 0, and split k moves the
rows of one leaf whose feature exceeds a threshold to leaf k + 1. Applying every split to 128 rows
at once needs no branch and no gather, and is several times quicker than walking each row down.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from novorlike.jit import Array, kernel
from novorlike.spectra.numeric import Bytes, Floats, Records
from novorlike.trees.vectors import (
    BLOCK,
    GROUP,
    LEAVES,
    TILE,
    add_values,
    find_leaves,
    turn_tile,
    widened,
)

NEVER = 255  # the threshold of the splits that pad a small tree
_CACHE_LINE = 64  # bytes


@kernel
def _add_trees(blocks: Array, splits: Array, count: int, values: Array, out: Array) -> None:
    leaves, sums = np.empty((GROUP, BLOCK), np.uint8), np.empty(BLOCK, np.float32)
    for b in range(len(blocks)):
        block = blocks[b]
        for r in range(BLOCK):
            sums[r] = 0
        for group in range(len(splits)):
            find_leaves(block, splits[group], count, leaves)
            add_values(values[group], leaves, sums)
        for r in range(min(BLOCK, len(out) - b * BLOCK)):
            out[b * BLOCK + r] += sums[r]


@kernel
def _transpose(rows: Array, blocks: Array, first: Any) -> None:
    width = rows.shape[1]
    for b in range(len(blocks)):
        part, block = rows[b * BLOCK : (b + 1) * BLOCK], blocks[b]
        tiled = len(part) - len(part) % TILE if width >= TILE else 0
        for r in range(0, tiled, TILE):
            for feature in range(max(first, 0), width, TILE):
                turn_tile(part, r, min(feature, width - TILE), block)
        for feature in range(max(first, 0), width):
            for r in range(tiled, len(part)):
                block[feature, r] = part[r, feature] ^ 128  # vector comparisons are signed


@kernel
def _in_blocks(rows: Array) -> Array:
    count, width = -(-len(rows) // BLOCK), rows.shape[1]
    # A vector that lies across two cache lines takes twice as long to load.
    room = np.empty(count * width * BLOCK + _CACHE_LINE, np.uint8)
    start = -np.int64(room.ctypes.data) % _CACHE_LINE
    blocks = room[start : start + count * width * BLOCK].reshape(count, width, BLOCK)
    _transpose(rows, blocks, np.int64(0))
    return blocks


def as_matrix(rows: Records | Bytes) -> Bytes:
    """A byte matrix that shares memory with an array of feature records."""
    matrix = rows.view(np.uint8)
    return matrix.reshape(len(rows), rows.dtype.itemsize) if rows.ndim == 1 else matrix


class Blocks:
    """Feature rows rearranged for the kernel: 128 rows at a time, feature by feature."""

    def __init__(self, rows: Array) -> None:
        self._rows = np.ascontiguousarray(as_matrix(rows))
        self.count, self.data = len(self._rows), _in_blocks(self._rows)

    def refresh(self, first_feature: int) -> None:
        """Take up changes made to the rows from one feature on."""
        _transpose(self._rows, self.data, first_feature)

    def columns(self, features: Array) -> Array:
        """Some features of every row, as a column-major matrix."""
        by_feature = self.data.transpose(1, 0, 2)[features].reshape(len(features), -1)
        return (by_feature[:, : self.count] ^ 128).T


@dataclass(frozen=True)
class Ensemble:
    """`splits[tree, k]` is (feature, threshold, leaf); `values[tree, leaf]` are summed."""

    splits: Bytes
    values: Floats

    @classmethod
    def empty(cls) -> "Ensemble":
        """The ensemble that scores every row 0."""
        return cls(np.zeros((0, LEAVES - 1, 3), np.uint8), np.zeros((0, LEAVES), np.float32))

    def __len__(self) -> int:
        return len(self.values)

    def __add__(self, other: "Ensemble") -> "Ensemble":
        return Ensemble(np.r_[self.splits, other.splits], np.r_[self.values, other.values])

    @functools.cached_property
    def _grouped(self) -> tuple[Array, int, Floats]:
        """Splits and values in whole groups of trees, and the most splits that a tree uses."""
        lacking = (0, -len(self) % GROUP)
        splits = np.pad(self.splits, (lacking, (0, 0), (0, 0))).reshape(-1, GROUP, LEAVES - 1, 3)
        values = np.pad(self.values, (lacking, (0, 0))).reshape(-1, GROUP, LEAVES)
        used = np.flatnonzero((self.splits[:, :, 1] != NEVER).any(axis=0))
        return widened(splits), int(used.max(initial=-1)) + 1, values

    def __reduce__(self) -> tuple[type, tuple[Array, Array]]:
        return Ensemble, (self.splits, self.values)

    def add_to(self, out: Floats, blocks: Blocks) -> Floats:
        """Add each row's score to the float32 array `out`, and return it."""
        _add_trees(blocks.data, *self._grouped, out)
        return out

    def predict(self, blocks: Blocks) -> Floats:
        """Each row's score."""
        return self.add_to(np.zeros(blocks.count, np.float32), blocks)

    def usage(self, width: int) -> Array:
        """How many splits test each feature."""
        real = self.splits[self.splits[:, :, 1] != NEVER]
        return np.bincount(real[:, 0], minlength=width)
