"""`identify`, as a user runs it."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from softsense.sim.trial.settings import Trial
from support.loops import Truth, closed_loop_history

ROLES = ("--move", "valve", "--output", "level")


def write_history(moves):
    closed_loop_history(Truth(1.7, (12.0,), 4), np.random.default_rng(1), moves).to_csv("history.csv")


def test_the_plant_that_it_writes_is_one_that_a_trial_takes(cli):
    write_history(moves=20)
    printed = json.loads(cli("identify", "history.csv", *ROLES, "--out", "plant.yaml", "--json").out)
    written = yaml.safe_load(Path("plant.yaml").read_text())
    assert written["plant"] == printed["plant"]
    rest = {"disturbances": {"valve": {"size": 1}}, "cascade": {"holds": "level", "moves": "valve"}}
    assert Trial.model_validate(written | rest).plant["level"]["valve"].gain == pytest.approx(1.7, rel=0.15)
    assert "Simulated against measured" in Path("plant.html").read_text()


def test_without_excitation_nothing_is_written(cli):
    write_history(moves=0)
    assert "cannot tell" in cli("identify", "history.csv", *ROLES, "--out", "plant.yaml", code=2).err
    assert [path.name for path in Path().iterdir()] == ["history.csv"]


def test_a_study_file_is_not_overwritten(cli):
    write_history(moves=20)
    Path("study.yaml").write_text("kind: sensor\n")
    assert "left alone" in cli("identify", "history.csv", *ROLES, "--out", "study.yaml", code=2).err
    assert Path("study.yaml").read_text() == "kind: sensor\n"
