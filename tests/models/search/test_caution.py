"""`auto` away from its fitting data, on generated plants whose truth is known there."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from softsense.export.reduction import best_linear
from softsense.models import FitOptions, fit_sensor

ROWS = 1200
QUICK = FitOptions(max_lag=4)


def wander(count, seed=0, rows=ROWS):
    shocks = np.random.default_rng(seed).normal(size=(rows, count))
    return pd.DataFrame(lfilter([0.44], [1, -0.9], shocks, axis=0)).add_prefix("x")


def sampled(truth, noise, seed=9):
    return (truth + np.random.default_rng(seed).normal(0, noise, len(truth)))[2::3].rename("y")


def rmse(errors):
    return float(np.sqrt(np.mean(np.square(errors.to_numpy()))))


def saturating(x):
    return 3 * np.tanh(x["x0"] / 2) + x["x1"]


@cache
def valve():
    """The effect of x0 levels off, and an unmeasured disturbance hides most of that bend."""
    x = wander(3)
    return x, fit_sensor(x, sampled(saturating(x) + 0.8 * wander(1, seed=5)["x0"], 0.1), QUICK)


@pytest.mark.parametrize("noise", [0.0, 0.1, 0.5])
def test_a_linear_plant_extrapolates(noise):
    x, far = wander(3), wander(3, seed=1) + np.array([12, -9, 0])
    sensor = fit_sensor(x, sampled(2 * x["x0"] + x["x1"], noise), QUICK)
    found = sensor.predict(far)[20:]
    assert rmse(found["estimate"] - (2 * far["x0"] + far["x1"])[20:]) < 1e-3 + noise
    assert set(found["status"]) == {"outside"}


def test_a_plant_that_is_not_known_to_be_linear_is_not_followed_far():
    (_, sensor), far = valve(), wander(3, seed=1) + np.array([25, 0, 0])
    own, linear = (
        rmse((one.predict(far)["estimate"] - saturating(far))[20:]) for one in (sensor, best_linear(sensor))
    )
    assert own < linear / 4


@pytest.mark.parametrize("direction", [1, -1])
def test_the_response_has_no_jump_and_keeps_its_sign_across_the_edge(direction):
    x, sensor = valve()
    ramp = pd.DataFrame({"x0": direction * np.linspace(0, 40, 8001), "x1": 0.0, "x2": 0.0})
    wobble = 1e-6 * wander(3, seed=2, rows=len(ramp))
    estimate = direction * sensor.predict(ramp + wobble)["estimate"].to_numpy()
    assert np.abs(np.diff(estimate[20:])).max() < 0.05
    edge = int(200 * (direction * x["x0"]).max())
    assert (np.diff(estimate[edge - 200 : edge + 401 : 200]) > 0).all()


def thermometers(seed):
    states = wander(2, seed).to_numpy()
    angles = np.linspace(0, 2.5, 8)
    readings = states @ np.array([np.cos(angles), np.sin(angles)])
    table = pd.DataFrame(readings + np.random.default_rng(seed).normal(0, 0.05, readings.shape))
    return table.add_prefix("T"), pd.Series(states[:, 0] + states[:, 1])


def test_a_tag_that_leaves_the_others_is_rebuilt_from_them():
    (table, truth), (later, actual) = thermometers(0), thermometers(1)
    sensor = fit_sensor(table, sampled(truth, 0.1), QUICK)
    tag = sensor.features.features[np.abs(sensor._model.slopes).argmax()].tag
    later[tag] += 20
    found, plain = sensor.predict(later)[20:], best_linear(sensor).predict(later)[20:]
    assert rmse(found["estimate"] - actual[20:]) < 0.3 < 2 < rmse(plain["estimate"] - actual[20:])
    assert set(found["suspect"]) == {tag}


def test_a_small_difference_of_two_large_tags_is_not_leant_on_where_another_tag_serves():
    x = wander(3)
    table = pd.DataFrame({"a": 30 * x["x1"] + x["x0"], "b": 30 * x["x1"], "c": x["x0"] + 0.15 * x["x2"]})
    lab, off = sampled(x["x0"], 0.1), table.assign(a=table["a"] + 1)
    wary, sharp = (
        fit_sensor(table, lab, FitOptions(method=method, max_lag=2)) for method in ("auto", "ridge")
    )
    errors = [rmse((sensor.predict(off)["estimate"] - x["x0"])[20:]) for sensor in (wary, sharp)]
    assert errors[0] < 0.3 < 0.7 < errors[1]


def test_the_bias_gain_rises_when_a_steady_plant_begins_to_drift():
    x = wander(3, rows=2 * ROWS)
    drift = np.append(np.zeros(ROWS), np.random.default_rng(3).normal(0, 0.05, ROWS).cumsum())
    truth = x["x0"] - x["x1"] + drift
    lab = sampled(truth, 0.1)
    sensor = fit_sensor(x[:ROWS], lab[lab.index < ROWS], QUICK, lab_delay=2)
    own, fixed = (
        rmse((one.predict(x, lab)["estimate"] - truth)[ROWS:]) for one in (sensor, best_linear(sensor))
    )
    assert own < 0.6 * fixed


@cache
def concentration():
    """Errors in proportion to the level."""
    x = wander(2, rows=4 * ROWS)
    truth = np.exp(0.8 * x["x0"] + np.random.default_rng(4).normal(0, 0.25, len(x))).rename("y")
    sensor = fit_sensor(x[:ROWS], truth[:ROWS], QUICK.model_copy(update={"keep_outliers": True}))
    return sensor, sensor.predict(x)[ROWS:], truth[ROWS:]


def test_the_interval_follows_the_level():
    _, found, truth = concentration()
    thirds = pd.qcut(found["estimate"], 3, labels=False)
    assert (truth.between(found["low"], found["high"]).groupby(thirds).mean() > 0.9).all()
    low, _, high = (found["high"] - found["estimate"]).groupby(thirds).median()
    assert high > 2.5 * low


def test_a_target_that_was_never_negative_stays_so():
    found = concentration()[0].predict(wander(2, seed=7) - np.array([6, 0]))
    assert found["low"].min() >= 0


def test_the_interval_grows_with_the_distance_from_the_fitting_data():
    x = wander(3)
    sensor = fit_sensor(x, sampled(2 * x["x0"] + x["x1"], 0.1), QUICK)
    near, far = (sensor.predict(x + shift).eval("high - low").median() for shift in (0, 6))
    assert far > 1.5 * near
