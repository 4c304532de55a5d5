import json
from pathlib import Path

import mlflow
import numpy as np
import pytest

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def test_the_study_reproduces_the_papers_and_logs_them(cli):
    cli("step", "controllers", "simulate")
    cli("step", "controllers", "register")
    assert "paper" in cli("results", "controllers").out
    found = json.loads(Path("sim/controllers/metrics.json").read_text())
    np.testing.assert_allclose(found["pid_integral_gains"], [[-1.37, 1.87], [0.58, -0.23]], atol=0.05)
    assert found["reactor_gain_margin_db"] == pytest.approx(12.1, abs=0.05)
    assert found["reactor_phase_margin_deg"] == pytest.approx(60.6, abs=0.05)
    assert found["hopper_offset_deadbeat"] < 1e-6 < 1e-2 < found["hopper_offset_minimal_order"]
    assert found["tank_max_error"] < 1e-9

    uri = f"sqlite:///{Path('tracking/mlflow.db').resolve()}"
    client = mlflow.MlflowClient(uri, uri)
    runs = client.search_runs([client.get_experiment_by_name("controllers").experiment_id])
    assert {run.info.run_name for run in runs} == {"pid", "reactor", "hopper", "tank"}
    assert all(client.list_artifacts(run.info.run_id) and run.data.metrics for run in runs)
