"""Retraining and promotion, with a real registry and a real Prefect server."""

import json
import shutil
import subprocess
from pathlib import Path

import mlflow
import pandas as pd
import pytest
import yaml

from softsense.pipelines.upkeep.schedule import deployment_name
from support.flows import of_run, schedule
from support.plants import ageing_plant
from support.programs import BIN, environment, run

pytestmark = [pytest.mark.integration, pytest.mark.slow]

FIT = (
    "--target",
    "purity",
    "--method",
    "dynamic-pls",
    "--max-lag",
    "6",
    "--name",
    "purity",
    "--holdout",
    "0",
)


def champion(project=Path()):
    uri = f"sqlite:///{(project / 'tracking/mlflow.db').resolve()}"
    return mlflow.MlflowClient(uri, uri).get_model_version_by_alias("purity", "champion")


def test_a_scheduled_retraining_mends_a_drifted_plant_and_one_command_undoes_it(cli, prefect_api, tmp_path):
    table = ageing_plant(0, rows=7000, change=0.5)
    table[:2000].to_csv("old.csv"), table[:6000].to_csv("all.csv"), table[6000:].to_csv("next.csv")
    cli("fit", "old.csv", *FIT, "--out", "first")
    cli("monitor", "purity@champion", "all.csv", code=1)
    # A copy, in a folder of the same name, that has its own registry and no new data.
    twin = shutil.copytree(tmp_path, tmp_path.parent / "elsewhere" / tmp_path.name)
    shutil.copy("old.csv", twin / "all.csv")

    with schedule(prefect_api, tmp_path, "purity") as ours, schedule(prefect_api, twin, "purity") as theirs:
        ours.wait_until_served(), theirs.wait_until_served()
        runs = ours.trigger(), theirs.trigger()
        assert (ours.outcome(runs[0]), theirs.outcome(runs[1])) == ("COMPLETED", "FAILED")
    assert "Error: Only 0 lab samples are newer" in theirs.log()
    assert "Traceback" not in theirs.log()
    assert "[4/4] promote: done" in ours.log()
    assert "is now champion" in ours.log()
    assert "is now champion" in of_run(prefect_api, "artifacts", runs[0])[0]["data"]
    assert int(champion(twin).version) == 1
    assert (int(champion().version), champion().tags["decision"]) == (2, "promoted")
    assert "a clear gain" in champion().description
    cli("monitor", "purity@champion", "next.csv")

    cli("promote", "purity", "--rollback")
    assert int(champion().version) == 1
    assert "no earlier champion" in cli("promote", "purity", "--rollback", code=2).err


def test_the_same_folder_on_another_machine_or_registry_is_another_deployment(monkeypatch):
    names = {deployment_name("purity")}
    monkeypatch.setattr("socket.gethostname", lambda: "another-machine")
    names.add(deployment_name("purity"))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///another.db")
    assert len(names | {deployment_name("purity")}) == 3


def test_a_worse_challenger_is_never_promoted(cli):
    table = ageing_plant(1)
    table[:2000].to_csv("old.csv"), table.to_csv("all.csv")
    cli("fit", "old.csv", *FIT, "--out", "first")
    cli("fit", "old.csv", *FIT, "--out", "second", "--ignore", "flow")
    assert "Only 0 lab samples are new to both" in cli("promote", "purity", "old.csv").out
    found = json.loads(cli("promote", "purity", "all.csv", "--json").out)
    assert found["challenger_rmse"] > found["champion_rmse"]
    assert (found["promoted"], int(champion().version)) == (False, 1)
    cli("promote", "purity", "--force", "the flow meter is being removed")
    assert "being removed" in champion().tags["decision_reason"]


def test_a_better_challenger_must_still_pass_its_studys_gate(cli, prefect_api, tmp_path):
    table = ageing_plant(2, change=0.5)
    table[:2000].to_csv("history.csv")
    trial = {
        "plant": {"purity": {"flow": {"dead_time": 1}, "temperature": {"gain": -1}}},
        "disturbances": {"temperature": {"size": 1, "hold": 30}},
        "cascade": {"holds": "purity", "moves": "flow", "gain": 0.1, "integral_time": 1},
        **{"seeds": 2, "duration": 300},
    }
    study = {"kind": "sensor", "data": {"history": "history.csv"}, "targets": "purity", "holdout": 0}
    study |= {"fit": {"method": "dynamic-pls", "max_lag": 6}, "trial": trial}
    Path("site.yaml").write_text(yaml.safe_dump(study))
    for step in ("ingest", "fit", "register", "trial"):
        cli("step", "site.yaml", step)

    table.to_csv("history.csv")
    trial["cascade"]["gain"] = 0.5  # Stable with the old sensor's gain, and not with the new one's.
    Path("site.yaml").write_text(yaml.safe_dump(study))
    found = json.loads(
        run("softsense", "retrain", "site-purity", "--json", cwd=tmp_path, PREFECT_API_URL=prefect_api).stdout
    )
    assert (found["better"], found["promoted"]) == (True, False)
    assert "Lost the loop" in found["reason"]
    assert not json.loads(cli("promote", "site-purity", "--force", "hurry", "--json").out)["promoted"]


def test_two_fits_share_a_new_store_and_a_moved_project_keeps_its_champion(cli, tmp_path, monkeypatch):
    (project := tmp_path / "first place").mkdir()
    ageing_plant(3, rows=1000).to_csv(project / "old.csv")
    commands = [[BIN / "softsense", "fit", "old.csv", *FIT, "--out", out] for out in ("a", "b")]
    fits = [subprocess.Popen(command, cwd=project, env=environment()) for command in commands]
    assert [fit.wait() for fit in fits] == [0, 0]

    monkeypatch.chdir(shutil.move(project, tmp_path / "second place"))
    for model, out in {"purity@champion": "1.csv", "purity@challenger": "2.csv", "a": "3.csv"}.items():
        cli("predict", model, "old.csv", "--out", out)
        pd.testing.assert_frame_equal(pd.read_csv(out), pd.read_csv("1.csv"))
