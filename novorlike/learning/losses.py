"""The losses that the ensembles are fitted under, as gradients and curvatures.

Paths and candidates are fitted against their rivals: the loss is minus the log of the expected
reward under the softmax of the scores. It needs no fully right rival, and a wrong label costs a
bounded amount.
"""

import math

import numpy as np

from novorlike.features.records import MAX_EDGES, MAX_NODES
from novorlike.jit import Array, kernel
from novorlike.learning.boosting import Loss
from novorlike.sequencing.stages.graph import forward_backward

PER_RESIDUE, _WHOLE_PEPTIDE = 0.9, 2.0


def log_rewards(right: Array, whole: Array) -> Array:
    """What candidates are worth, from their numbers of right residues and whether all are."""
    return PER_RESIDUE * right + _WHOLE_PEPTIDE * whole


def logistic(labels: Array, weights: Array | float = 1.0) -> Loss:
    """For scores that are log odds."""

    def loss(scores: Array) -> tuple[Array, Array]:
        probability = 1 / (1 + np.exp(-scores.clip(-30, 30)))
        return weights * (probability - labels), weights * probability * (1 - probability)

    return loss


def squared(targets: Array) -> Loss:
    """For scores that are means."""
    return lambda scores: (scores - targets, np.ones_like(scores))


@kernel
def path_gradients(
    edges: Array, starts: Array, rewards: Array, scores: Array
) -> tuple[Array, Array]:
    """For edge scores, where a path's reward is the product of its edges' rewards."""
    gradient, curvature = np.empty_like(scores), np.empty_like(scores)
    weights = np.empty((2, MAX_EDGES))
    before, after = np.empty((2, MAX_NODES)), np.empty((2, MAX_NODES))
    for g in range(len(starts) - 1):
        first, graph = starts[g], edges[starts[g] : starts[g + 1]]
        for e in range(len(graph)):
            weights[0, e] = math.exp(scores[first + e])
            weights[1, e] = weights[0, e] * rewards[first + e]
        plain = 1 / forward_backward(graph, weights[0], before[0], after[0])
        rewarded = 1 / forward_backward(graph, weights[1], before[1], after[1])
        for e in range(len(graph)):
            start, end = graph[e].start, graph[e].end
            now = before[0, start] * weights[0, e] * after[0, end] * plain
            wanted = before[1, start] * weights[1, e] * after[1, end] * rewarded
            gradient[first + e] = now - wanted
            curvature[first + e] = max(now * (1 - now), 0.2 * abs(now - wanted))
    return gradient, curvature


@kernel
def softmax_pair(starts: Array, rewards: Array, scores: Array) -> tuple[Array, Array, float]:
    """Each candidate's probability among its rivals, the same tilted by reward, and the loss."""
    now, wanted, loss = np.empty(len(scores)), np.empty(len(scores)), 0.0
    for g in range(len(starts) - 1):
        top, total, rewarded = -1e30, 0.0, 1e-300
        for c in range(starts[g], starts[g + 1]):
            top = max(top, scores[c])
        for c in range(starts[g], starts[g + 1]):
            now[c] = math.exp(scores[c] - top)
            total, rewarded = total + now[c], rewarded + now[c] * rewards[c]
        for c in range(starts[g], starts[g + 1]):
            now[c], wanted[c] = now[c] / total, now[c] * rewards[c] / rewarded
        loss -= math.log(rewarded / total)
    return now, wanted, loss


def rival_gradients(now: Array, wanted: Array) -> tuple[Array, Array]:
    """For a candidate or a cut, from its probability and its reward-tilted probability."""
    gradient = (now - wanted).astype(np.float32)
    now = now.astype(np.float32)
    return gradient, np.maximum(now * (1 - now), 0.2 * np.abs(gradient))
