"""Many sensors in one `watch`, on asyncua's server."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families

from softsense.service.status import SiteStatus
from softsense.service.tables import Tables
from support.live import hour_of, last_hour, linear_sensor
from support.programs import REPOSITORY, free_port, running, wait_until

pytestmark = pytest.mark.integration


@pytest.fixture(scope="module")
def plant(new_plant):
    plant = new_plant()
    plant.add(a=7.0, b=7.0, c=7.0, beat=0, single=0.0)
    return plant


def sensor(name, gain, tag="flow", **more):
    linear_sensor(90, **{tag: gain}).save(name)
    return {"model": name, "write": {"estimate": f"ns=2;s={name}"}} | more


def test_each_sensor_gets_its_own_tags_from_one_request(cli, plant, journal, monkeypatch):
    sensors = {
        "a": sensor("a", 2, tags={"gone": "ns=2;s=gone"}),
        "b": sensor("b", 3, tags={"flow": "ns=2;s=level"}),
        "c": sensor("c", 4, "heat"),
    }
    config = plant.config(sensors=sensors, rename={"temperature": "heat"}, tags={"other": "ns=2;s=flow"})
    service, requests = plant.server.iserver.attribute_service, []
    real = service.read

    def recording(params):
        requests.append({it.NodeId.Identifier for it in params.NodesToRead if it.AttributeId == 13})
        return real(params)

    monkeypatch.setattr(service, "read", recording)
    plant.show(3)
    assert "no variable 'ns=2;s=gone'" in cli("watch", config, "--steps", 1).err
    row = plant.table.iloc[3]
    estimates = [journal("SELECT estimate FROM rows", name)[0][0] for name in "abc"]
    np.testing.assert_allclose(estimates, 90 + row[["flow", "level", "temperature"]] * [2, 3, 4])
    assert [nodes for nodes in requests if "flow" in nodes] == [{"flow", "level", "temperature"}]
    assert json.loads(journal("SELECT tags FROM rows", "a")[0][0]).keys() == {"flow", "gone"}
    cli("watch", config, "--tables", "out")
    assert pd.read_csv("out/c/history.csv")["heat"].tolist() == pytest.approx([row["temperature"]])


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        ({"model": "models/none"}, "models/none"),
        ({"template": "ns=2;s=Other.{tag}"}, "no variable 'ns=2;s=Other.level'"),
        ({"write": {"estimate": "ns=2;s=flow"}}, "another use"),
    ],
)
def test_a_sensor_that_cannot_start_stops_no_other(cli, plant, journal, broken, message):
    plant.show(0)
    config = plant.config(sensors={"a": sensor("a", 2), "b": sensor("b", 3, "level") | broken})
    last_words = cli("watch", config, "--steps", 1, code=2).err.partition("Error:")[2]
    assert "'b' cannot run" in last_words
    assert message in last_words
    assert (last_hour(journal, "a"), last_hour(journal, "b")) == (0, None)
    assert plant.get("flow") == (plant.table["flow"].iloc[0], "Good")


def test_a_zero_is_a_result_only_once_the_lab_has_written(cli, plant, journal):
    config = plant.config(sensors={"a": sensor("a", 2, lab={"node": "ns=2;s=single"})})
    for hour, value in enumerate([0.0, 0.5, 0.0]):
        plant.set("single", value, hour=hour)
        plant.show(hour)
        cli("watch", config, "--steps", 1)
    found = journal("SELECT sampled, value FROM labs", "a")
    assert [(hour_of(sampled), value) for sampled, value in found] == [(1, 0.5), (2, 0.0)]


def test_past_days_are_rolled_and_old_months_dropped(cli, plant, journal):
    config = plant.config(sensors={"a": sensor("a", 2)}, keep="20d")
    for day in (0, 40, 60, 60.5):
        plant.set("clock", plant.time(24 * day))
        cli("watch", config, "--steps", 1)
    assert len(journal("SELECT * FROM rows", "a")) == 2
    assert [time.day for time in Tables.read(Path("live.state/a")).history.index] == [10, 30, 30]


def test_a_stored_status_still_opens():
    status = SiteStatus.model_validate_json((REPOSITORY / "tests/samples/status-1.json").read_text())
    assert (status.health, status.sensors["a"].running) == ("impaired", True)


@pytest.mark.slow
def test_a_failure_in_service_is_seen_from_outside(cli, plant, journal, tmp_path):
    port = free_port()
    sensors = {"a": sensor("a", 2), 'b "2"': sensor("b", 3), "c": sensor("c", 1, "level")}
    config = plant.config(sensors=sensors, heartbeat="ns=2;s=beat", health={"port": port})

    def page(name):
        return httpx.get(f"http://127.0.0.1:{port}/{name}", timeout=60)

    def qualities():
        return [plant.get(name)[1] for name in "abc"]

    plant.show(0)
    with running("softsense", "watch", config, cwd=tmp_path) as process:
        wait_until(lambda: last_hour(journal, "c") == 0 and qualities() == ["Good"] * 3)
        wait_until(lambda: page("health").json()["health"] == "ok")
        assert "Another watch" in cli("watch", config, code=2).err
        with closing(sqlite3.connect("live.state/c/journal.sqlite")) as database:
            database.execute("DROP TABLE labs")
        plant.show(1)
        expected = 90 + 3 * plant.table["flow"].iloc[1]
        wait_until(lambda: plant.get("b")[0] == pytest.approx(expected) and qualities()[2] == "BadNoData")
        assert qualities()[:2] == ["Good"] * 2
        beat = plant.get("beat")[0]
        wait_until(lambda: plant.get("beat")[0] != beat)
        health = page("health")
        assert (health.status_code, health.json()["health"]) == (200, "impaired")
        assert "no such table" in health.json()["sensors"]["c"]["problems"][0]
        metrics = {
            (sample.name.removeprefix("softsense_"), sample.labels.get("sensor")): sample.value
            for family in text_string_to_metric_families(page("metrics").text)
            for sample in family.samples
        }
        assert metrics["sensor_estimate", 'b "2"'] == pytest.approx(expected)
        assert [metrics[f"sensor_{name}", "c"] for name in ("running", "failures_total")] == [0, 1]
        assert (metrics["up", None], metrics["sensor_steps_total", "a"]) == (1, 2)

        plant.set("clock", plant.time(1), "BadWaitingForInitialData")
        wait_until(lambda: qualities() == ["BadNoData"] * 3 and page("health").status_code == 503)
        plant.show(1)
        wait_until(lambda: qualities()[0] == "Good" and page("health").status_code == 200)
        assert page("other").status_code == 404
    assert (process.returncode, qualities()) == (0, ["BadNoData"] * 3)
    stored = SiteStatus.model_validate_json(Path("live.state/status.json").read_text())
    assert (stored.health, stored.sensors["a"].steps) == ("stopped", 2)
