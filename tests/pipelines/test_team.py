"""Two projects at once, on one MLflow server with PostgreSQL and one Prefect server."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from mlflow import MlflowClient

from softsense.registry import turns
from softsense.registry.champion import Entrant, decide
from softsense.registry.opening import open_registry
from softsense.registry.versions import Registry
from support.flows import ask, of_run, schedule, started, write_study
from support.plants import ageing_plant
from support.programs import free_port, wait_until
from support.servers import mlflow_server, postgresql, relay

pytestmark = [pytest.mark.integration, pytest.mark.slow]

FIT = ("fit", "old.csv", "--target", "purity", "--method", "dynamic-pls", "--max-lag", "6", "--holdout", "0")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with postgresql() as database, mlflow_server(database, tmp_path_factory.mktemp("mlflow")) as address:
        yield address


@pytest.fixture
def client(server):
    return MlflowClient(server, server)


@pytest.fixture
def projects(cli, server, tmp_path, monkeypatch):
    """Their folders have the same name. `cli` works in the first."""
    folders = [tmp_path / site / "plant" for site in ("north", "south")]
    for seed, folder in enumerate(folders):
        folder.mkdir(parents=True)
        table = ageing_plant(seed, change=0.5)
        table[:2000].to_csv(folder / "old.csv"), table.to_csv(folder / "all.csv")
    monkeypatch.chdir(folders[0])
    monkeypatch.setenv("MLFLOW_TRACKING_URI", server)
    yield folders
    assert not list(tmp_path.rglob("mlflow.db"))


def estimates(cli, model):
    cli("predict", model, "old.csv", "--out", "estimates.csv")
    return pd.read_csv("estimates.csv")


def test_both_register_at_once_and_one_uses_what_the_other_promotes(cli, client, projects, monkeypatch):
    north, south = projects
    fit = (*FIT, "--name", "density", "--out", "model")
    with started(*fit, cwd=north) as first, started(*fit, cwd=south) as second:
        for process, log in (first, second):
            assert process.wait(300) == 0, log()
    versions = client.search_model_versions("name = 'density'")
    assert sorted(found.version for found in versions) == ["1", "2"]
    assert len({found.tags["fingerprint"] for found in versions}) == 2

    cli(*FIT, "--name", "density", "--out", "third", "--ignore", "level")
    assert json.loads(cli("promote", "density", "--force", "agreed", "--json").out)["promoted"]
    monkeypatch.chdir(south)
    for model in ("density@champion", "models:/density/3"):
        pd.testing.assert_frame_equal(estimates(cli, model), estimates(cli, north / "third"))


def test_of_two_decisions_at_the_same_moment_one_waits_for_the_other(cli, client, projects, monkeypatch):
    for flags in ((), ("--ignore", "level")):
        cli(*FIT, *flags, "--no-track", "--out", f"model{len(flags)}")
    registries, barrier = [Registry(client, folder) for folder in projects], threading.Barrier(2)

    def enter(registry, name, version):
        barrier.wait(60)
        return decide(registry, Entrant(name, version))[0].tags["decision"]

    for name in ("first", "second"):
        with open_registry(projects[0]) as registry:
            versions = [registry.register(name, name, projects[0] / model) for model in ("model0", "model2")]
        with ThreadPoolExecutor(2) as pool:
            assert sorted(pool.map(enter, registries, [name] * 2, versions)) == ["not promoted", "promoted"]

    client.create_registered_model("first.deciding")  # As a process leaves it that is killed.
    monkeypatch.setattr(turns, "ABANDONED_S", 0.5)
    cli("promote", "first", "--force", "agreed")
    assert client.search_registered_models("name like '%.deciding'") == []


def test_the_registry_variable_alone_finds_a_name_that_fit_rewrote(cli, server, projects, monkeypatch):
    north, south = projects
    cli(*FIT, "--name", "top purity/%", "--out", "model")
    monkeypatch.chdir(south)
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    monkeypatch.setenv("MLFLOW_REGISTRY_URI", server)
    pd.testing.assert_frame_equal(estimates(cli, "top purity/%@champion"), estimates(cli, north / "model"))


def test_both_run_a_study_and_one_outlasts_a_server_that_is_down(client, server, prefect_api, projects):
    north, south = projects
    write_study(north), write_study(south)
    study, port = ("run", "site.yaml"), free_port()
    down = {"MLFLOW_TRACKING_URI": f"http://127.0.0.1:{port}", "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"}
    with (
        started(*study, cwd=north, PREFECT_API_URL=prefect_api) as first,
        started(*study, cwd=south, PREFECT_API_URL=prefect_api, **down) as second,
    ):
        wait_until(lambda: "Trying again in 2 s" in second[1]() or second[0].poll() is not None, 300)
        with relay(port, server):
            for process, log in (first, second):
                assert process.wait(300) == 0, log()
    assert len(client.search_model_versions("name = 'site-purity'")) == 4
    runs = ask(prefect_api, "flow_runs/filter", sort="START_TIME_DESC", limit=2)
    tasks = [task for found in runs for task in of_run(prefect_api, "task_runs", found)]
    fewest, most = sorted(task["run_count"] for task in tasks if task["name"].startswith("register"))
    assert fewest == 1 < most


def test_both_retrain_one_name_on_a_schedule_and_stopping_one_leaves_the_other(
    cli, client, prefect_api, projects
):
    north, south = projects
    cli(*FIT, "--name", "purity", "--out", "model")
    with schedule(prefect_api, south, "purity", "0 7 1 1 *") as theirs:
        with schedule(prefect_api, north, "purity", "0 6 1 1 *") as ours:
            ours.wait_until_served(), theirs.wait_until_served()
            runs = ours.trigger(), theirs.trigger()
            assert ours.outcome(runs[0]) == theirs.outcome(runs[1]) == "COMPLETED", ours.log() + theirs.log()
        versions = client.search_model_versions("name = 'purity'")
        assert len({client.get_run(found.run_id).data.tags["data_hash"] for found in versions}) == 3
        assert client.get_model_version_by_alias("purity", "champion").version in ("2", "3")

        stopped, serving = ours.deployment(), theirs.deployment()
        assert (stopped["paused"], serving["paused"]) == (True, False)
        (timetable,) = serving["schedules"]
        assert (timetable["active"], timetable["schedule"]["cron"]) == (True, "0 7 1 1 *")
        assert theirs.outcome(theirs.trigger()) == "COMPLETED", theirs.log()

        with (
            schedule(prefect_api, north, "purity") as again,
            schedule(prefect_api, south, "purity") as twice,
        ):
            assert twice.process.wait(300) == 2
            assert "Stop that one first" in twice.log()
            again.wait_until_served()
            assert again.deployment()["id"] == stopped["id"]
            assert again.deployment()["schedules"][0]["active"]
