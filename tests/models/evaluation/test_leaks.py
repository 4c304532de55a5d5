"""Inputs that know the answer, and lab times that are wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import softsense
from softsense.data.history import History
from softsense.data.lab import lab_samples
from softsense.data.observations import Observations
from softsense.models import FitOptions
from softsense.models.search.twins import find_twins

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
@pytest.mark.slow
def test_another_result_of_the_same_samples_is_no_instant_input(table, sister, delay):
    table["sister"] = sister(2 * table.pop("truth"))
    fit = softsense.fit(table, "y", lab_delay=delay, **QUICK)
    pd.testing.assert_frame_equal(
        fit.scores, softsense.fit(table, "y", lab_delay=delay, ignore="sister", **QUICK).scores
    )
    assert noted(fit, "'sister'")
    kept = softsense.fit(table, "y", lab_delay=delay, instant="sister", method="static-pls")
    assert kept.scores.loc["the sensor", "epv"] > 90


FILLS = {
    "blank": lambda column: column,
    "held": lambda column: column.ffill(),
    "rounded": lambda column: column.interpolate().round(1),
    "pchip": lambda column: column.interpolate("pchip", limit_area="inside"),
    "spline": lambda column: column.interpolate("cubic").round(2),
}


def twins_of(table, rows, fill):
    """Of `y`, beside a column with the truth of its samples in these rows."""
    column = pd.Series(2 * table["truth"].to_numpy()[12::12], rows).reindex(range(len(table)))
    return twins_among(table[["a", "b", "c"]].assign(sister=FILLS[fill](column).to_numpy()), table["y"])


def twins_among(tags, lab):
    return find_twins(Observations(History.of(tags), lab_samples(lab, tags.index)), FitOptions())


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("offsets", [[0], [-2], [2], [-3, -2, -1, 0], [-2, -1, 0, 1, 2]])
def test_a_sister_is_left_out_however_it_is_stamped_and_filled(table, offsets, fill):
    rows = np.arange(12, 4000, 12)
    rows += np.random.default_rng(1).choice(offsets, len(rows))
    assert twins_of(table, rows, fill).tags == ["sister"]


def test_a_sister_that_is_stamped_far_off_is_warned_of(table):
    found = twins_of(table, np.arange(12, 4000, 12) - 5, "held")
    assert not found.tags
    assert "'sister'" in found.notes[0]


@pytest.mark.parametrize("fill", FILLS)
def test_smooth_tags_and_analysers_with_their_own_cycle_are_no_twins(table, fill):
    truth = table["truth"].reset_index(drop=True)
    tags = {f"every {rows}": FILLS[fill](truth[::rows].reindex(truth.index)) for rows in (7, 11, 13, 17)}
    tags |= {
        "smooth": truth.ewm(span=40).mean().ewm(span=40).mean(),
        "swing": np.cos(truth.index / 12 * np.pi),
    }
    assert twins_among(pd.DataFrame(tags).set_axis(table.index), table["y"]) == ([], [])


@pytest.mark.parametrize("every", [1, 5, 12, 24])
@pytest.mark.parametrize("plant", ["air-co", "gold", "kamyr", "sim-penicillin", "sulfur-h2s", "volve-f14"])
def test_no_tag_of_a_real_plant_is_left_out(datasets, plant, every):
    table = pd.read_csv(datasets / "plants" / f"{plant}.csv.gz", index_col="time")
    assert not twins_among(table.drop(columns="y"), table["y"][::every]).tags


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
