"""Colleagues with a registry each, and git between them."""

import json
import shutil
import sqlite3
from contextlib import chdir, closing

import pytest

import softsense
from softsense.errors import InputError
from softsense.registry.champion import Entrant, decide, roll_back
from softsense.registry.opening import open_registry
from support.programs import REPOSITORY, run

pytestmark = [pytest.mark.integration, pytest.mark.slow]
GIT = ("git", "-c", "user.name=A", "-c", "user.email=a@example.com")


def commit(folder):
    run(*GIT, "add", "-A", cwd=folder)
    run(*GIT, "commit", "-qm", "Work", cwd=folder)


def changes(folder):
    return run(*GIT, "status", "--porcelain", cwd=folder).stdout


def gain(folder, model="top@champion"):
    with chdir(folder):
        return round(softsense.load(model).step({"flow": 1.0}).estimate, 3)


def enter(folder, model, name="top", forced="it is better"):
    with open_registry(folder) as registry:
        return decide(registry, Entrant(name, registry.register(name, name, model), forced=forced))[0]


@pytest.fixture
def pair(tmp_path, models):
    """The first has crowned versions 1 and 3, and the second has cloned that."""
    first, second = tmp_path / "first", tmp_path / "second"
    run(*GIT, "init", "-qb", "main", "first", cwd=tmp_path)
    (first / ".gitignore").write_text("/tracking/\n")
    for size, forced in ((1, None), (2, None), (3, "it is better")):
        enter(first, models / str(size), forced=forced)
    commit(first)
    run(*GIT, "clone", "-q", "first", "second", cwd=tmp_path)
    return first, second


def test_a_clone_has_the_champion_under_its_number_and_can_roll_back_for_both(pair, models, caplog):
    first, second = pair
    assert (gain(second), gain(second, "models:/top/3"), changes(second)) == (3, 3, "")
    with pytest.raises(InputError, match="no alias or version '2'"):
        gain(second, "models:/top/2")
    with open_registry(second) as registry:
        assert roll_back(registry, "top") == ("3", "1")
    commit(second)

    run(*GIT, "pull", "-q", second, "main", cwd=first)
    assert gain(first) == 1
    assert "now version 1, in place of 3" in caplog.text
    assert gain(first, "top@challenger") == 2  # A real rival keeps its place.
    assert "was rolled back" in enter(first, models / "3", forced=None).reason
    assert changes(first) == ""


def test_work_on_one_name_takes_in_and_writes_out_that_name_alone(pair, models):
    first, second = pair
    enter(first, models / "2", name="bottom")
    commit(first)
    run(*GIT, "pull", "-q", cwd=second)
    with open_registry(second, "top") as registry:
        assert roll_back(registry, "top") == ("3", "1")
        assert [model.name for model in registry.client.search_registered_models()] == ["top"]
    assert "champions/top/champion.json" in changes(second)
    assert gain(second, "bottom") == 2


def test_a_conflict_stops_only_that_name_and_loses_neither_model(pair, models):
    first, second = pair
    enter(first, models / "2")
    enter(second, models / "4")
    enter(second, models / "1", name="bottom")
    commit(first)
    commit(second)
    run(*GIT, "pull", "-q", "--no-rebase", cwd=second, code=1)
    with pytest.raises(InputError, match=r"champions/top/champion\.json .* merge conflict"):
        gain(second)
    assert gain(second, "bottom") == 1

    run(*GIT, "checkout", "--theirs", "champions/top/champion.json", cwd=second)
    assert (gain(second), gain(second, "models:/top/4")) == (2, 4)


def test_a_required_trial_and_an_alias_moved_in_mlflow_travel_too(pair, models):
    first, second = pair
    with open_registry(first) as registry:
        registry.require_trial("top", "site")
    with closing(sqlite3.connect(first / "tracking/mlflow.db")) as database, database:
        database.execute("update registered_model_aliases set version = 2 where alias = 'champion'")
    assert gain(first) == 2
    commit(first)
    run(*GIT, "pull", "-q", cwd=second)
    assert gain(second) == 2
    assert "closed-loop trial" in enter(second, models / "4").reason


def test_a_rollback_can_be_undone_past_the_champions_twin_and_in_another_clone(pair, models, tmp_path):
    _, second = pair
    assert enter(second, models / "1", forced=None).alias == "challenger"
    with open_registry(second) as registry:
        roll_back(registry, "top")
    commit(second)
    run(*GIT, "clone", "-q", "second", "third", cwd=tmp_path)
    assert [gain(folder, "top@challenger") for folder in (second, tmp_path / "third")] == [3, 3]


def test_an_older_commit_is_left_clean_and_a_folder_that_was_never_committed_comes_back(pair, models):
    first, _ = pair
    enter(first, models / "2", name="bottom")
    shutil.rmtree(first / "champions/bottom")
    assert gain(first) == 3
    assert "champions/bottom" in changes(first)
    commit(first)
    run(*GIT, "checkout", "-q", "HEAD~", cwd=first)
    assert (gain(first), changes(first)) == (3, "")


def test_another_registry_does_not_hide_why_a_champion_is_missing(pair, monkeypatch, tmp_path):
    monkeypatch.setenv("MLFLOW_REGISTRY_URI", f"sqlite:///{tmp_path}/other.db")
    with pytest.raises(InputError, match="is in champions/, but not in the registry"):
        gain(pair[1])


def test_a_model_that_was_not_committed_is_named(pair):
    _, second = pair
    newest = json.loads((second / "champions/top/champion.json").read_text())["line"][0]["fingerprint"][:12]
    shutil.rmtree(second / "champions/top" / newest)
    with pytest.raises(InputError, match=f"{newest} is missing"):
        gain(second)


def test_nothing_is_written_where_git_ignores_the_folder(tmp_path, models):
    run(*GIT, "init", "-q", cwd=tmp_path)
    (tmp_path / ".gitignore").write_text("/champions/\n")
    assert enter(tmp_path, models / "1").promoted
    assert not (tmp_path / "champions").exists()


def test_the_first_format_opens(tmp_path):
    shutil.copytree(REPOSITORY / "tests/samples/champions-1", tmp_path / "champions")
    assert (gain(tmp_path), gain(tmp_path, "models:/top/1")) == (3, 1)


def test_two_colleagues_with_a_dvc_remote(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    run("softsense", "init", "first", cwd=tmp_path)
    run("dvc", "remote", "add", "-d", "shared", tmp_path / "remote", cwd=first)
    run("dvc", "repro", cwd=first)
    fit = ["raw/history.csv", "--lab", "raw/lab.csv", "--target", "top", "--name", "plant-top"]
    for method in ("static-pls", "ridge"):
        run("softsense", "fit", *fit, "--method", method, "--out", tmp_path / method, cwd=first)
    assert "Version 4" in run("softsense", "promote", "plant-top", "--force", "simpler", cwd=first).stdout
    commit(first)
    run("dvc", "push", cwd=first)

    def estimates(folder):
        out = tmp_path / "estimates.csv"
        run("softsense", "predict", "plant-top@champion", "raw/later-history.csv", "--out", out, cwd=folder)
        return out.read_text()

    promoted = estimates(first)
    run(*GIT, "clone", "-q", "-c", "core.autocrlf=true", "first", "second", cwd=tmp_path)  # As on Windows.
    shutil.rmtree(first)
    run("dvc", "pull", cwd=second)
    run("dvc", "status", "--quiet", "plant-ingest", "plant-fit", cwd=second)
    assert estimates(second) == promoted
    shutil.rmtree(second / "tracking")
    run("dvc", "repro", cwd=second)
    assert estimates(second) == promoted
    assert "champions" not in changes(second)
