"""The column's instruments, lab and operator, and sensors in service on it."""

import numpy as np
import pandas as pd
import pytest

import softsense
from softsense.errors import InputError
from softsense.sim import Parallel
from softsense.sim.column.compensated import CompensatedTuning
from softsense.sim.column.field.history import Moves, field_history
from softsense.sim.column.field.instruments import NO_SAMPLE, TAGS, Instruments
from softsense.sim.column.field.operator import Operator, TrimTuning
from softsense.sim.column.field.sensors import LabFed
from softsense.sim.column.field.service import field_run
from softsense.sim.column.field.tether import Tethered, TetherTuning
from softsense.sim.loop import ORIGIN

BUSY_LAB = Instruments(lab_every_min=20, lab_delay_min=30)
TARGETS = {"T9_setpoint": 350, "T22_setpoint": 375, "top_setpoint": 0.001, "bottom_setpoint": 0.001}


@pytest.fixture(scope="module")
def history():
    return field_history(np.random.default_rng(500), 24, BUSY_LAB, CompensatedTuning(), TrimTuning(), Moves())


def later(history, outer, sensors):
    rng = np.random.default_rng(501)
    return field_run(rng, 3, BUSY_LAB, history.handover, outer, CompensatedTuning(), sensors).table


def test_a_thermometer_drifts_at_its_own_rate_under_its_noise():
    week = 7 * 24 * 60
    errors = Instruments().tag_errors(np.random.default_rng(0), [1, -2] * 15, range(week, week + 500))
    assert errors[["T1", "T2"]].mean().tolist() == pytest.approx([0.1, -0.2], abs=0.02)
    assert errors[["T1", "feed"]].std().tolist() == pytest.approx([0.1, 1.44], rel=0.15)
    assert list(errors) == TAGS


def test_the_history_has_noisy_results_of_the_truth_at_their_sample_times(history):
    assert history.tags.index[-1] == ORIGIN - pd.Timedelta("1min")
    assert history.lab.index.tolist() == history.tags.index[:-30:20].tolist()
    assert (history.lab / history.truth).std().tolist() == pytest.approx([0.05, 0.05], rel=0.3)
    assert not {"top", "bottom", "top_lab"} & set(history.tags)


def test_results_come_late_and_every_controller_meets_the_same_feed(history):
    alone, trimmed = later(history, Parallel(), {}), later(history, Operator(TrimTuning()), {})
    assert alone["lab_sampled"][[29, 30, 49, 50]].tolist() == [NO_SAMPLE, 0, 0, 20]
    pd.testing.assert_series_equal(alone["feed"], trimmed["feed"])
    assert trimmed.index[trimmed["T9_setpoint"].diff().abs() > 0].tolist() == list(range(30, 180, 20))


def test_the_operator_answers_each_result_once_and_within_bounds():
    operator = Operator(TrimTuning(top_k=1, bottom_k=1))
    operator.reset(TARGETS, 60)
    result = TARGETS | {"lab_sampled": 0, "top_lab": 0.002, "bottom_lab": -0.001}
    expected = {"T9_setpoint": 350 - np.log(2), "T22_setpoint": 375 - np.log(3)}
    assert [operator.step(result) for _ in range(2)] == [pytest.approx(expected)] * 2


def test_a_sensor_in_service_says_what_a_replay_with_the_same_results_would(history):
    tags, lab = history.tags.tail(720), history.lab["top"]
    options = {"lab_delay": "30min", "method": "static-pls", "holdout": 0, "bias_gain": 0.5}
    sensor = softsense.fit(history.tags[TAGS], "top", lab=lab, **options).sensor
    fed = {"top": LabFed(sensor, history.tags, history.lab)}
    run = later(history, Parallel(), fed)
    assert later(history, Parallel(), fed)["top_estimate"].equals(run["top_estimate"])

    run.index = ORIGIN + pd.to_timedelta(run["minute"].to_numpy(), unit="min")
    results = run.query("lab_sampled >= 0").drop_duplicates("lab_sampled")["top_lab"].shift(-30, freq="min")
    all_results = pd.concat([lab[tags.index[0] :], results]).rename("top")
    replayed = sensor.predict(pd.concat([tags[TAGS], run[TAGS]]), all_results)
    np.testing.assert_allclose(run["top_estimate"], replayed["estimate"][run.index], rtol=1e-6)


def test_a_tether_resists_a_move_only_while_it_is_recent():
    class Hotter:
        def reset(self, signals, period_s):
            self.targets = []

        def step(self, signals):
            self.targets.append(signals["top_setpoint"])
            return {"T9_setpoint": 351, "T22_setpoint": 375}

    tethered = Tethered(outer := Hotter(), TetherTuning(top_per_k=0.1, memory_min=100))
    tethered.reset(TARGETS, 60)
    for _ in range(1000):
        tethered.step(TARGETS)
    assert [outer.targets[step] for step in (0, 1, -1)] == pytest.approx([1e-3, 0.905e-3, 1e-3], rel=0.002)


@pytest.mark.parametrize(
    ("kind", "setting"),
    [
        (Instruments, {"lab_every_min": 0}),
        (Instruments, {"lab_noise": -1}),
        (TetherTuning, {"memory_min": 0}),
    ],
)
def test_impossible_settings_are_refused(kind, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        kind(**setting)
