"""Gains and delays, against plants whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression

from softsense.features import FeatureSet, tag_features
from softsense.models import FitOptions, SoftSensor, fit_sensor
from softsense.models.sensor.gains import caveats, responses

MINUTE = pd.Timedelta("1min").value


def inputs(rows=1500):
    values = np.random.default_rng(0).normal(size=(rows, 3)) * [40, 0.5, 1]
    return pd.DataFrame(
        values, pd.date_range("2024-01-01", periods=rows, freq="min"), ["flow", "dp", "level"]
    )


def by_tag(sensor):
    return {found.tag: found for found in responses(sensor.features, sensor._model)}


@pytest.fixture(scope="module")
def sensor():
    table, pole = inputs(), np.exp(-1 / 20)
    slow = pd.Series(lfilter([1 - pole], [1, -pole], table["dp"]), table.index)
    lab = (0.02 * table["flow"].shift(7) - 30 * slow + table["level"].diff()).rename("purity")
    features = [
        *tag_features("flow", [0, "7min"]),
        *tag_features("dp", [], ["20min"]),
        *tag_features("level", [0, 1]),
    ]
    return SoftSensor.fit(table, lab[300:], FeatureSet(features=features, step="1min"), LinearRegression())


def test_gain_sign_and_delay_are_in_each_tags_own_units(sensor):
    flow, dp, level = by_tag(sensor).values()
    assert (flow.gain, flow.delay, flow.rise) == (pytest.approx(0.02, rel=1e-4), 7 * MINUTE, 7 * MINUTE)
    assert (dp.gain, dp.delay, dp.rise) == (pytest.approx(-30, rel=1e-4), 2 * MINUTE, 19 * MINUTE)
    assert [found.lasts for found in (flow, dp, level)] == [True, True, False]


@pytest.mark.parametrize("tag", ["flow", "dp", "level"])
def test_a_response_is_what_the_sensor_does_after_a_step(sensor, tag):
    table, found = inputs(400) * 0, by_tag(sensor)[tag]
    table.loc[table.index[100:], tag] = 1
    estimate = sensor.predict(table)["estimate"].to_numpy()
    np.testing.assert_allclose(estimate[100 + found.times // MINUTE] - estimate[99], found.curve, atol=1e-9)


def test_past_lab_values_do_not_hide_a_gain():
    # Given the last lab value, the flow adds only 0.01 a unit; its lasting gain is twice that.
    table = inputs()[["flow"]]
    lab = pd.Series(lfilter([0.01], [1, -0.5], table["flow"]), table.index, name="purity")
    lab += np.random.default_rng(1).normal(0, 0.005, len(lab))
    options = FitOptions(method="ridge", past_labs=1, shapes={"flow": {"lags": [0, 1, 2, 3, 4, 5]}})
    sensor = fit_sensor(table, lab, options, lab_delay=1)
    assert sensor._model.slopes.sum() < 0.018
    assert by_tag(sensor)["flow"].gain == pytest.approx(0.02, rel=0.05)
    assert "past lab values" in caveats(sensor.features, sensor._model)[0]
