"""The parts of a blend against scikit-learn and closed forms."""

import numpy as np
import pytest
from scipy import stats
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.pipeline import make_pipeline

from softsense.models.sensor.blend import solvers
from softsense.models.sensor.blend.feedback import Bias, Check, Interval
from softsense.models.sensor.blend.local import Local
from softsense.models.sensor.blend.logs import from_log, to_log
from softsense.models.sensor.blend.members import Recursive, Window
from softsense.models.sensor.blend.monitor import Monitor

rng = np.random.default_rng(0)
X = rng.normal(size=(200, 6)) @ (np.eye(6) + 0.4 * rng.normal(size=(6, 6)))
Y = X @ [3, 0, -2, 0, 0, 0.5] + rng.normal(size=200)
ROWS = np.column_stack([X, Y])
COVARIANCE = np.cov(ROWS.T, ddof=0)
UNSCALED = {
    "columns": np.arange(6),
    "centre": np.zeros(6),
    "factors": np.ones(6),
    "gains": np.zeros(6),
    "level": 0.0,
}


@pytest.mark.parametrize(
    ("solver", "setting", "reference"),
    [
        ("pls", 3, PLSRegression(3, scale=False)),
        ("ridge", 0.2, Ridge(0.2 * 200)),
        ("pcr", 4, make_pipeline(PCA(4), LinearRegression())),
        ("lasso", 0.05, Lasso(0.05 * np.abs(COVARIANCE[-1, :-1]).max(), tol=1e-10)),
    ],
)
def test_a_solver_matches_scikit_learn(solver, setting, reference):
    for path in ([setting], [setting, 1]):
        gains = solvers.SOLVERS[solver](COVARIANCE, path)[0]
        np.testing.assert_allclose(
            Y.mean() + (X - X.mean(axis=0)) @ gains, reference.fit(X, Y).predict(X), atol=1e-4
        )


def test_stepwise_takes_the_input_that_most_lowers_the_error():
    chosen = []
    for gains in solvers.stepwise(COVARIANCE, [1, 2, 3, 4]):
        trials = [[*chosen, at] for at in range(6) if at not in chosen]
        chosen = max(trials, key=lambda own: LinearRegression().fit(X[:, own], Y).score(X[:, own], Y))
        assert set(np.flatnonzero(gains)) == set(chosen)
        np.testing.assert_allclose(gains[chosen], LinearRegression().fit(X[:, chosen], Y).coef_, atol=1e-3)


def test_recursive_and_window_members_equal_a_fresh_fit():
    weights = 0.97 ** np.arange(200)[::-1]
    mean, covariance = solvers.covariance_of(ROWS[:50], weights[-50:])
    moments = {"weight": weights[-50:].sum(), "mean": mean, "covariance": covariance}
    recursive = Recursive(**UNSCALED, **moments, solver="pls", setting=6, forgetting=0.97)
    window = Window(**UNSCALED, solver="pls", setting=2, size=40, samples=ROWS[10:50])
    for member in (recursive, window):
        for inputs, value in zip(X[50:], Y[50:], strict=True):
            member.learn(inputs, value)
    np.testing.assert_allclose(recursive.estimate(X), LinearRegression().fit(X, Y, weights).predict(X))
    np.testing.assert_allclose(
        window.estimate(X), PLSRegression(2, scale=False).fit(X[-40:], Y[-40:]).predict(X)
    )


def test_a_local_member_is_a_weighted_fit_over_a_bounded_store():
    near = {"near": np.arange(6), "metric": np.ones(6), "samples": ROWS[:100]}
    local = Local(**UNSCALED, **near, solver="pls", setting=6, size=120, locality=2, forgetting=1)
    for inputs, value in zip(X[100:], Y[100:], strict=True):
        local.learn(inputs, value)
    distances = np.linalg.norm(X[80:] - X[0], axis=1)
    expected = LinearRegression().fit(X[80:], Y[80:], np.exp(-2 * distances / distances.std())).predict(X[:1])
    np.testing.assert_allclose(local.estimate(X[:1]), expected)


def test_t2_and_spe_match_a_principal_component_analysis_and_their_parts_add_up():
    monitor = Monitor.fit(X, list("aabbcd"))
    scaled = stats.zscore(X)
    pca = PCA(0.95).fit(scaled)
    t2, spe = monitor.distances(X)
    np.testing.assert_allclose(t2, (stats.zscore(pca.transform(scaled)) ** 2).sum(axis=1))
    np.testing.assert_allclose(
        spe, ((scaled - pca.inverse_transform(pca.transform(scaled))) ** 2).sum(axis=1)
    )
    np.testing.assert_allclose([part.sum(axis=1) for part in monitor.contributions(X)], [t2, spe])


def test_a_missing_input_is_its_regression_on_the_others():
    holed = np.column_stack([np.full(200, np.nan), X[:, 1:]])
    rebuilt, variance = Monitor.fit(X, list("abcdef")).rebuilt(holed, 2 * np.eye(6)[0])
    expected = LinearRegression().fit(X[:, 1:], X[:, 0]).predict(X[:, 1:])
    np.testing.assert_allclose(rebuilt[:, 0], expected, atol=0.02)
    assert variance[0] == pytest.approx(4 * np.var(X[:, 0] - expected), rel=0.02)


def test_a_bias_closes_its_gap_geometrically_and_ignores_overtaken_results():
    bias = Bias(0.25)
    for time in range(5):
        bias.learn(time, 2.0)
    bias.learn(2, 99.0)
    assert bias.at(9) == pytest.approx(2 * (1 - 0.75**5))
    assert Bias(1.0, fade=10, value=3.0, sampled=0).at(10) == pytest.approx(3 / np.e)


def test_an_implausible_result_is_rejected_until_it_repeats():
    check = Check(limit=1.0)
    verdicts = [check.judge(value, 5.0) for value in (5.2, 50, 5.1, 50, -40, 9.0, 9.3)]
    assert verdicts == ["plausible", "rejected", "plausible", "rejected", "rejected", "rejected", "shift"]


def test_an_interval_regains_its_coverage_when_the_errors_grow():
    interval, hits = Interval.calibrate(rng.normal(size=200)), []
    for error in 5 * rng.standard_t(3, 3000):
        hits.append(abs(error) <= interval.half)
        interval.learn(error, interval.half)
    assert np.mean(hits[200:]) == pytest.approx(0.95, abs=0.01)


def test_the_bent_logarithm_inverts():
    values = np.geomspace(0.01, 100, 30)
    np.testing.assert_allclose(from_log(to_log(values, 1.0), 1.0), values)
    np.testing.assert_allclose(to_log(values[:10], 1.0), np.log(values[:10]))
