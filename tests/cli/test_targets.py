"""No output destroys an input, a model or the registry."""

import itertools
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import softsense
from softsense.models.sensor import store
from softsense.registry.location import clear_if_half_made
from softsense.registry.store import open_store
from support.plants import delayed_plant

EXPORT = ("export", "model", "--format", "python")
FIT = ("fit", "history.csv", "--target", "purity", "--method", "static-pls", "--no-track")


def files(folder):
    return {file.name: file.read_bytes() for file in Path(folder).glob("[!.]*")}


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    """Two folders. The second, without a holdout, has fewer pictures."""
    folder = tmp_path_factory.mktemp("fits")
    for seed, holdout in enumerate([0.3, 0]):
        fit = softsense.fit(delayed_plant(300, seed), "purity", method="static-pls", holdout=holdout)
        fit.save(folder / str(seed))
    return folder / "0", folder / "1"


@pytest.fixture
def project(cli, fits):
    shutil.copytree(fits[0], "model")
    shutil.copytree(fits[1], "tracking/artifacts/sensor")
    Path("tracking/mlflow.db").write_text("runs")
    delayed_plant(300).to_csv("history.csv")
    Path("linked").symlink_to("model", target_is_directory=True)
    Path("link.csv").symlink_to("model/sensor.json")
    Path("model/record.json").rename("cached.txt")
    Path("model/record.json").symlink_to("../cached.txt")


@pytest.mark.parametrize(
    "command",
    [
        (*EXPORT, "--out", "model/sensor.json"),
        (*EXPORT, "--out", "linked/report.html"),
        (*EXPORT, "--out", "cached.txt"),
        (*EXPORT, "--out", "history.csv"),
        (*EXPORT, "--out", "tracking/mlflow.db"),
        (*EXPORT, "--out", "new/sensor.json", "--save-model", "new"),
        (*FIT, "--out", "tracking/artifacts/sensor"),
        ("predict", "model", "history.csv", "--out", "link.csv"),
        ("ingest", "history.csv", "--out", "link.csv"),
    ],
)
def test_an_output_over_something_needed_is_refused(cli, project, command):
    before = {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}
    cli(*command, code=2)
    assert {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()} == before


def test_a_fit_over_a_model_keeps_what_the_user_put_there(cli, project):
    cli(*EXPORT, "--out", "model/sensor.py")
    Path("model/arrays-mine.npz").write_text("mine")
    before = files("model")
    cli(*FIT, "--holdout", 0, "--out", "linked")
    kept = {name for name, content in files("model").items() if before.get(name) == content}
    assert {"sensor.py", "arrays-mine.npz"} <= kept
    assert not kept & {"report.html", "record.json", "time.png"}


def test_a_report_stays_only_with_the_fit_that_it_describes(project, fits):
    sensor = softsense.load("model")
    sensor.step(delayed_plant(9).iloc[0])
    sensor.save("model")
    assert files("model")["report.html"] == files(fits[0])["report.html"]
    softsense.load(fits[1]).save("model")
    assert not set(files("model")) & set(store.COMPANIONS)


def test_an_overwrite_stopped_at_any_step_is_all_or_nothing(tmp_path, fits, monkeypatch):
    """A copy taken before a step is what a kill at that moment would leave."""
    folder, numbers = shutil.copytree(fits[0], tmp_path / "model"), itertools.count()

    def copying_first(step):
        def copy_and_step(*arguments, **keywords):
            shutil.copytree(folder, tmp_path / f"killed-{next(numbers)}")
            return step(*arguments, **keywords)

        return copy_and_step

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink", "rmdir"):
            patch.setattr(os, name, copying_first(getattr(os, name)))
        with store.replacing_model(folder) as scratch:
            shutil.copytree(fits[1], scratch)
    either, outcomes = [files(fit) for fit in fits], set()
    for killed in tmp_path.glob("killed-*"):
        shown = {(name, content) for name, content in files(killed).items() if not name.endswith(".npz")}
        assert any(shown <= set(whole.items()) for whole in either)
        softsense.load(killed)
        outcomes.add(either.index(files(killed)))
    assert outcomes == {0, 1}


@pytest.mark.slow
def test_a_kill_while_the_store_is_made_does_not_break_it(tmp_path):
    code = """if True:
        import os, pathlib, sqlalchemy
        from softsense.registry.store import open_store
        @sqlalchemy.event.listens_for(sqlalchemy.Engine, "after_cursor_execute")
        def kill(connection, cursor, statement, *_):
            if "CREATE TABLE _alembic_tmp_metrics" in statement:
                os._exit(9)
        open_store(pathlib.Path()).__enter__()
    """
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 9
    with open_store(tmp_path) as client:
        client.create_registered_model("purity")
    with open_store(tmp_path) as client:
        assert [model.name for model in client.search_registered_models()] == ["purity"]


def test_a_damaged_store_that_holds_anything_is_left_alone(tmp_path):
    (tmp_path / "tracking").mkdir()
    with closing(sqlite3.connect(tmp_path / "tracking/mlflow.db")) as database:
        database.executescript("create table experiments (name); create table runs as select 1 as id")
        clear_if_half_made(tmp_path)
        assert database.execute("select id from runs").fetchall() == [(1,)]
