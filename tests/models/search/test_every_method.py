"""What must hold for every method, with late and out-of-order lab results."""

import copy
from dataclasses import asdict
from functools import cache
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

import softsense
from softsense.models import FitOptions, SoftSensor, fit_sensor
from softsense.models.options import Method
from softsense.models.sensor.store import fingerprint
from support.plants import damaged, delayed_plant

KINDS = [*((method, None) for method in get_args(Method)), ("recursive-pls", 3)]
every_kind = pytest.mark.parametrize(("method", "past_labs"), KINDS)


def plant(rows, seed):
    table = delayed_plant(rows, seed)
    table["purity"] += np.sin(2 * table["level"]) + np.sin(np.arange(rows) / 40)
    return table.drop(columns="purity"), table["purity"]


@cache
def fitted(method, past_labs):
    history, truth = plant(400, 0)
    return fit_sensor(
        history, truth[::3], FitOptions(method=method, past_labs=past_labs, max_lag=4), lab_delay="5min"
    )


def later(seed):
    history, truth = (part.shift(freq="1D") for part in plant(130, seed))
    rng, sampled = np.random.default_rng(seed), truth.dropna()[::4]
    late = pd.to_timedelta(rng.integers(0, 1500, len(sampled)), unit="s")
    values = sampled.to_numpy() + 50 * (rng.random(len(sampled)) < 0.1)
    results = {
        "tag": "purity",
        "sampled": sampled.index,
        "known": sampled.index + late,
        "value": values,
        "limit": "",
    }
    return damaged(history, seed), pd.DataFrame(results)


@every_kind
@settings(max_examples=4)
@given(st.integers(1, 999), st.integers(1, 90))
def test_predict_equals_step_across_a_save(tmp_path_factory, method, past_labs, seed, cut):
    sensor, (history, results), rows = copy.deepcopy(fitted(method, past_labs)), later(seed), []
    for at, (time, row) in enumerate(history.iterrows()):
        # Every result so far is sent again each time, as a polled file would be.
        for result in results[results["known"] <= time].itertuples():
            sensor.add_lab(result.value, result.sampled, result.known)
        if at == cut:
            sensor.save(folder := tmp_path_factory.mktemp("sensor"))
            sensor = SoftSensor.load(folder)
        answer = asdict(sensor.step(row))
        rows.append(answer | answer.pop("diagnostics"))
    expected = fitted(method, past_labs).predict(history, results)
    pd.testing.assert_frame_equal(pd.DataFrame(rows, history.index), expected, rtol=1e-9, atol=1e-9)


@every_kind
@settings(max_examples=5)
@given(st.integers(1, 999), st.integers(1, 90))
def test_nothing_later_changes_an_earlier_estimate(method, past_labs, seed, cut):
    sensor, (history, results) = fitted(method, past_labs), later(seed)
    other_history, other_results = history.copy(), results.copy()
    other_history.iloc[cut:] += 1
    other_results.loc[results["known"] > history.index[cut - 1], "value"] += 0.3
    first, second = sensor.predict(history, results), sensor.predict(other_history, other_results)
    pd.testing.assert_frame_equal(first[:cut], second[:cut], rtol=1e-12)
    assert not first.equals(second)


def test_a_target_column_is_read_by_step_as_by_predict():
    sensor, (history, truth) = copy.deepcopy(fitted("recursive-pls", 3)), plant(60, 5)
    table = history.assign(purity=truth[::3]).shift(freq="1D")
    stepped = [sensor.step(row).estimate for _, row in table.iterrows()]
    np.testing.assert_allclose(stepped, sensor.predict(table)["estimate"], atol=1e-9)
    assert not np.allclose(stepped, sensor.predict(table.drop(columns="purity"))["estimate"])


@pytest.mark.parametrize("method", ["recursive-pls", "window-pls", "local-pls"])
def test_a_fitted_sample_is_not_learnt_twice(method):
    history, truth = plant(400, 0)
    sensor = fit_sensor(history, truth[::3], FitOptions(method=method, bias_gain=0, max_lag=4), lab_delay=5)
    replayed = sensor.predict(history, truth[::3])["estimate"]
    pd.testing.assert_series_equal(replayed, sensor.predict(history)["estimate"])
    assert not replayed.equals(sensor.predict(history, truth[1::3])["estimate"])


def test_without_a_delay_no_lab_value_is_read():
    history, truth = plant(300, 0)
    sensor = fit_sensor(history, truth, FitOptions(method="ridge"))
    pd.testing.assert_frame_equal(sensor.predict(history.assign(purity=truth + 1)), sensor.predict(history))


def test_auto_uses_all_its_parts_here():
    """Otherwise the tests above would say nothing of them."""
    model = fitted("auto", None)._model
    assert all((model.edge, model.retreat, model.mixture))
    assert {"Trees", "Kernel"} <= {type(member).__name__ for member in model.members}


@pytest.mark.slow
def test_the_number_of_threads_changes_no_digit(tmp_path):
    history, truth = plant(400, 0)
    for threads in (1, 4):
        with threadpool_limits(threads):
            fit = softsense.fit(history, "purity", lab=truth[::3], lab_delay="5min", max_lag=4)
            fit.sensor.save(tmp_path / str(threads))
    assert fingerprint(tmp_path / "1") == fingerprint(tmp_path / "4")
