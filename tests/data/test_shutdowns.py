import shlex

import numpy as np
import pandas as pd
import pytest

import softsense
from shutdowns import FITTED, LOOKALIKES, STOPS, fitted, plant
from softsense.models import FitOptions, SoftSensor, fit_sensor

TRUSTED = ["ok", "degraded"]


def statuses(sensor, found):
    return sensor.predict(found.tags)["status"]


def printed_flag(sensor):
    (note,) = (note for note in sensor.notes if "looks shut down" in note)
    return shlex.split(note[note.index("--shutdown") :])[1]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", STOPS)
def test_no_shutdown_row_is_trusted_and_healthy_rows_are(kind, seed):
    found = plant(kind, seed)
    sensor = fitted(found)
    status = statuses(sensor, found)
    assert bool(sensor.features.shutdown) == (kind not in ("only later", "no flow tag"))
    assert not status[found.down].isin(TRUSTED).any()
    assert (status[found.healthy] == "ok").mean() >= 0.95


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", LOOKALIKES)
def test_what_only_looks_like_a_shutdown_is_none(kind, seed):
    found = plant(kind, seed)
    sensor = fitted(found)
    assert not sensor.features.shutdown
    assert (statuses(sensor, found) == "ok").mean() >= 0.95


def test_the_printed_flag_gives_the_same_sensor_and_is_saved(tmp_path):
    found = plant("ramps", 2)
    sensor = fitted(found)
    sensor.save(tmp_path / "model")
    again = fitted(found, clean={"shutdown": printed_flag(sensor)})
    assert not any("looks shut down" in note for note in again.notes)
    pd.testing.assert_frame_equal(
        SoftSensor.load(tmp_path / "model").predict(found.tags), again.predict(found.tags)
    )


@pytest.mark.parametrize("kind", ["plain", "strays", "held target"])
def test_with_the_search_off_shutdowns_are_still_not_usual(kind):
    found = plant(kind, 2)
    sensor = fitted(found, clean={"shutdown": "none"})
    assert not sensor.features.shutdown
    assert (statuses(sensor, found)[found.down] == "outside").all()
    assert sensor.features.guards["flow 0"].spike_low > 0.3 * found.tags["flow 0"].max()


def test_an_analyser_s_start_ups_do_not_bend_the_model():
    found = plant("wild analyser", 1)
    errors = fitted(found).predict(found.tags)["estimate"] - found.lab
    clean = (
        fitted(found._replace(lab=found.lab.where(found.healthy))).predict(found.tags)["estimate"] - found.lab
    )
    assert errors[found.healthy].std() < 1.1 * clean[found.healthy].std()


def test_the_rule_s_tag_is_an_input_that_never_failed():
    found = plant("dead meter", 0)
    assert fitted(found).features.shutdown[0].tag != "flow 0"
    found = plant("plain", 0)
    assert fitted(found, inputs=["flow 1", "T0"]).features.needed_tags == ["flow 1", "T0"]


def test_a_sign_that_is_no_input_is_advised_and_not_needed():
    found = plant("wild analyser", 1)
    sensor = fitted(found, inputs=["T0", "T1"])
    assert printed_flag(sensor).startswith("flow")
    assert (sensor.predict(found.tags[["T0", "T1"]])["status"][found.down].isin(TRUSTED)).mean() < 0.01


def test_the_holdout_s_fit_knows_nothing_of_a_later_shutdown():
    found = plant("only later", 1)
    result = softsense.fit(found.tags.assign(y=found.lab), "y", method="static-pls").result
    assert result.sensor.features.shutdown
    assert set(result.held.estimates["status"][found.down]) == {"outside"}


def test_streaming_finds_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr("softsense.data.history.LONGEST", 3000)
    found = plant("ramps", 0)
    table = found.tags.assign(y=found.lab).rename_axis("time")
    for name, part in (("a", table[:2000]), ("b", table[2000:])):
        part.reset_index().to_parquet(tmp_path / f"{name}.parquet")
    streamed, whole = (
        softsense.fit(softsense.read(tmp_path, stream=stream), "y", method="static-pls", holdout=0).sensor
        for stream in (True, False)
    )
    assert streamed.features.shutdown
    pd.testing.assert_frame_equal(streamed.predict(table), whole.predict(table), rtol=1e-9)


def test_one_spike_is_bridged_but_several_at_once_are_the_plant():
    found = plant("only later", 0)
    tags = found.tags[:FITTED].copy()
    tags.iloc[100, 0] = tags.iloc[200, :2] = 0
    status = fit_sensor(found.tags[:FITTED], found.lab[:FITTED], FitOptions(method="static-pls")).predict(
        tags
    )["status"]
    assert np.isin(status.iloc[100], TRUSTED)
    assert status.iloc[200] == "outside"
