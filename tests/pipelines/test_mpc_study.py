"""The MPC study's steps and results."""

from pathlib import Path

import mlflow
import pandas as pd
import pytest

from softsense.metrics import read_metrics
from softsense.pipelines.studies.mpc.study import MpcStudy
from softsense.pipelines.study_file import find_study, load_study

pytestmark = pytest.mark.slow


@pytest.mark.integration
def test_the_study(cli):
    for step in ("simulate", "register"):
        cli("step", "mpc", step)
    assert "K = 1 left the allowed range" in cli("results", "mpc").out

    metrics = read_metrics(Path("sim/mpc"))
    assert metrics["ramp_offset_ordinary"] == pytest.approx(0.2, abs=1e-6)
    assert metrics["ramp_offset_type2"] < 1e-9
    assert all(run["metrics"]["diverged"] != run["metrics"]["stable"] for run in metrics["runs"])

    table = pd.read_parquet("sim/mpc/trajectories.parquet")
    pots = table.query("experiment == 'pot' and case != 'ordinary' and second == 995")
    assert len(pots) == 9
    assert metrics["pot_worst_error"] == (pots["output"] + 1).abs().max() < 1e-3

    uri = f"sqlite:///{Path('tracking/mlflow.db').resolve()}"
    client = mlflow.MlflowClient(uri, uri)
    runs = client.search_runs([client.get_experiment_by_name("mpc").experiment_id])
    assert len(runs) == table.groupby(["experiment", "panel", "case"]).ngroups
    run = next(run for run in runs if run.info.run_name == "offset / plant = model / ordinary")
    assert run.data.metrics["final_error"] == metrics["ramp_offset_ordinary"]
    assert [file.path for file in client.list_artifacts(run.info.run_id)] == ["offset.png"]


def test_the_study_file_states_the_defaults():
    assert load_study(find_study("mpc")) == MpcStudy(kind="mpc", name="mpc")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("stable.tuning.moves=25", "M above P"),
        ("stable.tuning.first_step=2", "inside the dead time"),
        ("stable.tuning.input_limits={input: [1, -1]}", "crossed"),
        ("pot.tuning.horizn=5", "'horizon'"),
        ("stable.model.denominator=[0]", "denominator is zero"),
    ],
)
def test_a_bad_setting_is_refused_and_nothing_is_written(cli, setting, message):
    assert message in " ".join(cli("step", "mpc", "simulate", "--set", setting, code=2).err.split())
    assert not Path("sim").exists()
