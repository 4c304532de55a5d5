"""Where the registry is, how a model in it is named, and what is said when it cannot be used."""

import os
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import mlflow
import pytest

import softsense
from softsense.errors import InputError, Unreachable
from softsense.pipelines.front_door.registering import track
from softsense.registry.candidate import safe_name
from softsense.registry.opening import open_registry
from support.programs import REPOSITORY, free_port, run

pytestmark = pytest.mark.integration


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gain(model):
    return round(softsense.load(model).step({"flow": 1.0}).estimate, 3)


def client_of(database):
    uri = f"sqlite:///{Path(database).resolve()}"
    return mlflow.MlflowClient(uri, uri)


def execute(statement, *rows):
    with closing(sqlite3.connect("tracking/mlflow.db")) as database, database:
        database.executemany(statement, rows)


def test_runs_are_told_apart_and_name_their_data(models):
    for size in (1, 2, 1):
        track(models / str(size), "top")
    client = client_of("tracking/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("top").experiment_id])[::-1]
    assert [one.info.run_name for one in runs] == [f"static-pls-top v{number}" for number in (1, 2, 3)]
    assert {one.data.tags["verdict"] for one in runs} == {"useful"}
    data = [client.get_run(one.info.run_id).inputs.dataset_inputs[0].dataset for one in runs]
    assert [one.name for one in data] == ["plant-1.csv", "plant-2.csv", "plant-1.csv"]
    assert data[0].digest == data[2].digest != data[1].digest


def test_a_model_is_found_by_its_version_and_by_the_name_that_it_was_given(models, cli):
    name = "top purity/%"
    registered = [track(models / str(size), name).facts["registered"]["name"] for size in (1, 2, 3)][-1]
    assert (gain(f"{name}@champion"), gain(f"models:/{name}/2")) == (1, 2)
    assert (gain(f"models:/{registered}/3"), gain(f"models:/{registered}/latest")) == (3, 3)
    with pytest.raises(InputError, match=r"no alias or version '7'\. It has .*'3', '2', '1'"):
        gain(f"models:/{name}/7")
    assert "Version 3" in cli("promote", name, "--force", "newer").out
    assert "Version 1" in cli("promote", name, "--rollback").out


def test_a_studys_model_is_found_under_its_targets_own_name(models):
    track(models / "2", f"my-plant-{safe_name('Flash point')}")
    assert gain("my-plant-Flash point") == 2


def test_the_hint_for_a_misspelt_name_knows_every_model(models):
    track(models / "1", "zinc-purity")
    execute("insert into registered_models (name) values (?)", *([f"a{count}"] for count in range(1100)))
    with pytest.raises(InputError, match="Did you mean 'zinc-purity'"):
        gain("zinc-purty@champion")


def test_versions_go_to_the_registry_that_the_environment_names(models, monkeypatch, tmp_path):
    monkeypatch.setenv("MLFLOW_REGISTRY_URI", f"sqlite:///{tmp_path}/team.db")
    track(models / "2", "top")
    assert list(client_of("team.db").get_registered_model("top").aliases) == ["champion"]
    assert client_of("tracking/mlflow.db").search_registered_models() == []
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert gain("top") == 2

    monkeypatch.delenv("MLFLOW_REGISTRY_URI")
    with pytest.raises(InputError, match="no model of that name"):
        gain("top@champion")
    assert "MLFLOW_REGISTRY_URI" not in os.environ


@pytest.mark.parametrize(
    ("revision", "advice"),
    [("f00d0123abcd", "A newer MLflow has migrated"), ("451aebb31d03", "older MLflow.*mlflow db upgrade")],
)
def test_a_store_of_another_mlflow_is_named_as_that_and_left_alone(models, tmp_path, revision, advice):
    track(models / "1", "top")
    execute("update alembic_version set version_num = ?", [revision])
    # MLflow checks a store once in a process, by its address.
    moved = tmp_path / "moved"
    moved.mkdir()
    before = Path("tracking").rename(moved / "tracking").joinpath("mlflow.db").read_bytes()
    with pytest.raises(InputError, match=advice), open_registry(moved):
        pass
    assert (moved / "tracking/mlflow.db").read_bytes() == before


def test_a_server_that_does_not_answer_is_named_without_its_password(monkeypatch):
    monkeypatch.setenv("MLFLOW_REGISTRY_URI", f"http://me:secret@127.0.0.1:{free_port()}")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with pytest.raises(Unreachable, match="Check MLFLOW_REGISTRY_URI") as refusal:
        gain("top@champion")
    assert "secret" not in str(refusal.value)


@pytest.mark.slow
def test_the_manuals_lines_load_a_model_and_leave_nothing_behind(models, tmp_path):
    track(models / "2", "plant-top")
    manual = (REPOSITORY / "docs/guides/studies.md").read_text(encoding="utf-8")
    lines = next(block for block in re.findall(r"```python\n(.*?)```", manual, re.S) if "load_model" in block)
    lines += "import pandas; print(model.predict(pandas.DataFrame({'flow': [1.0]})).estimate[0])"
    assert float(run("python", "-c", lines, cwd=tmp_path).stdout) == pytest.approx(2)
    assert [path.name for path in tmp_path.iterdir()] == ["tracking"]
