"""Inputs that know the answer, and lab times that are wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import softsense

QUICK = {"method": "dynamic-pls", "max_lag": 5}


@pytest.fixture
def table():
    """The tags explain a fifth of `y`, which is sampled every hour. `truth` is no tag."""
    random = np.random.default_rng(0)
    tags = lfilter([0.44], [1, -0.9], random.normal(size=(4000, 3)), axis=0)
    table = pd.DataFrame(tags, pd.date_range("2025-01-01", periods=4000, freq="5min"), ["a", "b", "c"])
    table["truth"] = 0.45 * table["a"] + 0.9 * random.normal(size=4000)
    return table.assign(y=table["truth"][::12])


def noted(fit, words):
    return [note for note in fit.notes if words in note]


@pytest.mark.parametrize("delay", [None, "2h"])
@pytest.mark.parametrize(
    "sister",
    [
        lambda truth: truth[::12],
        lambda truth: truth[::12].sample(frac=0.8, random_state=0),
        lambda truth: truth[::6],
        lambda truth: truth[::12].reindex(truth.index).ffill(),
        lambda truth: truth[::12].reindex(truth.index).interpolate(),
    ],
    ids=["blank between", "not every sample", "twice as often", "held", "interpolated"],
)
def test_another_result_of_the_same_samples_is_no_instant_input(table, sister, delay):
    table["sister"] = sister(2 * table.pop("truth"))
    fit = softsense.fit(table, "y", lab_delay=delay, **QUICK)
    pd.testing.assert_frame_equal(
        fit.scores, softsense.fit(table, "y", lab_delay=delay, ignore="sister", **QUICK).scores
    )
    assert noted(fit, "'sister'")
    kept = softsense.fit(table, "y", lab_delay=delay, instant="sister", method="static-pls")
    assert kept.scores.loc["the sensor", "epv"] > 90


def test_a_sister_in_the_history_is_known_beside_a_lab_file(table):
    lab = table.pop("y").dropna().shift(freq="40s")
    table["sister"] = table.pop("truth")[::12]
    assert "sister" not in softsense.fit(table, "y", lab=lab, **QUICK).sensor.features.tags


@pytest.mark.parametrize(
    "slow",
    [
        lambda tags: tags.assign(a=tags["a"][::2]),
        lambda tags: tags.assign(a=tags["a"][::7].reindex(tags.index).ffill()),
        lambda tags: tags.assign(a=tags["a"].round()),
        lambda tags: tags[::12].reindex(tags.index),
    ],
    ids=[
        "logged every other row",
        "an analyser with its own cycle",
        "compressed",
        "all logged at the samples",
    ],
)
def test_a_slow_instrument_stays(table, slow):
    fit = softsense.fit(slow(table[["a", "b", "c"]]).join(table["y"]), "y", method="static-pls")
    assert "a" in fit.sensor.features.tags


def test_a_twin_on_every_row_is_warned_of_where_both_were_filled_in(table):
    both = (
        table[["truth"]].assign(sister=-table["truth"] + table["c"] / 3).rename(columns={"truth": "y"})[:600]
    )
    both[(np.arange(600) % 50).clip(max=5) % 5 > 0] = np.nan
    fit = softsense.fit(table[["a", "b"]][:600].join(both.interpolate()), "y", **QUICK)
    assert noted(fit, "interpolated in step with 'y': 'sister'")


@pytest.mark.parametrize("duplicates", ["first", "spread"])
def test_the_iron_beside_the_silica_is_named(datasets, duplicates):
    data = softsense.read(datasets / "flotation.csv", day_first=True, duplicates=duplicates)
    fit = softsense.fit(data, "% Silica Concentrate", method="static-pls", holdout=0)
    assert noted(fit, ": '% Iron Concentrate'.")


@pytest.mark.parametrize(("early", "said"), [("0h", None), ("-2h", None), ("1h", "45min"), ("9h", "525min")])
def test_a_lab_clock_that_is_behind_is_warned_of(table, early, said):
    tags = table[["a", "b", "c"]]
    lab = (tags["a"].shift(3) - 0.7 * tags["b"] + 0.3 * table["truth"])[::24].shift(freq=-pd.Timedelta(early))
    warnings = noted(softsense.fit(tags, "y", lab=lab, holdout=0, **QUICK), "lab's clock")
    assert [f"'a' as it was {said} later" in warning for warning in warnings] == ([True] if said else [])
