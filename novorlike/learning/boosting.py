"""Gradient boosting under any loss, with scikit-learn growing the trees.

scikit-learn's estimators know only losses that treat rows one by one, and copy the features to
float64. Ours score whole paths and peptides and are bytes already, so the grower behind its
histogram boosting is driven directly.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble._hist_gradient_boosting.grower import TreeGrower

from novorlike.jit import Array, kernel
from novorlike.trees.ensemble import LEAVES, NEVER, Blocks, Ensemble, as_matrix

# From the current scores to each row's gradient and curvature.
Loss = Callable[[Array], tuple[Array, Array]]

TREES_PER_STEP = 2


@dataclass(frozen=True)
class Schedule:
    """How one ensemble is grown."""

    trees: int
    rate: float
    sample: int = 100_000  # rows that a tree sees
    feature_share: float = 0.5
    penalty: float = 20.0  # L2 on leaf values
    leaves: int = LEAVES
    # On a leaf's value. Rows that are sure and wrong have no curvature, so Newton's step for them
    # is vast, and each tree would overshoot further than the last.
    longest_step: float = 6.0


def flatten(root: Any, columns: Array) -> Ensemble:
    """One of scikit-learn's grown trees as an ensemble; `columns` maps its features to ours."""
    splits, values = np.zeros((LEAVES - 1, 3), np.uint8), np.zeros(LEAVES, np.float32)
    splits[:, 1] = NEVER
    pending, made = [(root, 0)], 0
    while pending:
        node, leaf = pending.pop()
        if node.is_leaf:
            values[leaf] = node.value
        else:
            splits[made] = columns[node.split_info.feature_idx], node.split_info.bin_idx, leaf
            made += 1
            pending += [(node.left_child, leaf), (node.right_child, made)]
    return Ensemble(splits[None], values[None])


@kernel
def _sample(gradient: Array, curvature: Array, wanted: int, offset: float) -> tuple[Array, Array]:
    """Draw rows at even steps of their importance; return them with weights that undo the bias."""
    total = 0.0
    for r in range(len(gradient)):
        total += math.sqrt(gradient[r] ** 2 + 0.5 * curvature[r] ** 2)
    factor = wanted / max(total, 1e-30) if len(gradient) > wanted else 1e30
    rows, weights = np.empty(wanted + 2, np.int64), np.empty(wanted + 2, np.float32)
    n = 0
    for r in range(len(gradient)):
        chance = min(factor * math.sqrt(gradient[r] ** 2 + 0.5 * curvature[r] ** 2), 1.0)
        offset += chance
        if offset >= 1 and chance > 0:
            offset -= 1
            rows[n], weights[n] = r, 1 / chance
            n += 1
    return rows[:n], weights[:n]


class Booster:
    """Grows trees on one table of rows, keeping `scores` up to date."""

    def __init__(
        self,
        rows: Array,
        scores: Array,
        schedule: Schedule,
        rng: np.random.Generator,
        columns: Sequence[int] | None = None,
    ) -> None:
        self.scores, self.trees = scores, Ensemble.empty()
        self._matrix, self._blocks = as_matrix(rows), Blocks(rows)
        self._schedule, self._rng = schedule, rng
        self._columns = np.arange(self._matrix.shape[1]) if columns is None else np.array(columns)

    def start_from(self, earlier: Ensemble) -> None:
        """Add the scores of trees grown before, so that the new ones correct them."""
        earlier.add_to(self.scores, self._blocks)

    @property
    def done(self) -> bool:
        """Has it all its trees, or no rows to grow them on?"""
        return len(self.trees) >= self._schedule.trees or not len(self.scores)

    def step(self, gradient: Array, curvature: Array) -> None:
        """Grow a few trees on one sample, updating its gradients by the curvature in between."""
        schedule, grown = self._schedule, Ensemble.empty()
        rows, weights = _sample(gradient, curvature, schedule.sample, self._rng.random())
        if not len(rows):
            rows, weights = np.zeros(1, np.int64), np.zeros(1, np.float32)
        gradient, curvature = gradient[rows] * weights, (curvature[rows] + 1e-6) * weights + 1e-9
        sample = Blocks(self._matrix.take(rows, axis=0))
        for _ in range(TREES_PER_STEP):
            count = max(1, round(schedule.feature_share * len(self._columns)))
            columns = np.sort(self._rng.choice(self._columns, count, replace=False))
            grower = TreeGrower(
                sample.columns(columns),
                gradient,
                curvature,
                max_leaf_nodes=schedule.leaves,
                min_samples_leaf=30,
                l2_regularization=schedule.penalty,
                shrinkage=schedule.rate,
                n_threads=1,  # more gain little here, and would change the order of the sums
            )
            grower.grow()
            tree = flatten(grower.root, columns)
            tree.values.clip(-schedule.longest_step, schedule.longest_step, out=tree.values)
            gradient = gradient + curvature * tree.predict(sample)
            grown += tree
        grown.add_to(self.scores, self._blocks)
        self.trees += grown

    def run(self, loss: Loss) -> Ensemble:
        """Grow all the trees."""
        while not self.done:
            self.step(*loss(self.scores))
        return self.trees
