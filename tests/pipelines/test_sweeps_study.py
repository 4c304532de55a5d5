"""The sweeps, run small, against scikit-learn and against the column's physics."""

from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
from sklearn.cross_decomposition import PLSRegression

from softsense.metrics import read_metrics
from softsense.models.regression import forward_folds
from softsense.pipelines.studies.column.runs import Run
from softsense.sim.column.trials import history_run
from support.programs import REPOSITORY

STUDY = str(REPOSITORY / "pipelines/extra/sweeps.yaml")


def error_by_scikit_learn(seed, components):
    """The top's error with B2b and C12."""
    run = history_run(Run("fitting", seed).rng())
    trays = ["T4", "T9", "T22"]
    X = np.hstack([run[trays], run[[*trays, "reflux"]].shift(12)])[20::10]
    y = run["top"].to_numpy()[20::10]
    errors = [
        y[test] - PLSRegression(components).fit(X[train], y[train]).predict(X[test])
        for train, test in forward_folds(run["minute"][20::10], gap=20)
    ]
    return np.mean(np.concatenate(errors) ** 2)


@pytest.mark.integration
@pytest.mark.slow
def test_the_study(cli):
    small = ("--set", "seed=1000", "--set", "seeds=1", "--set", "holdups_m3=[[0.314, 6.284], [6.284, 0.314]]")
    for step in ("sweep", "register"):
        cli("step", STUDY, step, *small)
    assert "0.957" in cli("results", STUDY).out

    assert len(pd.read_parquet("models/sweeps/inputs.parquet")) == 7 * 23 * 5 * 2
    metrics = read_metrics(Path("models/sweeps"))
    mse = metrics["mse"]
    expected = min(error_by_scikit_learn(1000, components) for components in range(1, 8))
    assert mse["B2b"]["C12"]["top"] == pytest.approx(expected, rel=1e-6, abs=0)
    for product in ("top", "bottom"):
        assert mse["B4e"]["C21"][product] < mse["B4e"]["C0"][product]

    # A larger vessel remembers for longer.
    lag = {(found["product"], found["drum_m3"]): found["lag_min"] for found in metrics["best_lags"]}
    assert lag["top", 0.314] < lag["top", 6.284]
    assert lag["bottom", 0.314] > lag["bottom", 6.284]

    uri = f"sqlite:///{Path('tracking/mlflow.db').resolve()}"
    client = mlflow.MlflowClient(uri, uri)
    (run,) = client.search_runs([client.get_experiment_by_name("sweeps").experiment_id])
    assert run.data.metrics["B4e_C21_top_mse"] == mse["B4e"]["C21"]["top"]
    files = {file.path for file in client.list_artifacts(run.info.run_id)}
    assert files >= {"trays.png", "lags.png", "holdups.png"}


@pytest.mark.parametrize(
    ("setting", "message"),
    [("holdups_m3=[[0.001, 0.001]]", "Give larger vessels"), ("lab_every_min=600", "Give more samples")],
)
def test_a_bad_setting_is_refused_and_nothing_is_written(cli, setting, message):
    assert message in " ".join(cli("step", STUDY, "sweep", "--set", setting, code=2).err.split())
    assert not Path("models").exists()
