"""Tree ensembles as flat arrays, and the kernel that evaluates them.

Features are bytes. A tree is a list of splits: every row starts in leaf 0, and split k moves the
rows of one leaf whose feature exceeds a threshold to leaf k + 1. Applying every split to 128 rows
at once needs no branch and no gather, and is several times quicker than walking each row down.
"""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from novorlike.jit import Array, kernel
from novorlike.spectra.numeric import Bytes, Floats
from novorlike.trees.vectors import (
    BLOCK,
    GROUP,
    LEAVES,
    TILE,
    add_values,
    find_half,
    find_leaves,
    turn_tile,
    widened,
)

NEVER = 255  # the threshold of the splits that pad a small tree
_CACHE_LINE = 64  # bytes


class Grouped(NamedTuple):
    """An ensemble as kernels take it: in whole groups of trees."""

    splits: Array
    used: int  # the most splits that a tree has
    values: Floats


@kernel
def add_trees(out: Array, blocks: Array, trees: Grouped) -> None:
    """Add each row's score to `out`."""
    leaves, sums = np.empty((GROUP, BLOCK), np.uint8), np.empty(BLOCK, np.float32)
    for b in range(len(blocks)):
        block, rows = blocks[b], min(BLOCK, len(out) - b * BLOCK)
        for r in range(BLOCK):
            sums[r] = 0
        for group in range(len(trees.splits)):
            if 2 * rows > BLOCK:
                find_leaves(block, trees.splits[group], trees.used, leaves)
            else:
                find_half(block, trees.splits[group], trees.used, leaves)
            add_values(trees.values[group], leaves, sums, rows)
        for r in range(rows):
            out[b * BLOCK + r] += sums[r]


@kernel
def transpose(rows: Array, blocks: Array, first: Any) -> None:
    """Copy a matrix of rows into blocks, from one feature on."""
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
def in_blocks(rows: Array) -> Array:
    """A matrix of rows rearranged for the trees: 128 rows at a time, feature by feature."""
    count, width = -(-len(rows) // BLOCK), rows.shape[1]
    # A vector that lies across two cache lines takes twice as long to load.
    room = np.empty(count * width * BLOCK + _CACHE_LINE, np.uint8)
    start = -np.int64(room.ctypes.data) % _CACHE_LINE
    blocks = room[start : start + count * width * BLOCK].reshape(count, width, BLOCK)
    transpose(rows, blocks, np.int64(0))
    return blocks


@kernel
def _add_to_rows(out: Array, rows: Array, trees: Grouped) -> None:
    add_trees(out, in_blocks(rows), trees)


def as_matrix(rows: Array) -> Bytes:
    """A byte matrix that shares memory with an array of feature records."""
    return rows if rows.ndim > 1 else rows[:, None].view(np.uint8)


class Blocks:
    """Feature rows in blocks, for many ensembles to read."""

    def __init__(self, rows: Array) -> None:
        self.count, self.data = len(rows), in_blocks(np.ascontiguousarray(as_matrix(rows)))

    def __len__(self) -> int:
        return self.count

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
    def grouped(self) -> Grouped:
        """For kernels."""
        lacking = (0, -len(self) % GROUP)
        splits = np.pad(self.splits, (lacking, (0, 0), (0, 0))).reshape(-1, GROUP, LEAVES - 1, 3)
        values = np.pad(self.values, (lacking, (0, 0))).reshape(-1, GROUP, LEAVES)
        used = np.flatnonzero((self.splits[:, :, 1] != NEVER).any(axis=0))
        return Grouped(widened(splits), int(used.max(initial=-1)) + 1, values)

    def __reduce__(self) -> tuple[type, tuple[Array, Array]]:
        return Ensemble, (self.splits, self.values)

    def add_to(self, out: Floats, rows: Array | Blocks) -> Floats:
        """Add each row's score to the float32 array `out`, and return it."""
        if isinstance(rows, Blocks):
            add_trees(out, rows.data, self.grouped)
        else:
            _add_to_rows(out, np.ascontiguousarray(as_matrix(rows)), self.grouped)
        return out

    def predict(self, rows: Array | Blocks, baseline: float = 0.0) -> Floats:
        """Each row's score."""
        return self.add_to(np.full(len(rows), baseline, np.float32), rows)

    def usage(self, width: int) -> Array:
        """How many splits test each feature."""
        real = self.splits[self.splits[:, :, 1] != NEVER]
        return np.bincount(real[:, 0], minlength=width)
