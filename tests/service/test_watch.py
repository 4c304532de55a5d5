import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from softsense.models import SoftSensor
from support.live import last_hour
from support.programs import free_port, running, wait_until

pytestmark = [pytest.mark.integration, pytest.mark.slow]
WRITE = {"estimate": "ns=2;s=estimate", "status": "ns=2;s=status"}


def test_an_outage_and_a_kill_leave_the_estimates_of_an_unbroken_run(cli, plant, model, journal, tmp_path):
    lab = {"node": "ns=2;s=purity", "sampled_node": "ns=2;s=sampled", "file": "lab.csv"}
    config = plant.config(lab=lab, write=WRITE, checkpoint_rows=7)
    results = (plant.table["purity"].fillna(90) + 0.25).tolist()

    def wait_for(table, count):
        wait_until(lambda: len(journal(f"SELECT * FROM {table}")) == count, 60)

    def report(hour):
        plant.set("purity", 0.0, "BadWaitingForInitialData")
        plant.set("sampled", plant.time(hour))
        plant.set("purity", results[hour])

    def play(hours):
        for hour in hours:
            if hour % 5 == 2:
                report(hour - 2)
                wait_for("labs", hour // 5 + 1)
            plant.show(hour)
            wait_until(lambda hour=hour: last_hour(journal) == hour, 60)

    plant.set("purity", 0.0, "BadWaitingForInitialData")
    plant.show(0)
    with running("softsense", "watch", model, config, cwd=tmp_path) as first:
        play(range(10))
        assert "Another watch" in cli("watch", model, config, code=2).err
        plant.call(plant.server.stop())
        plant.call(plant.build())
        play(range(10, 19))
        # At the kill, some results are in the checkpoint, one is in later rows, and one waits for its row.
        Path("lab.csv").write_text(f"time,purity\n{plant.time(16).isoformat()},90.5\n")
        wait_for("labs", 5)
        first.kill()
    # The file now repeats a result of the node, and has one that came while nothing was watching.
    with Path("lab.csv").open("a") as file:
        file.write(f"{plant.time(15).isoformat()},{results[15]!r}\n{plant.time(17).isoformat()},90.25\n")
    with running("softsense", "watch", model, config, cwd=tmp_path) as second:
        wait_for("labs", 6)
        for hour in range(19, 26):
            plant.show(hour)
            wait_until(lambda hour=hour: last_hour(journal) == hour, 60)
        (last,) = journal("SELECT estimate, status FROM rows ORDER BY time DESC LIMIT 1")
        wait_until(lambda: (plant.get("estimate")[0], plant.get("status")[0]) == last, 60)
    assert second.returncode == 0
    assert (plant.get("estimate")[1], plant.get("status")[0]) == ("BadNoData", "bad")

    sent = [(hour, hour + 2, results[hour]) for hour in (0, 5, 10, 15)] + [(16, 19, 90.5), (17, 19, 90.25)]
    unbroken = SoftSensor.load(model)
    for sampled, known, value in sent:
        unbroken.add_lab(value, plant.time(sampled), plant.time(known))
    tags = plant.table.drop(columns="purity")
    expected = [unbroken.step(tags.iloc[hour], plant.time(hour)) for hour in range(26)]
    assert len({answer.diagnostics["bias"] for answer in expected}) > 3

    cli("watch", model, config, "--tables", "out")
    cli("predict", model, "out/history.csv", "--lab", "out/lab.csv", "--out", "replay.csv")
    assert len(pd.read_csv("out/lab.csv")) == len(sent)
    for table in (pd.read_csv("out/estimates.csv"), pd.read_csv("replay.csv")):
        assert list(table["status"]) == [answer.status for answer in expected]
        numbers = [(answer.estimate, answer.low, answer.high) for answer in expected]
        np.testing.assert_allclose(table[["estimate", "low", "high"]], numbers, rtol=1e-9)


@pytest.mark.parametrize(("uncertain", "missing"), [("drop", {"flow", "level"}), ("keep", {"flow"})])
def test_quality_codes_decide_what_is_missing(cli, plant, model, journal, uncertain, missing):
    plant.show(0, flow="BadSensorFailure", level="UncertainLastUsableValue", temperature="GoodLocalOverride")
    cli("watch", model, plant.config(uncertain=uncertain, tags={"level": "ns=2;s=level"}), "--steps", 1)
    tags = json.loads(journal("SELECT tags FROM rows")[0][0])
    assert {tag for tag, value in tags.items() if value is None} == missing


@pytest.mark.parametrize("write", [{}, {"estimate": "ns=2;s=estimate"}])
def test_only_named_nodes_are_written(cli, plant, model, monkeypatch, write):
    plant.show(0)
    service, written = plant.server.iserver.attribute_service, []
    real = service.write

    async def recording(params, *more, **named):
        written.extend((it.NodeId.Identifier, it.Value.StatusCode.name) for it in params.NodesToWrite)
        return await real(params, *more, **named)

    monkeypatch.setattr(service, "write", recording)
    assert "warmup" in cli("watch", model, plant.config(write=write), "--steps", 1).out
    own = [entry for entry in written if entry[0] in plant.nodes]
    assert own == [("estimate", "UncertainInitialValue"), ("estimate", "BadNoData")] * len(write)


def test_a_value_that_is_only_stamped_afresh_is_no_new_result(cli, plant, model, journal):
    for hour, value in enumerate([90.0, 90.0, 91.0]):
        plant.set("purity", value, hour=hour)
        plant.show(hour)
        cli("watch", model, plant.config(lab={"node": "ns=2;s=purity"}), "--steps", 1)
    stamps = [pd.Timestamp(plant.time(hour)).value for hour in (0, 2)]
    assert journal("SELECT sampled, value FROM labs") == [(stamps[0], 90.0), (stamps[1], 91.0)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"template": None}, "give a `template`"),
        ({"template": "ns=2;s=Unit.{tag}"}, "no variable 'ns=2;s=Unit.flow'"),
        ({"clock": "wall"}, "not a node id"),
        ({"write": {"estimate": "ns=2;s=flow"}}, "another use"),
        ({"write": {"estimate": "ns=2;s=status"}}, "type String"),
        ({"write": {"low": "ns=2;s=low"}}, "may not write"),
        ({"write": {"estimate": "ns=2;s=estimate", "quality": False}}, "Name a `status` node"),
        ({"login": {"user": "ann", "password_env": "PLANT_PASSWORD"}}, "unencrypted"),
        ({"login": {"user": "ann", "password": "sesame"}}, "password_env"),
        ({"login": "ann:sesame"}, "`login`"),
        ({"login": {"user": "ann", "password_env": "sesame", "allow_unencrypted": True}}, "environment"),
        ({"server": "opc.tcp://ann:sesame@127.0.0.1:1"}, "under `login`"),
    ],
)
def test_mistakes_are_named_and_passwords_are_not(cli, plant, model, settings, message):
    error = cli("watch", model, plant.config(**settings), "--steps", 1, code=2).err
    assert message in error
    assert "sesame" not in error


def test_without_the_extra_the_message_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "asyncua", None)
    assert "pip install '.[opcua]'" in cli("watch", "model", "live.yaml", code=2).err
    assert "pip install '.[opcua]'" in cli("demo", code=2).err


def test_a_sensor_of_the_example_follows_the_demo(cli, tmp_path):
    pytest.importorskip("asyncua")
    cli("init", ".")
    fit = ["--lab", "raw/lab.csv", "--target", "top", "--method", "static-pls", "--holdout", 0]
    cli("fit", "raw/history.csv", *fit, "--out", "plant-top")
    with running(
        "softsense", "demo", "--port", free_port(), "--speed", 1500, "--hours", 12, cwd=tmp_path
    ) as demo:
        command = next(line for line in demo.stdout if "softsense watch" in line).split()[1:]
        cli(*command, "--steps", 80)
    assert demo.returncode == 0
    cli(*command, "--tables", "out")
    estimates, lab = pd.read_csv("out/estimates.csv", index_col="time"), pd.read_csv("out/lab.csv")
    assert set(estimates["model"]) == {"plant-top version 1"}
    assert estimates["estimate"].mean() == pytest.approx(lab["top"].mean(), rel=0.3)
    delays = pd.to_datetime(lab["result time"]) - pd.to_datetime(lab["sample time"])
    assert delays.min() >= pd.Timedelta("30min")
