import os
import subprocess
import sys

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.ensemble._hist_gradient_boosting.grower import TreeGrower

from novorlike.learning.boosting import Booster, Schedule, flatten
from novorlike.learning.losses import logistic, squared
from novorlike.trees.ensemble import LEAVES, Blocks, Ensemble


def data(rows, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 255, (rows, 9), dtype=np.uint8)
    y = np.sin(x[:, 0] / 30) + (x[:, 3] > 127) * x[:, 8] / 200 + rng.normal(0, 0.1, rows)
    return x, y.astype(np.float32)


@pytest.mark.parametrize("rows", [0, 1, 127, 128, 129, 1000])
def test_the_kernel_equals_scikit_learns_own_predictor(rows):
    x, y = data(4000)
    unseen, ensemble, expected = data(rows, seed=1)[0], Ensemble.empty(), np.zeros(rows)
    for leaves in (2, 3, 7, 20, LEAVES, LEAVES, LEAVES):
        residual = ensemble.predict(Blocks(x)) - y
        grower = TreeGrower(np.asfortranarray(x), residual, np.ones_like(y), leaves, shrinkage=0.5)
        grower.grow()
        ensemble += flatten(grower.root, np.arange(9))
        predictor = grower.make_predictor(np.tile(np.arange(255.0), (9, 1)))
        expected += predictor.predict_binned(np.asfortranarray(unseen), 255, 1)
    np.testing.assert_allclose(ensemble.predict(Blocks(unseen)), expected, atol=1e-5)


def test_boosting_on_samples_fits_as_well_as_the_public_estimator():
    (x, y), (unseen, truth) = data(20_000), data(3000, seed=1)
    schedule, rng = Schedule(30, 0.3, sample=5000, feature_share=1), np.random.default_rng(0)
    trees = Booster(x, np.zeros_like(y), schedule, rng).run(squared(y))
    public = HistGradientBoostingRegressor(max_iter=30, learning_rate=0.3).fit(x, y)
    ours = np.std(trees.predict(Blocks(unseen)) - truth)
    assert ours < 1.15 * np.std(public.predict(unseen) - truth)


def test_rows_that_start_sure_and_wrong_do_not_make_boosting_overshoot():
    (x, _), rng = data(20_000), np.random.default_rng(0)
    chances = np.where(x[:, 0] > 127, 0.7, 0.999)
    labels, base = (rng.random(len(x)) < chances).astype(np.float32), np.full(len(x), 8, np.float32)
    booster = Booster(x, base, Schedule(60, 0.1, feature_share=1, leaves=4, longest_step=0.4), rng)
    booster.run(logistic(labels))
    assert np.abs(1 / (1 + np.exp(-booster.scores)) - chances).mean() < 0.02


def test_a_processor_with_no_wide_vectors_gives_the_very_same_scores():
    script = """
import hashlib, numpy as np
from novorlike.trees.ensemble import LEAVES, Blocks, Ensemble
rng = np.random.default_rng(0)
splits = rng.integers(0, (20, 255, LEAVES), (7, LEAVES - 1, 3)).astype(np.uint8)
splits[:, :, 2] %= np.arange(1, LEAVES, dtype=np.uint8)
trees = Ensemble(splits, rng.normal(size=(7, LEAVES)).astype(np.float32))
scores = trees.predict(Blocks(rng.integers(0, 255, (300, 20), dtype=np.uint8)))
print(len(set(scores)) > 100, hashlib.sha256(scores).hexdigest())
"""
    native, generic = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | cpu)
        for cpu in ({}, {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""})
    )
    assert native == generic and native.startswith(b"True")
