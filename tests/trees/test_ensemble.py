import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.ensemble._hist_gradient_boosting.grower import TreeGrower

from novorlike.learning.boosting import Booster, Schedule, flatten
from novorlike.learning.losses import squared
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
