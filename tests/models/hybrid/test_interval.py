"""The hybrid's interval, on a wearing part whose errors have a known spread."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from softsense.models.hybrid import Physics, fit_hybrid, register_physics

ROWS, NOISE, START_SD = 60, 0.3, 1.0


@register_physics
@dataclass(frozen=True)
class Wear(Physics):
    name, tags, fitted, start_range = "interval-wear", ("load",), ("rate",), (-6.0, 6.0)
    rate: float

    def advance(self, state, tags):
        return state + self.rate * tags["load"]

    def output(self, state, tags):
        return state


def plant(seed, runs, drift_sd=0.0, idle_tags=0):
    """The history, and what a reading would say in every row."""
    rng, run = np.random.default_rng(seed), np.arange(runs * ROWS) // ROWS
    history = pd.DataFrame(rng.normal(size=(len(run), idle_tags))).add_prefix("idle")
    history = history.assign(load=rng.uniform(1, 2, len(run)), run=run)
    worn = 0.2 * (history.groupby("run")["load"].cumsum() - history["load"])
    own = rng.normal(0, START_SD, runs)[run] + rng.normal(0, drift_sd, runs)[run] * (history.index % ROWS)
    return history, (worn + own + rng.normal(0, NOISE, len(run))).rename("worn")


def unseen(sensor, rows_read, **kind):
    history, worn = plant(1001, 100, **kind)
    row = history.index % ROWS
    found = sensor.predict(history, worn[row.isin(rows_read)])
    inside = worn.between(found["low"], found["high"])
    return pd.DataFrame({"inside": inside, "half": (found["high"] - found["low"]) / 2}).groupby(row).mean()


def test_without_drift_the_width_is_that_of_the_start_and_then_of_the_noise():
    history, worn = plant(1000, 60)
    by_row = unseen(fit_hybrid(history, worn[2::4], Wear(0.1), components=0), [2, 6])
    assert by_row["half"][1] == pytest.approx(1.96 * np.hypot(START_SD, NOISE), rel=0.25)
    # A new reading, less the mean of two.
    assert by_row["half"][[10, 58]].tolist() == pytest.approx([1.96 * NOISE * np.sqrt(1.5)] * 2, rel=0.2)


@pytest.mark.slow
def test_with_drift_it_grows_while_no_reading_comes_and_holds_early_and_late():
    history, worn = plant(1000, 60, drift_sd=0.04)
    sensor = fit_hybrid(history, worn[2::4], Wear(0.1), components=0)
    two, every = (unseen(sensor, read, drift_sd=0.04) for read in ([2, 6], range(2, ROWS, 4)))
    assert two["half"][7:].is_monotonic_increasing
    assert two["half"][58] == pytest.approx(1.96 * 0.04 * (58 - 4), rel=0.25)
    assert every["half"][58] < two["half"][58] / 3
    for rows in (two[7:20], two[45:], every[7:]):
        assert 0.9 < rows["inside"].mean() < 0.99


def test_a_model_that_flatters_its_fitting_runs_gets_the_interval_of_unseen_ones():
    history, worn = plant(1000, 8, idle_tags=30)
    inputs = history.filter(like="idle").columns
    sensor = fit_hybrid(history, worn[2::7], Wear(0.1), inputs=inputs, components=10)
    assert unseen(sensor, [2, 6], idle_tags=30)["inside"][7:].mean() > 0.92


def test_wrong_readings_in_the_fit_do_not_widen_it():
    history, worn = plant(1000, 30)
    spoilt = worn[2::4].copy()
    spoilt.iloc[5::14] += 20
    halves = [
        unseen(fit_hybrid(history, readings, Wear(0.1), components=0), [2, 6])["half"][30]
        for readings in (worn[2::4], spoilt)
    ]
    assert halves[1] == pytest.approx(halves[0], rel=0.2)


def test_too_few_readings_give_no_interval_and_a_note():
    history, worn = plant(1000, 3)
    sensor = fit_hybrid(history, worn[2::12], Wear(0.1), components=0)
    found = sensor.predict(history, worn[2::12])
    assert found["estimate"].notna().all()
    assert found[["low", "high"]].isna().all(axis=None)
    assert any("no interval" in note for note in sensor.notes)
