"""`auto` away from its fitting data, on generated plants whose truth is known there."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from softsense.export.reduction import best_linear
from softsense.models import FitOptions, SoftSensor, fit_sensor
from support.plants import stepped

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


def test_a_negative_result_lifts_the_floor(tmp_path):
    x = wander(2, rows=2 * ROWS)
    truth = 4.5 + x["x0"] - np.clip(np.arange(2 * ROWS) - ROWS, 0, 600) / 60
    lab = sampled(truth, 0.6).abs().where(lambda own: own.index < ROWS, sampled(truth, 0.6))
    sensor = fit_sensor(x[:ROWS], lab[lab.index < ROWS], QUICK, lab_delay=2)
    assert sensor._model.floor == 0
    found = sensor.predict(x, lab)[-400:]
    assert rmse(found["estimate"] - truth[-400:]) < 0.6
    stepped(sensor, x.assign(y=lab)[:-20])
    sensor.save(tmp_path / "sensor")
    again = stepped(SoftSensor.load(tmp_path / "sensor"), x.assign(y=lab)[-20:])
    np.testing.assert_allclose(again["low"], found["low"][-20:], atol=1e-9)


def test_a_slight_but_clear_bend_shortens_the_reach():
    x, far = wander(2), wander(2, seed=1) / 5 + np.array([12, 0])
    sensor = fit_sensor(x, sampled(50 + 4 * np.tanh(x["x0"] / 2), 0.03), QUICK)
    assert sensor.predict(far)["estimate"].max() < 58


def test_a_breakthrough_is_no_outlier_and_a_typing_error_is():
    x = wander(3, rows=3 * ROWS)
    truth = 1 + 20 * np.maximum(x["x0"] - 1.7, 0)
    lab = sampled(truth, 0.1)[: 2 * ROWS // 3]
    lab.iloc[[100, 300]] = 900
    sensor = fit_sensor(x[: 2 * ROWS], lab, QUICK)
    assert "their neighbours, without --keep-outliers (2)" in " ".join(sensor.notes)
    assert rmse((sensor.predict(x)["estimate"] - truth)[2 * ROWS :]) < 0.4 * truth[2 * ROWS :].std()


def test_the_interval_takes_in_what_was_held_back():
    (table, truth), (later, _) = thermometers(0), thermometers(1)
    sensor = fit_sensor(table, sampled(truth, 0.1), QUICK)
    later[sensor.features.features[np.abs(sensor._model.slopes).argmax()].tag] += 5
    found, followed = sensor.predict(later)[20:], best_linear(sensor).predict(later)["estimate"][20:]
    assert followed.between(found["low"], found["high"]).mean() > 0.7


def test_rows_are_not_ok_while_an_unheard_of_result_is_believed():
    x = wander(2)
    lab = sampled(x["x0"], 0.1)
    sensor = fit_sensor(x[:600], lab[lab.index < 600], FitOptions(method="static-pls"), lab_delay=1)
    lab.loc[[902, 905]] = 9999
    found = sensor.predict(x, lab)
    assert (found["estimate"] > 100).any()
    assert set(found["status"][found["estimate"] > 100]) == {"outside"}
    assert (found["status"][950:] == "ok").mean() > 0.9
