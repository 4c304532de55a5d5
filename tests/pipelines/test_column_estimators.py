"""The column study's baselines and its structure search, on cases with known answers."""

import numpy as np
import pandas as pd
import pytest

from softsense.errors import InputError
from softsense.pipelines.studies.column.brosilow import Brosilow
from softsense.pipelines.studies.column.estimators import feature_set, fit_estimator
from softsense.pipelines.studies.column.runs import Run
from softsense.pipelines.studies.column.study import Estimator
from softsense.pipelines.studies.column.trials import Loop
from softsense.pipelines.study_file import find_study, load_study
from softsense.sim.column.strategies import Tunings
from softsense.sim.column.trials import closed_loop
from softsense.sim.plants.column import Column, OperatingPoint


def random_table(estimator):
    names = feature_set(estimator).names
    times = pd.date_range("2024-01-01", periods=200, freq="10min")
    return pd.DataFrame(np.random.default_rng(0).normal(size=(200, len(names))), times, names)


@pytest.mark.parametrize("product", ["top", "bottom"])
def test_brosilow_finds_the_products_of_a_nearby_steady_state(product):
    tags = ["T4", "reflux", "T9", "T18", "duty", "T22", "T27", "feed"]
    column = Column(OperatingPoint((32.03, 31.98, 32.04, 32.01), top=0.001004, bottom=0.000997))
    signals = {**column.reset(), **column.inputs}
    estimate = Brosilow.design(tags, product, rank=3).predict(np.array([signals[tag] for tag in tags]))
    assert estimate - 0.001 == pytest.approx(signals[product] - 0.001, rel=0.05)


def test_a_sensor_that_only_watches_gives_what_it_would_in_the_loop():
    estimator = Estimator(trays=(9, 22), lags=(0, "5min"), filters=("3min",), components=2)
    table = random_table(estimator)
    sensors = {"top": fit_estimator(estimator, table.assign(top=table.sum(axis=1)), "top")}
    run, noise = Run("closed-loop", 0), {"T9": 0.1}
    afterwards = Loop("temperature", sensors, Tunings(), 1, noise).run(run).table
    within = closed_loop("temperature", run.rng(), sensors, 1, noise=noise).table
    np.testing.assert_allclose(afterwards["top_estimate"], within["top_estimate"], rtol=1e-9)


@pytest.mark.parametrize("log_target", [(), ("top",)])
def test_one_tray_is_the_least_squares_line_on_the_telling_tray(log_target):
    estimator = Estimator(method="one_tray", trays="all", log_target=log_target)
    table = random_table(estimator)
    table["top"] = 1e-3 * np.exp(0.2 * table["T12"] + 0.05 * table["T3"])
    sensor = fit_estimator(estimator, table, "top")
    forth, back = (np.log, np.exp) if log_target else (np.asarray, np.asarray)
    line = np.polyfit(table["T12"], forth(table["top"]), 1)
    assert sensor.features.names == ["T12"]
    np.testing.assert_allclose(sensor.predict(table)["estimate"], back(np.polyval(line, table["T12"])))


@pytest.mark.parametrize("logarithmic", [False, True])
@pytest.mark.parametrize(("planted", "needless"), [("~10min", "@-5min"), ("@-5min", "~10min")])
def test_the_search_finds_a_planted_structure(planted, needless, logarithmic):
    offer = Estimator(
        method="search",
        trays=(4, 9),
        extra=("feed",),
        lags=(0, "5min"),
        filters=("10min",),
        log_target=("top",),
    )
    table = random_table(offer)
    signal = 0.15 * (table[f"T4{planted}"] - table[f"feed{planted}"]) + np.random.default_rng(1).normal(
        0, 0.003, 200
    )
    table["top"] = 1e-3 * (np.exp(signal) if logarithmic else 1 + signal)
    sensor = fit_estimator(offer, table, "top")
    assert {f"T4{planted}", f"feed{planted}"} <= set(sensor.features.names)
    assert f"T4{needless}" not in sensor.features.names
    assert sensor.about["log_target"] == logarithmic


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("models.best.components=5", "takes no `components`"),
        ("models.best.data=steady", "forward in time"),
        ("models.one_tray.extra=[feed]", "takes no `extra`"),
        ("models.brosilow.extra=[reflux]", "List all three"),
        ("models.static.trays=[]", "needs a temperature"),
    ],
)
def test_settings_that_a_method_cannot_use_are_refused(setting, message):
    with pytest.raises(InputError, match=message):
        load_study(find_study("column"), [setting])
