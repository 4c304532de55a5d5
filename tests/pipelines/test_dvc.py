"""`dvc repro` on a copy of this project with a small column study, and on one made by `softsense init`."""

import re
import shutil
import sqlite3
from contextlib import closing

import pytest
import yaml

from softsense.pipelines.study_file import load_study
from support.programs import REPOSITORY, run

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def repro(folder, *targets):
    return re.findall(r"Running stage '(.*)'", run("dvc", "repro", *targets, cwd=folder).stdout)


def edit(path, change):
    settings = yaml.safe_load(path.read_text())
    change(settings)
    path.write_text(yaml.safe_dump(settings))


def champion(folder, name):
    """The champion's tags. MLflow's client would keep reading a database that has since been deleted."""
    query = """select key, value from registered_model_aliases join model_version_tags using (name, version)
        where name = ? and alias = 'champion'"""
    with closing(sqlite3.connect(folder / "tracking" / "mlflow.db")) as database:
        return dict(database.execute(query, [name]).fetchall())


def shrink(settings):
    settings.update(seeds=3, models={"dynamic": settings["models"]["dynamic"]})
    settings["control"]["strategies"] = ["temperature", "cascade"]


def test_dvc_reruns_only_what_changed(tmp_path):
    for name in ("src", "pipelines"):
        shutil.copytree(REPOSITORY / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("dvc.yaml", ".gitignore"):
        shutil.copy(REPOSITORY / name, tmp_path)
    run("dvc", "init", "--no-scm", cwd=tmp_path)
    study, metrics = tmp_path / "pipelines/column.yaml", tmp_path / "sim/column/metrics.json"
    edit(study, shrink)
    last = "column-closed-loop"
    assert repro(tmp_path, last) == [f"column-{step.name}" for step in load_study(study).steps()]
    assert repro(tmp_path, last) == []

    before = metrics.read_text()
    shutil.rmtree(tmp_path / "tracking")
    assert repro(tmp_path, last) == ["column-register", last]
    assert metrics.read_text() == before

    edit(study, lambda settings: settings["control"]["cascade"].update(top_gain=0.2))
    (tmp_path / "tracking/mlflow.db").unlink()
    assert repro(tmp_path, last) == [last]
    assert metrics.read_text() != before
    assert "cascade_mse" in champion(tmp_path, "column-top")

    # The dynamic model scores well on history, and upsets the column once it moves reflux and duty.
    edit(study, lambda settings: settings["control"].update(strategies=["direct"], gate=["direct"]))
    (tmp_path / "tracking/mlflow.db").unlink()
    assert repro(tmp_path, last) == [last]
    assert "The gate: dynamic diverged" in run("softsense", "results", "column", cwd=tmp_path).stdout
    assert champion(tmp_path, "column-top") == {}


def test_a_new_project_runs_and_follows_its_data(tmp_path):
    run("softsense", "init", "my plant", cwd=tmp_path)
    project = tmp_path / "my plant"
    assert repro(project) == ["plant-ingest", "plant-fit", "plant-register"]
    assert "Verdict: useful" in run("softsense", "results", "plant", cwd=project).stdout
    assert champion(project, "plant-top")["candidate"] == "dynamic-pls-top"

    lab = project / "raw/lab.csv"
    lab.write_text("".join(lab.read_text().splitlines(keepends=True)[:6]))
    refused = run("softsense", "run", "plant", cwd=project, code=2)
    assert "Too few lab samples" in refused.stderr
    assert "Traceback" not in refused.stderr

    edit(project / "pipelines/plant.yaml", lambda settings: settings.update(targets="bottom"))
    run("softsense", "init", ".", cwd=project)
    assert "targets: bottom" in (project / "pipelines/plant.yaml").read_text()
