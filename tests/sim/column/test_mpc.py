import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng

from softsense.errors import InputError
from softsense.features import FeatureSet, tag_features
from softsense.models import SoftSensor
from softsense.models.regression import PLS
from softsense.sim import Column
from softsense.sim.column.control import TemperatureTuning
from softsense.sim.column.mpc import ColumnMpcTuning, identify
from softsense.sim.column.strategies import Tunings
from softsense.sim.column.trials import closed_loop, feed_ramp, history_run

PRODUCTS = ["top", "bottom"]
SETPOINTS = ["T9_setpoint", "T22_setpoint"]


class MisreportingColumn(Column):
    """The same column, but for the true compositions that it reports, which are halved."""

    def _outputs(self, inputs):
        outputs = super()._outputs(inputs)
        return outputs | {name: outputs[name] / 2 for name in PRODUCTS}


def stuck_at(value):
    answer = SimpleNamespace(estimate=value, status="ok")
    return dict.fromkeys(PRODUCTS, SimpleNamespace(reset=lambda: None, step=lambda row, time: answer))


@pytest.fixture(scope="module")
def sensors():
    runs = pd.concat(
        history_run(default_rng(1001 + day)).set_index(
            pd.date_range(f"2000-01-0{day + 1}", periods=1200, freq="min")
        )
        for day in range(3)
    )
    features = [
        feature
        for tag in ("T4", "T9", "T18", "T22", "T27", "pressure", "feed", "reflux", "duty")
        for feature in tag_features(tag, (0,), ("3min", "10min", "30min"), tag in ("reflux", "duty"))
    ]
    inputs = FeatureSet(features=features, step="1min")
    return {
        name: SoftSensor.fit(runs, runs[name].iloc[::10], inputs, PLS(20), log_target=name == "top")
        for name in PRODUCTS
    }


@pytest.fixture(scope="module")
def tunings(sensors):
    return Tunings(responses=identify(Column(), sensors, TemperatureTuning(), ColumnMpcTuning()))


def test_neither_the_step_tests_nor_the_controller_see_the_truth(sensors):
    honest, misled = (
        closed_loop("mpc", default_rng(1010), sensors, 3, column=column).table
        for column in (Column(), MisreportingColumn())
    )
    pd.testing.assert_frame_equal(honest[PRODUCTS], 2 * misled[PRODUCTS])
    pd.testing.assert_frame_equal(honest[SETPOINTS], misled[SETPOINTS], check_exact=True)
    assert (honest[SETPOINTS].std() > 0.05).all()


def test_mpc_beats_the_cascade(sensors, tunings):
    mpc, cascade = (
        ((closed_loop(name, default_rng(1010), sensors, 10, tunings).table[PRODUCTS] - 0.001) ** 2).mean()
        for name in ("mpc", "cascade")
    )
    assert (mpc < 0.3 * cascade).all()


def test_type_2_leaves_less_offset_in_the_estimates_under_a_ramp(sensors, tunings):
    def offset(type2):
        chosen = Tunings(mpc=ColumnMpcTuning(type2=type2), responses=tunings.responses)
        table = feed_ramp("mpc", sensors, 6, 0.1, chosen).table
        np.testing.assert_allclose(table["feed"], 128)
        return (table[["top_estimate", "bottom_estimate"]].tail(60).mean() - 0.001).abs().sum()

    assert offset(type2=True) < 0.3 * offset(type2=False)


def test_without_estimates_mpc_falls_back_on_temperature_control(tunings):
    mpc, plain = (
        closed_loop(name, default_rng(3), stuck_at(math.nan), 3, tunings).table
        for name in ("mpc", "temperature")
    )
    assert mpc.pop("mpc_held").all()
    pd.testing.assert_frame_equal(mpc, plain, check_exact=True)


def test_a_negative_estimate_drives_the_set_points_only_to_their_limits(tunings):
    narrow = Tunings(mpc=ColumnMpcTuning(top_range_k=0.5, bottom_range_k=1), responses=tunings.responses)
    table = closed_loop("mpc", default_rng(3), stuck_at(-0.001), 1, narrow).table
    moved = table[SETPOINTS] - table[["T9", "T22"]].iloc[0].to_numpy()
    assert moved.abs().max().tolist() == pytest.approx([0.5, 1])


def test_noise_reaches_the_controller_and_leaves_the_feed_alone():
    quiet, noisy = (
        closed_loop("temperature", default_rng(3), {}, 1, noise=noise).table for noise in (None, {"T9": 0.1})
    )
    assert noisy["feed"].equals(quiet["feed"])
    assert noisy["reflux"].diff().std() > 5 * quiet["reflux"].diff().std()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"top_move_weight": 0}, "top_move_weight is 0"),
        ({"horizon_min": 30}, "below the `horizon_min` of 30"),
        ({"moves_min": ()}, "`moves_min` is"),
        ({"moves_min": (2, 1)}, "rise from 0"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        ColumnMpcTuning(**settings)
