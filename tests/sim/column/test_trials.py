import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from sklearn.cross_decomposition import PLSRegression

from softsense.errors import InputError
from softsense.features import FeatureSet, tag_features
from softsense.models import SoftSensor
from softsense.sim import Column
from softsense.sim.column.control import CascadeTuning, DirectTuning, TemperatureTuning
from softsense.sim.column.trials import add_noise, closed_loop, feed_schedule, history_run, steady_state_table
from softsense.sim.plants.column import FEEDS, TEMPERATURES, OperatingPoint

PRODUCTS = ["top", "bottom"]


class Analyser:
    """A sensor that is handed its answer, and remembers which signals it was shown."""

    def __init__(self, answer):
        self.answer = answer

    def reset(self):
        self.seen = set()

    def step(self, row, time):
        self.seen |= row.keys()
        return SimpleNamespace(estimate=self.answer(), status="ok")


def stuck_at(value):
    return {name: Analyser(lambda: value) for name in PRODUCTS}


def squared_error(result):
    return ((result.table[PRODUCTS] - 0.001) ** 2).mean()


def on_clock(run, start="2000-01-01"):
    return run.set_index(pd.date_range(start, periods=len(run), freq="min"))


@pytest.fixture(scope="module")
def history():
    return history_run(default_rng(1000))


@pytest.fixture(scope="module")
def dynamic_sensors():
    runs = pd.concat(
        on_clock(history_run(default_rng(1001 + day)), f"2000-01-0{day + 1}") for day in range(3)
    )
    features = [
        feature
        for tag in ("T4", "T9", "T18", "T22", "T27", "pressure", "reflux", "duty")
        for feature in tag_features(tag, (0, 5, 10, 15), manipulated=tag in ("reflux", "duty"))
    ]
    inputs = FeatureSet(features=features, step="1min")
    return {name: SoftSensor.fit(runs, runs[name].iloc[::10], inputs, PLSRegression(10)) for name in PRODUCTS}


def test_steady_states_cover_eleven_feeds_and_nine_specifications(history):
    table = steady_state_table()
    assert list(table) == list(history.drop(columns="minute"))
    assert table.groupby(list(FEEDS)).size().tolist() == [9] * 11
    assert table[PRODUCTS].round(10).value_counts().tolist() == [11] * 9
    assert (table["feed"].min(), table["feed"].max()) == pytest.approx((102.4, 153.6))
    purest, least_pure = table.iloc[::9], table.iloc[8::9]
    assert (purest["reflux"].to_numpy() > least_pure["reflux"].to_numpy()).all()


def test_the_feed_steps_every_two_hours_and_wanders_smoothly():
    shares = feed_schedule(default_rng(0), 200, OperatingPoint()) / 32
    assert shares.iloc[0].tolist() == [1] * 4
    jumps = shares.diff().abs().max(axis=1) > 0.01
    assert shares.index[jumps].tolist() == list(range(120, 12000, 120))
    assert 0.8 * 0.9 < shares.min(axis=None) < 0.8
    assert 1.2 < shares.max(axis=None) < 1.2 * 1.1


def test_history_has_a_row_a_minute_and_follows_its_seed(history):
    assert history["minute"].tolist() == list(range(1200))
    pd.testing.assert_frame_equal(history, history_run(default_rng(1000)), check_exact=True)
    assert not history.iloc[:60].equals(history_run(default_rng(1001), hours=1))


def test_history_redraws_the_gains_hourly(history):
    error = history["T9"] - history["T9"].iloc[0]
    factor = (history["reflux"].diff().shift(-1) / (20 * (error.diff() + error / 30))).iloc[5:-1]
    by_hour = factor.groupby(history["minute"] // 60)
    assert by_hour.std().max() < 1e-4
    assert by_hour.mean().between(0.5, 1.5).all()
    assert by_hour.mean().std() > 0.15


def test_noise_has_the_stated_size_and_spares_the_truth(history):
    noise = add_noise(history, default_rng(0)) - history
    np.testing.assert_allclose(noise[list(TEMPERATURES)].std(), 0.1, rtol=0.1)
    others = ["reflux", "duty", "pressure", "feed"]
    np.testing.assert_allclose(noise[others].std() / history[others].std(), 0.1, rtol=0.1)
    assert not noise[["minute", *PRODUCTS]].any(axis=None)


def test_strategies_share_their_disturbances_and_hide_the_compositions():
    sensors = stuck_at(0.001)
    feeds = [
        closed_loop(name, default_rng(3), sensors, hours=1).table[list(FEEDS)]
        for name in ("temperature", "direct", "cascade")
    ]
    assert all(feed.equals(feeds[0]) for feed in feeds)
    assert "T9" in sensors["top"].seen
    assert sensors["top"].seen.isdisjoint([*PRODUCTS, *FEEDS])


def test_a_cascade_without_estimates_falls_back_on_temperature_control():
    cascade, plain = (
        closed_loop(name, default_rng(3), stuck_at(math.nan), hours=3) for name in ("cascade", "temperature")
    )
    pd.testing.assert_frame_equal(cascade.table, plain.table, check_exact=True)


def test_a_cascade_keeps_its_set_points_within_range():
    table = closed_loop("cascade", default_rng(3), stuck_at(0.003), hours=2).table
    moved = (
        table[["T9_setpoint", "T22_setpoint"]].iloc[-1].to_numpy() - table[["T9", "T22"]].iloc[0].to_numpy()
    )
    assert moved == pytest.approx([-CascadeTuning().top_range_k, CascadeTuning().bottom_range_k])


def test_direct_control_holds_the_products_when_it_knows_them():
    column = Column()
    moles = {"top": (0, 2), "bottom": (-1, 1)}
    sensors = {
        name: Analyser(lambda at=at: column.state.moles[at] / column.state.moles[at[0]].sum())
        for name, at in moles.items()
    }
    result = closed_loop("direct", default_rng(1010), sensors, hours=6, column=column)
    assert not result.diverged
    assert result.table[PRODUCTS].mean().tolist() == pytest.approx([0.001, 0.001], rel=0.3)


def test_a_misled_controller_diverges_and_says_so():
    result = closed_loop("direct", default_rng(3), stuck_at(0.0))
    assert result.diverged
    assert result.table[PRODUCTS].max(axis=1).iloc[-2] <= 0.01 < result.table[PRODUCTS].iloc[-1].max()


def test_estimates_in_the_loop_equal_predictions_from_its_table(dynamic_sensors):
    table = closed_loop("cascade", default_rng(1010), dynamic_sensors, hours=3).table
    replayed = dynamic_sensors["top"].predict(on_clock(table))
    np.testing.assert_allclose(table["top_estimate"], replayed["estimate"], rtol=1e-9)


def test_the_matched_cascade_holds_both_products_better_than_temperature_control(dynamic_sensors):
    matched = closed_loop("cascade_matched", default_rng(1010), dynamic_sensors)
    assert not matched.diverged
    assert (squared_error(matched) < squared_error(closed_loop("temperature", default_rng(1010), {}))).all()


def test_the_cascade_beats_temperature_control(dynamic_sensors):
    def total(strategy, sensors):
        return sum(squared_error(closed_loop(strategy, default_rng(seed), sensors)) for seed in (1010, 1011))

    ratio = total("cascade", dynamic_sensors) / total("temperature", {})
    assert ratio["top"] < 0.6
    assert ratio["bottom"] < 0.45


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: closed_loop("cascad", default_rng(0), {}), "Did you mean 'cascade'"),
        (lambda: closed_loop("direct", default_rng(0), {}), "a sensor for 'bottom', 'top'"),
        (lambda: history_run(default_rng(0), hours=0), "at least one minute"),
        (lambda: history_run(default_rng(0), 20, TemperatureTuning(1e-3, 1e-4)), "lost control"),
        (lambda: TemperatureTuning(top_gain=-1), "top_gain is -1"),
        (lambda: CascadeTuning(top_range_k=math.nan), "top_range_k is nan"),
        (lambda: DirectTuning(integral_time_min=0), "positive number"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
