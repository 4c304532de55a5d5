import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.linear_model import lars_path_gram

from softsense.models.sensor.blend.lars import RIDGE
from softsense.models.sensor.blend.solvers import lasso

SHARES = np.geomspace(0.7, 1e-3, 14)


def covariance(seed, samples, inputs):
    rng = np.random.default_rng(seed)
    X = lfilter([1], [1, -0.9], rng.normal(size=(samples, inputs)), axis=1)
    y = X[:, :5] @ rng.normal(size=min(inputs, 5)) + rng.normal(size=samples)
    return np.corrcoef(np.column_stack([X, y]).T)


@pytest.mark.parametrize(("samples", "inputs"), [(200, 1), (200, 30), (25, 60)])
@pytest.mark.parametrize("seed", range(4))
def test_the_path_is_scikit_learns(seed, samples, inputs):
    matrix = covariance(seed, samples, inputs)
    gram = matrix[:-1, :-1] + RIDGE * np.eye(inputs)
    knots, _, gains = lars_path_gram(matrix[-1, :-1], gram, n_samples=1, method="lasso", max_iter=500)
    expected = np.column_stack([np.interp(-SHARES * knots[0], -knots, path) for path in gains])
    np.testing.assert_allclose(lasso(matrix, SHARES), expected, atol=1e-6)


def test_twins_share_a_gain_and_a_constant_gets_none():
    matrix = covariance(0, 200, 6)
    kept = [0, 0, 1, 2, 3, 4, 5, 5, 6]
    doubled = matrix[np.ix_(kept, kept)]
    doubled[7], doubled[:, 7] = 0, 0
    found = lasso(doubled, SHARES)
    np.testing.assert_allclose(found[:, 0] + found[:, 1], lasso(matrix, SHARES)[:, 0], atol=1e-4)
    assert not found[:, 7].any()
