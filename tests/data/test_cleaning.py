import numpy as np
import pandas as pd
import pytest

import softsense
from softsense import InputError
from softsense.data.cleaning.filled import find_filling
from softsense.data.cleaning.rules import Cleaning
from softsense.data.cleaning.screening import Screening
from softsense.data.history import History
from softsense.models import FitOptions, fit_sensor
from support.plants import delayed_plant


def blanked(values, **rules):
    table = pd.DataFrame({"a": values})
    cleaned = Screening.of(History.of(table), ["a"], Cleaning(**rules)).blanked(table, ranges_only=False)
    return np.flatnonzero(cleaned["a"].isna()).tolist()


def noise(rows=1000):
    return np.random.default_rng(0).normal(size=rows)


def test_healthy_tags_are_left_alone():
    assert blanked(noise()) == []
    assert blanked(np.cumsum(noise())) == []
    assert blanked(np.repeat([1.0, 5.0, 2.0], 300)) == [], "a set point"
    assert blanked(np.repeat(noise(100), 10)) == [], "a slow analyser"
    assert blanked(np.maximum(np.sin(np.arange(1000) / 30) + noise() / 99, 0)) == [], "a valve that shuts"


def test_a_frozen_value_is_flagged_once_it_has_stood_too_long():
    values = noise()
    values[500:540] = 0.3
    assert blanked(values) == list(range(503, 540))
    assert blanked(values.round(1)) == list(range(512, 540)), "a coarse tag repeats by chance"
    assert blanked(values, frozen=30) == list(range(530, 540))
    assert blanked(values, frozen="off") == []


def test_a_spike_is_flagged_and_a_lasting_step_is_accepted():
    values = noise()
    values[100] = 40
    values[990:] += 30
    assert blanked(values) == [100, 990, 991, 992]
    assert blanked(values, spike=0) == []


def test_ranges_shutdowns_and_periods():
    values = np.arange(10.0)
    assert blanked(values, range="A=2..7") == [0, 1, 8, 9]
    assert blanked(values, range="a=..8", shutdown="a < 1", exclude="4..5") == [0, 4, 5, 9]


@pytest.mark.parametrize("rule", [{"range": "a=7..2"}, {"shutdown": "a is low"}, {"exclude": "March"}])
def test_a_malformed_rule_shows_the_right_form(rule):
    with pytest.raises(InputError, match="Write it like"):
        blanked(noise(), **rule)


def test_faults_are_left_out_of_the_fit_and_flagged_in_service():
    table = delayed_plant(1500).assign(feed=100.0)
    table.iloc[100:400:60, 0] = 500
    table.iloc[600:900, 1] = 0.5
    table.iloc[1000:1100] = [0, 0, 0, -50, 0]
    table.loc["2024-03-01 20:00":"2024-03-01 21:00", "purity"] = 99
    rules = {"shutdown": "feed<20", "exclude": "2024-03-01 20:00..2024-03-01 21:00"}
    sensor = fit_sensor(table, table["purity"], FitOptions(method="dynamic-pls", clean=rules))
    unseen = delayed_plant(seed=1).assign(feed=100.0)
    assert (sensor.predict(unseen)["estimate"] - unseen["purity"])[20:].std() < 0.1
    notes = " ".join(sensor.notes)
    assert all(
        text in notes for text in ("spike: flow (5)", "frozen: temperature", "100 rows left out: shutdown")
    )
    status = sensor.predict(table)["status"]
    assert status.iloc[[99, 103, 1050, 1100]].tolist() == ["ok", "degraded", "bad", "warmup"]
    assert "ok" not in set(status.iloc[620:900])
    assert status.tolist() == [sensor.step(row).status for _, row in table.iterrows()]


@pytest.mark.parametrize("fill", ["ffill", "interpolate"])
@pytest.mark.parametrize("decimals", [3, 15])
def test_a_filled_target_is_noticed_and_its_real_samples_are_found(fill, decimals):
    sparse = pd.Series(noise(401)).where(np.arange(401) % 8 == 0)
    filling = find_filling(np.arange(401), getattr(sparse, fill)().round(decimals).to_numpy())
    assert not (filling.real & sparse.isna()).any()
    assert filling.real.sum() >= 50


def test_a_smooth_rounded_target_is_not_taken_for_a_filled_one():
    assert find_filling(np.arange(900), np.sin(np.arange(900) / 25).round(3)) is None


def test_the_interpolated_target_of_the_real_sulfur_unit_is_noticed(datasets):
    values = pd.read_csv(datasets / "sulfur-recovery.csv")["y1"].to_numpy()
    assert 0.7 < 1 - find_filling(np.arange(len(values)), values).real.mean() < 0.85


def test_a_sample_is_excluded_by_its_time_and_costs_no_row():
    table = delayed_plant(rows=200)
    table.loc[table.index[100], "purity"] = 50
    times = [table.index[100], f"other={table.index[120]}", table.index[130] + pd.Timedelta("1s")]
    options = {"method": "dynamic-pls", "max_lag": 3, "holdout": 0, "keep_outliers": True}
    excluded = softsense.fit(table, "purity", exclude_sample=times, **options)
    blanked = softsense.fit(table.replace(50, np.nan), "purity", **options)
    assert excluded.equation == blanked.equation
    assert "excluded by its sample time (1)" in " ".join(excluded.notes)
    assert sum("is the time of no sample" in note for note in excluded.notes) == 1


@pytest.mark.parametrize("kind", [list, set, iter, np.array, pd.Series])
def test_periods_may_come_in_any_collection(kind):
    assert Cleaning(exclude=kind(["1..2"])).exclude == ("1..2",)
