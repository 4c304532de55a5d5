"""Text states, from the fit to later data that numbers or spells them otherwise."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import softsense
from softsense import InputError
from support.plants import stepped, switched_plant, true_purity

FIT = {"method": "static-pls", "holdout": 0}
FLAGS = ["--target", "purity", "--method", "static-pls", "--no-track", "--holdout", 0]


@pytest.fixture(scope="module")
def sensor():
    return softsense.fit(switched_plant(), "purity", shutdown="pump=stopped", run_tag="grade", **FIT).sensor


@pytest.fixture
def later():
    """It starts on line B, so its own numbers for the lines are the other way round."""
    return switched_plant(1).drop(columns="purity")[7:]


def assert_right(estimates, table):
    truth = true_purity(table).where(table["pump"] == "Running")
    np.testing.assert_allclose(estimates, truth, atol=0.02)


def test_files_in_commands(cli, later):
    switched_plant().to_csv("history.csv")
    later.to_csv("later.csv")
    said = cli("fit", "history.csv", *FLAGS, "--shutdown", "pump=Stopped", "--out", "model").out
    assert "Not used as inputs" in said
    cli("predict", "model", "later.csv", "--out", "out.csv")
    out = pd.read_csv("out.csv")
    assert_right(out["estimate"], later)
    assert set(out["reason"][out["status"] == "bad"]) == {"the plant is down, by the rule pump=Stopped"}
    data = softsense.read("later.csv")
    assert "States of 'line': 'B', 'A'" in repr(data)
    assert_right(softsense.load("model").predict(data.table)["estimate"], later)
    assert "grade" not in softsense.fit(softsense.read("history.csv").table, "purity", **FIT).gains.index


def test_streamed_files(cli, later):
    for name, table in (("old", switched_plant()), ("new", later)):
        Path(name).mkdir()
        table[:150].reset_index().to_parquet(f"{name}/b.parquet")
        table[150:].reset_index().astype({"line": "category"}).to_parquet(f"{name}/a.parquet")
    cli("fit", "old", *FLAGS, "--shutdown", "pump=Stopped", "--stream", "--out", "model")
    cli("predict", "model", "new", "--stream", "--out", "out.csv")
    assert_right(pd.read_csv("out.csv")["estimate"], later)


@pytest.mark.parametrize(
    ("running", "stopped"), [(" RUNNING", "stopped"), ("On", "Off"), (1, 0), (True, False)]
)
def test_other_ways_to_write_a_switch(sensor, later, running, stopped, tmp_path):
    sensor.save(tmp_path / "model")
    loaded = softsense.load(tmp_path / "model")
    written = later.assign(pump=later["pump"].map({"Running": running, "Stopped": stopped}))
    assert_right(loaded.predict(written)["estimate"], later)
    assert_right(stepped(loaded, written)["estimate"], later)


def test_each_new_word_of_the_run_tag_is_a_run(later):
    shapes = {"flow": {"lags": [0, 2]}}
    sensor = softsense.fit(switched_plant(), "purity", run_tag="grade", shapes=shapes, **FIT).sensor
    table = later[:40].assign(grade=np.repeat(["LD24", "new", "newer", "NEWER"], 10))
    for answers in (sensor.predict(table), stepped(sensor, table)):
        assert np.flatnonzero(answers["status"] == "warmup").tolist() == [0, 1, 10, 11, 20, 21]


@pytest.mark.parametrize(("tag", "value"), [("line", "C"), ("line", 1), ("flow", "Open")])
def test_a_value_that_the_fit_did_not_know_is_missing(sensor, later, tag, value):
    table = later[:20].assign(**{tag: value})
    blank = sensor.predict(table.assign(**{tag: np.nan}))["estimate"]
    for run in (sensor.predict, lambda rows: sensor.reset() or stepped(sensor, rows)):
        with pytest.warns(UserWarning, match=f"'{tag}' reads '{value}' here"):
            answers = run(table)
        np.testing.assert_allclose(answers["estimate"], blank)
        assert "ok" not in set(answers["status"])


@pytest.mark.parametrize("rule", ["pump!=Running", "pump = Off", "pump=0", "pump<0.5"])
@pytest.mark.parametrize("numeric", [False, True])
def test_ways_to_write_the_rule(later, rule, numeric):
    table = switched_plant()
    table = table.assign(pump=(table["pump"] == "Running") * 1.0) if numeric else table
    assert_right(
        softsense.fit(table, "purity", shutdown=rule, **FIT).sensor.predict(later)["estimate"], later
    )


def test_a_pump_that_never_stopped_at_the_fit(later):
    sensor = softsense.fit(switched_plant()[:200], "purity", shutdown="pump=Stopped", **FIT).sensor
    assert_right(sensor.predict(later)["estimate"], later)


def test_a_rule_that_the_fit_finds_is_in_words():
    table, rng = switched_plant(), np.random.default_rng(0)
    running = table["pump"] == "Running"
    for tag in "abcd":
        table[tag] = np.where(running, 80, 50) + rng.normal(size=len(table))
    fit = softsense.fit(table.assign(purity=table["purity"].where(running)), "purity", **FIT)
    assert "--shutdown pump=Stopped" in " ".join(fit.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shutdown": "pump=Tripped"}, "'Running', 'Stopped'"),
        ({"shutdown": "grade>1"}, "picks none of the states"),
        ({"shutdown": "flow=Off"}, "other than 0 and 1"),
        ({"inputs": ["flow", "grade"]}, "only a tag with two"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(InputError, match=message):
        softsense.fit(switched_plant(), "purity", **options, **FIT)


@pytest.mark.slow
def test_a_study_keeps_the_states_through_its_trial(cli, later):
    Path("exports").mkdir()
    table = switched_plant().rename(columns={"flow": "flow.PV"})
    table[:150].to_csv("exports/1.csv")
    table[150:].to_csv("exports/2.csv")
    study = {
        **{"format": "1", "kind": "sensor", "targets": "purity", "holdout": 0},
        "data": {"history": "exports", "read": {"rename": {"flow.PV": "flow"}}},
        "fit": {"method": "static-pls", "run_tag": "grade", "clean": {"shutdown": "pump=Stopped"}},
        "trial": {
            "plant": {"purity": {"flow": {"gain": 2}, "feed": {"gain": 1}}},
            "disturbances": {"feed": {"size": 0.1, "hold": 10}},
            "cascade": {"holds": "purity", "moves": "flow", "gain": 0.1, "integral_time": 1},
            **{"seeds": 1, "duration": 40},
        },
    }
    Path("site.yaml").write_text(yaml.safe_dump(study))
    for step in ("ingest", "fit", "register", "trial"):
        cli("step", "site.yaml", step)
    sensor = softsense.load("models/site/candidates/purity/static-pls")
    assert_right(sensor.predict(later)["estimate"], later)
    trial = json.loads(Path("sim/site/metrics.json").read_text())
    assert trial["strategies"]["cascade"]["failed"] == 0
    assert pd.read_parquet("sim/site/trajectories.parquet")["purity_estimate"].notna().all()


def test_as_an_mlflow_model(sensor, later, tmp_path):
    import mlflow

    from softsense.registry.pyfunc import packaging

    with packaging(sensor) as package:
        mlflow.pyfunc.save_model(str(tmp_path / "served"), **package)
    rows = later.reset_index().astype({"time": str}).astype({"time": object, "line": object, "pump": object})
    assert_right(mlflow.pyfunc.load_model(str(tmp_path / "served")).predict(rows)["estimate"], later)
