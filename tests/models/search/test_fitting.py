import numpy as np
import pandas as pd
import pytest

import softsense
from softsense import InputError
from softsense.models import FitOptions, fit_sensor
from support.plants import delayed_plant


def fit(table, **options):
    return fit_sensor(table, table["purity"], FitOptions(**{"method": "dynamic-pls"} | options))


@pytest.mark.parametrize(("timed", "depth"), [(True, "flow@-3min"), (False, "flow@-3")])
def test_the_search_finds_the_dead_time(timed, depth):
    sensor, unseen = fit(delayed_plant(timed=timed)), delayed_plant(seed=1, timed=timed)
    assert sensor.features.names[:4][-1] == depth
    assert len(sensor.features.names) == 12
    assert (sensor.predict(unseen)["estimate"] - unseen["purity"]).std() < 0.06


def test_options_shape_the_features():
    shapes = {"Flow": {"lags": [3], "filters": ["2min"]}}
    sensor = fit(
        delayed_plant(), method="static-pls", ignore=["LEVEL"], manipulated=["temperature"], shapes=shapes
    )
    assert sensor.features.names == ["flow@-3", "flow~2min", "temperature@-1min"]


def test_a_mostly_empty_tag_is_dropped_and_named():
    table = delayed_plant()
    table.iloc[50:, 2] = np.nan
    sensor = fit(table)
    assert sensor.features.tags == ["flow", "temperature"]
    assert "'level'" in sensor.notes[0]


def test_too_few_samples_are_refused_with_the_count():
    with pytest.raises(InputError, match=r"Too few lab samples of 'purity' to fit on: 6"):
        fit(delayed_plant(9))


def test_held_out_lab_values_do_not_shape_the_estimates():
    table = delayed_plant()
    spoilt = table.assign(purity=table["purity"].where(np.arange(600) < 430, 1000.0))
    first, second = (softsense.fit(t, "purity", method="dynamic-pls").result.held for t in (table, spoilt))
    pd.testing.assert_series_equal(first.table["estimate"], second.table["estimate"])


@pytest.mark.parametrize(("delay", "shift"), [(None, 1), (0, 1), (8, 8), ("8min", 8)])
def test_the_last_lab_baseline_waits_for_the_result(delay, shift):
    table = delayed_plant()
    held = softsense.fit(table, "purity", lab_delay=delay, method="static-pls").result.held.table
    np.testing.assert_array_equal(held["last_lab"], table["purity"].shift(shift)[held.index])
