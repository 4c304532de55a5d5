"""The whole study at its full size, through Prefect and MLflow, scored again from its output files."""

import sqlite3

import mlflow
import numpy as np
import pandas as pd
import pytest

from softsense.metrics import read_metrics
from softsense.models import SoftSensor
from support.programs import REPOSITORY, free_port, listening, run, running, wait_until

pytestmark = [pytest.mark.integration, pytest.mark.slow]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("column")
    arguments = ("run", "column", "--set", "seed=500", "--workdir", folder)
    done = run("softsense", *arguments, cwd=REPOSITORY, PREFECT_HOME=str(folder / "prefect"))
    assert "thesis" in done.stdout
    assert "Traceback" not in done.stderr
    return folder


@pytest.fixture
def client(study):
    uri = f"sqlite:///{study / 'tracking' / 'mlflow.db'}"
    return mlflow.MlflowClient(uri, uri)


@pytest.mark.parametrize(("product", "least_epv"), [("top", 90), ("bottom", 95)])
def test_the_dynamic_model_beats_the_static_one(study, product, least_epv):
    table = pd.read_parquet(study / "models/column/predictions.parquet")
    runs = table.assign(square=(table[product] - table[f"{product}_estimate"]) ** 2).groupby(
        ["model", "seed"]
    )
    msep = runs["square"].mean(skipna=False)
    epv = 100 * (1 - msep / runs[product].var(ddof=0))
    assert list(msep["dynamic"].index) == list(range(500, 520))
    assert epv["dynamic"].median() >= least_epv
    assert msep["dynamic"].median() <= 0.5 * msep["static"].median()
    assert epv["best"].median() >= 97.5
    for baseline in ("one_tray", "one_tray_log", "brosilow"):
        assert msep["dynamic"].median() < msep[baseline].median()


@pytest.mark.parametrize(("product", "cascade", "mpc"), [("top", 0.6, 0.12), ("bottom", 0.45, 0.04)])
def test_the_closed_loops_beat_temperature_control(study, product, cascade, mpc):
    table = pd.read_parquet(study / "sim/column/trajectories.parquet")
    runs = table.assign(square=(table[product] - 0.001) ** 2).groupby(["strategy", "seed"])
    mse = runs["square"].mean().groupby("strategy").median()
    assert mse["cascade"] <= cascade * mse["temperature"]
    assert mse["mpc"] <= mpc * mse["temperature"]
    assert mse["mpc_noise"] <= 0.25 * mse["temperature_noise"]
    assert runs.size()["cascade"].tolist() == runs.size()["mpc"].tolist() == [1200] * 20
    reported = read_metrics(study / "sim/column")["strategies"]
    assert reported["direct"]["diverged"] == (runs.size()["direct"] < 1200).sum()
    assert reported["cascade"][product]["mse"] == pytest.approx(mse["cascade"])
    assert reported["mpc"][product]["mse"] == pytest.approx(mse["mpc"])


@pytest.mark.parametrize(("product", "compensated"), [("top", 0.3), ("bottom", 0.11)])
def test_the_sensor_beats_a_fair_baseline(study, product, compensated):
    table = pd.read_parquet(study / "sim/column/trajectories.parquet")
    squares = (table[product] - 0.001) ** 2
    mse = squares.groupby([table["strategy"], table["seed"]]).mean().groupby("strategy").median()
    assert mse["compensated"] <= compensated * mse["temperature"]
    assert mse["cascade_compensated"] <= 0.3 * mse["compensated"]


def test_the_loops_beside_the_thesis_run_on_its_model(study):
    reported = read_metrics(study / "sim/column")["strategies"]
    for name in ("direct_dynamic", "cascade_dynamic"):
        assert (reported[name]["sensor"], reported[name]["runs"]) == ("dynamic", 5)


def test_the_matched_cascade_never_diverges_and_is_reported_beside_the_cascade(study):
    table = pd.read_parquet(study / "sim/column/trajectories.parquet").query("strategy == 'cascade_matched'")
    assert table.groupby("seed").size().tolist() == [1200] * 20
    assert table[["top", "bottom"]].max(axis=None) < 0.01
    reported = read_metrics(study / "sim/column")["strategies"]
    assert reported["cascade_matched"]["diverged"] == 0
    assert reported["cascade_matched"]["sensor"] == reported["cascade"]["sensor"]


@pytest.mark.parametrize("product", ["top", "bottom"])
def test_refitting_improves_the_sensor_in_closed_loop(study, product):
    refits = read_metrics(study / "sim/column/mpc")["refits"]
    errors = refits["best_refitted"][product]
    assert errors["msep"] < errors["msep_before"]


def test_type_2_leaves_less_offset_under_the_ramp(study):
    ramp = read_metrics(study / "sim/column")["ramp"]
    ordinary, type2 = (abs(ramp[kind]["bottom"]["estimate_offset"]) for kind in ("ordinary", "type2"))
    assert type2 < 0.2 * ordinary
    assert (study / "sim/column/mpc/ramp.png").exists()


def test_prefect_kept_a_task_for_every_step(study):
    with sqlite3.connect(study / "prefect" / "prefect.db") as database:
        tasks = database.execute("select name, state_name from task_run").fetchall()
    steps = ("generate", "features", "fit", "register", "closed-loop")
    assert {(name.rpartition("-")[0], state) for name, state in tasks} >= {(s, "Completed") for s in steps}


def test_each_candidate_is_a_run_and_the_champion_has_the_closed_loop_scores(client):
    runs = client.search_runs([client.get_experiment_by_name("column").experiment_id])
    models = {run.data.params["model"] for run in runs}
    assert models >= {"a1", "a2", "static", "dynamic", "dynamic_noise"}
    assert models >= {"one_tray", "one_tray_log", "brosilow", "best"}
    for found in runs:
        files = {file.path for file in client.list_artifacts(found.info.run_id)}
        assert files >= {"error_against_k.png", "time.png", "parity.png"}
        assert len(found.data.tags["data_hash"]) == 64
        assert ("git_commit" in found.data.tags) == (REPOSITORY / ".git").exists()
    champion = client.get_model_version_by_alias("column-top", "champion")
    metrics = client.get_run(champion.run_id).data.metrics
    assert float(champion.tags["cascade_mse"]) == pytest.approx(metrics["cascade_mse"], rel=1e-3)


@pytest.mark.parametrize("name", ["column-top", "column-bottom"])
def test_the_refit_earned_the_alias_and_each_version_has_only_its_own_scores(client, name):
    tags = {
        alias: client.get_model_version_by_alias(name, alias).tags
        for alias in ("challenger", "refitted", "refitted_noise", "champion")
    }
    assert tags["champion"] == tags["refitted"]
    assert tags["champion"]["gate"] == "passed"
    assert {key for key in tags["champion"] if key.endswith("_mse")} == {
        "cascade_mse",
        "cascade_matched_mse",
        "cascade_compensated_mse",
        "mpc_mse",
    }
    scored = {key for key in tags["challenger"] if key.endswith("_mse")}
    assert scored == {"temperature_mse", "direct_mse", "compensated_mse"}
    assert "mpc_noise_mse" in tags["refitted_noise"]


def test_mlflow_itself_loads_and_runs_the_champion(study, client):
    history = pd.read_parquet(study / "data/column/history.parquet")[:100]
    expected = SoftSensor.load(study / "sim/column/mpc/refitted/top").predict(history.set_index("time"))
    folder = client.get_model_version_download_uri(
        "column-top", client.get_model_version_by_alias("column-top", "champion").version
    )
    found = mlflow.pyfunc.load_model(folder).predict(history.astype({"time": str}))
    np.testing.assert_array_equal(found["estimate"], expected["estimate"])
    assert not list((study / "tracking").rglob("*.pkl"))


def test_the_web_page_shows_the_runs_and_the_champion(study, page):
    port = free_port()
    with running("softsense", "ui", "--no-browser", "--port", port, cwd=study) as server:
        page.goto(next(line.split()[-1] for line in server.stdout if "http://" in line))
        page.get_by_text("dynamic_noise-bottom").first.wait_for()
        page.goto(f"http://127.0.0.1:{port}/#/models/column-top")
        page.get_by_text("champion").first.wait_for()
    wait_until(lambda: not listening(port))
