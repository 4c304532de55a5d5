from importlib.metadata import EntryPoint, EntryPoints

import numpy as np
import pandas as pd
import pytest

from softsense.errors import InputError
from softsense.models import SoftSensor
from softsense.models.hybrid import fit_hybrid, physics

NUMBERS = ["estimate", "low", "high"]


def rmse(estimate, truth):
    return np.sqrt(((estimate - truth).dropna() ** 2).mean())


def numbers(answer):
    return [answer.estimate, answer.low, answer.high]


def test_the_documented_example_beats_its_physics(example):
    started = example.result[example.result["status"] == "ok"]
    assert len(started) > 45
    assert rmse(started["estimate"], example.outlet) < 0.6 < 1.2 < rmse(started["physical"], example.outlet)
    assert example.sensor.about["physics"]["rate"] == pytest.approx(0.1, rel=0.1)


def test_steps_agree_with_predict_across_saves_and_late_readings(example, tmp_path):
    history, readings = example.history[400:450].copy(), example.readings[100:112]
    history.iloc[30:38, 0] = np.nan
    known = readings.index + pd.to_timedelta(np.resize([0, 6], len(readings)), "D")
    example.sensor.save(tmp_path / "model")
    sensor = SoftSensor.load(tmp_path / "model")
    sensor.add_lab(1.0, "2020-01-01")
    unsaved = SoftSensor.load(tmp_path / "model")
    for each in sensor, unsaved:
        for (time, value), due in zip(readings.items(), known, strict=True):
            each.add_lab(value, time, due)
    for number, (_, row) in enumerate(history.iterrows()):
        if number % 7 == 0:
            sensor.save(tmp_path / "model")
            sensor = SoftSensor.load(tmp_path / "model")
        got, wanted = sensor.step(row), unsaved.step(row)
        assert got.status == wanted.status
        np.testing.assert_allclose(numbers(got), numbers(wanted), rtol=0, atol=1e-9)

    sensor.reset()
    steps = [sensor.step(row) for _, row in history.assign(outlet=readings).iterrows()]
    whole = sensor.predict(history, readings)
    np.testing.assert_allclose(list(map(numbers, steps)), whole[NUMBERS], rtol=0, atol=1e-9)
    assert list(whole["low"] < whole["high"]) == list(whole["status"] != "bad")
    assert [step.status for step in steps] == list(whole["status"])
    assert {"ok", "warmup", "degraded", "bad"} <= set(whole["status"])


def test_nothing_reads_the_future(example):
    history, readings = example.history[420:], example.readings[105:]
    changed = readings + 5 * (readings.index >= history.index[22])
    whole = example.sensor.predict(history, readings)
    pd.testing.assert_frame_equal(example.sensor.predict(history[:23], changed), whole[:23])


def test_a_run_starts_from_two_readings_after_its_first_row(example):
    history, outlet = example.history[420:], example.outlet[420:]
    result = example.sensor.predict(history, outlet.iloc[[0, 3, 8]])
    assert list(result["status"][:10]) == ["warmup"] * 9 + ["ok"]
    pd.testing.assert_frame_equal(result, example.sensor.predict(history, outlet.iloc[[3, 8]]))
    assert set(example.sensor.predict(history, outlet.iloc[[3]])["status"]) == {"warmup"}


@pytest.mark.parametrize(("given", "wrong"), [(2, 0), (2, 1), (15, 0), (15, 7)])
def test_one_wrong_reading_does_not_wreck_a_run(example, given, wrong):
    readings = example.readings[105:][:given].copy()
    readings.iloc[wrong] -= 15
    result = example.sensor.predict(example.history[420:], readings)[8:]
    assert (result["estimate"] - example.outlet).abs().max() < 2
    assert result["status"].iloc[-1] == ("degraded" if given == 2 else "ok")


def test_later_readings_correct_a_run_that_drifts(example):
    truth = example.outlet[420:] - 0.04 * np.arange(60)
    two, every = (example.sensor.predict(example.history[420:], truth[2::4][:n]) for n in (2, 15))
    assert rmse(every["estimate"][40:], truth) < 0.5 * rmse(two["estimate"][40:], truth)


def test_a_saved_model_only_names_its_physics(example, tmp_path, monkeypatch):
    example.sensor.save(tmp_path / "model")
    monkeypatch.setattr(physics, "_registered", {})
    with pytest.raises(InputError, match=r"exchanger-fouling.*register_physics"):
        SoftSensor.load(tmp_path / "model")
    with pytest.raises(InputError, match="No physics is named"):
        physics.find_physics("hybrid_example:Fouling")

    point = EntryPoint("exchanger-fouling", "hybrid_example:Fouling", "softsense.physics")
    monkeypatch.setattr(physics, "entry_points", lambda group: EntryPoints([point]).select(group=group))
    loaded = SoftSensor.load(tmp_path / "model")
    pd.testing.assert_frame_equal(
        loaded.predict(example.history[420:], example.readings[105:107]), example.result
    )


def test_one_run_is_too_few_to_fit(example):
    with pytest.raises(InputError, match="two runs"):
        fit_hybrid(example.history[:60], example.readings[:15], example.Fouling(0.1))


def test_on_finer_rows_the_physics_still_moves_once_a_step(example):
    history, readings = example.history[400:440], example.readings[100:110]
    finer = history.resample("6h").ffill()
    found, daily = (example.sensor.predict(table, readings) for table in (finer, history))
    np.testing.assert_allclose(found["state"][history.index], daily["state"], rtol=0, atol=1e-9)
    steps = [numbers(example.sensor.step(row)) for _, row in finer.assign(outlet=readings).iterrows()]
    example.sensor.reset()
    np.testing.assert_allclose(steps, found[NUMBERS], rtol=0, atol=1e-9)
