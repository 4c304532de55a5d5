from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from softsense.errors import InputError
from softsense.models.furnace import TAGS, estimate_runs, fit_fleet
from softsense.models.furnace.coking import TubeCoking
from softsense.models.hybrid.physics import simulate

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def small(trial):
    return trial.fitting.select(run for run in trial.fitting.runs if run[:3] in ("F01", "F02", "F06", "F07"))


@pytest.mark.parametrize(("noise_k", "share", "coke_m"), [(0, 1e-3, 1e-5), (1, 0.04, 3e-4)])
def test_the_fit_recovers_the_physical_model(small, noise_k, share, coke_m):
    rng = np.random.default_rng(1000)
    c1, c2 = {"A": 9e-7, "B": 7e-7}, {"A": 0.025, "B": 0.030}
    starts, tables = {run: rng.uniform(2e-4, 1.5e-3) for run in small.runs}, []
    for run, days in small.days.groupby("run"):
        kind = small.types[run[:3]]
        physics = TubeCoking(small.geometry[kind], c1[kind], c2[kind])
        skin = simulate(physics, np.array([starts[run]]), {t: days[t].to_numpy() for t in TAGS}, len(days))
        tables.append(days[["run", "day"]].assign(skin=skin[:, 0] + rng.normal(0, noise_k, len(days)))[1::3])
    readings = pd.concat(tables, ignore_index=True)
    readings.loc[[5, 90], "skin"] += 50
    model = fit_fleet(replace(small, readings=readings))
    assert model.c1 == pytest.approx(c1, rel=share)
    assert model.c2 == pytest.approx(c2, rel=share)
    assert model.starting_coke_m == pytest.approx(starts, abs=coke_m)


def test_the_hybrid_beats_the_physics_on_unseen_runs(trials):
    for trial in trials:
        days = estimate_runs(trial.model, trial.unseen).merge(trial.truth)
        errors = days[["physical", "pls", "hybrid"]].sub(days["skin"], axis=0)
        assert len(errors.dropna()) == len(trial.unseen.days)
        assert (errors["hybrid"] ** 2).mean() <= 0.7 * (errors["physical"] ** 2).mean()
        assert errors["hybrid"].abs().groupby(days["run"]).max().median() <= 20
        in_trips = errors[days["gte_trip"]].mean()
        assert in_trips["physical"] < -10 < -4 < in_trips["hybrid"] < 4


def test_each_part_gives_some_of_the_gain_and_only_pls_sees_a_trip(trial):
    days = estimate_runs(trial.model, trial.unseen).merge(trial.truth)
    errors = days[["hybrid", "physical_pls", "physical_habit", "physical"]].sub(days["skin"], axis=0)
    mse = (errors**2).mean()
    assert (np.diff(mse) > 0).all()
    in_trips = errors[days["gte_trip"]].mean()
    assert in_trips["physical_habit"] < -10 < -4 < in_trips["physical_pls"] < 4


def test_the_interval_holds_the_sound_readings_of_unseen_runs(trials):
    for trial in trials:
        days = estimate_runs(trial.model, trial.unseen).merge(trial.truth)
        read = days.merge(trial.unseen.readings.rename(columns={"skin": "reading"}))
        # The generator's wrong readings are 25 K off or more.
        sound = read[(read["reading"] - read["skin"]).abs() < 18]
        assert 0.91 < sound["reading"].between(sound["low"], sound["high"]).mean() < 0.985
        assert days["skin"].between(days["low"], days["high"]).mean() > 0.95


def test_both_error_curves_start_from_the_physics_alone(trial):
    for curve in trial.model.rmse_by_components, trial.model.loo_rmse_by_components:
        assert len(curve) == len(TAGS) + 1
        assert curve[trial.model.components] < 0.9 * curve[0]


def test_estimates_use_only_the_first_two_readings(trial):
    fleet = trial.unseen.select(["F03-05"])
    first_two = fleet.readings[fleet.readings["day"] > 1][:2]
    estimates = estimate_runs(trial.model, fleet)
    pd.testing.assert_frame_equal(estimates, estimate_runs(trial.model, replace(fleet, readings=first_two)))
    assert list(estimates["status"] == "warmup") == list(estimates["day"] <= first_two["day"].max())


def test_a_run_with_one_reading_is_left_out_and_flagged(small):
    lonely = small.readings.drop(small.readings.index[small.readings["run"] == "F01-01"][1:])
    fleet = replace(small, readings=lonely)
    model = fit_fleet(fleet, components=2)
    assert any("F01-01" in note and "fewer than two" in note for note in model.notes)
    assert set(estimate_runs(model, fleet.select(["F01-01"]))["status"]) == {"warmup"}
    with pytest.raises(InputError, match="Fit again"):
        model.sensor("F15")
    with pytest.raises(InputError, match="parts=True"):
        model.sensor("F01", "physical_pls")


def test_a_fit_that_does_not_settle_says_so(small):
    with pytest.raises(InputError, match="did not settle"):
        fit_fleet(small, most_rounds=1)


def test_a_fleet_in_kelvin_is_refused(small):
    with pytest.raises(InputError, match=r"outlet_temperature.*kelvin"):
        replace(small, days=small.days.assign(outlet_temperature=small.days["outlet_temperature"] + 273.15))
    with pytest.raises(InputError, match=r"readings.*kelvin"):
        replace(small, readings=small.readings.assign(skin=small.readings["skin"] + 273.15))


@pytest.mark.parametrize(
    "fault",
    [
        {"naphtha_flow": 0},
        {"naphtha_flow": 0, "steam_flow": 0},
        {"fuel_flow": 0},
        {"outlet_temperature": 1113},
    ],
)
def test_a_day_without_flow_or_in_kelvin_has_no_estimate(trial, fault):
    history, readings = trial.unseen.history("F01-05")
    history.loc[history.index[30], list(fault)] = list(fault.values())
    result = trial.model.sensor("F01").predict(history, readings)
    assert list(result["status"][30:32]) == ["bad", "degraded"]
    assert list(np.flatnonzero(result["estimate"].isna())) == [30]


def test_readings_in_kelvin_are_flagged(trial):
    history, readings = trial.unseen.history("F01-05")
    assert set(trial.model.sensor("F01").predict(history, readings + 273.15)["status"][15:]) == {"outside"}


def test_coke_that_fills_the_tube_gives_no_estimate(trial):
    history, readings = trial.unseen.history("F01-05")
    endless = history.reindex(pd.date_range(history.index[0], periods=600), method="ffill")
    result = trial.model.sensor("F01").predict(endless, readings[:3])
    assert set(result["status"][-50:]) == {"bad"}
    assert result["estimate"][-50:].isna().all()


def test_a_gap_starts_a_run(trial):
    (first, _), (second, readings) = map(trial.unseen.history, ["F01-05", "F01-06"])
    sensor = trial.model.sensor("F01")
    both = sensor.predict(pd.concat([first, second]), readings)
    pd.testing.assert_frame_equal(both[len(first) :], sensor.predict(second, readings))
