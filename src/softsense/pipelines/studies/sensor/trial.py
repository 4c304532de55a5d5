"""Step `trial`: the challengers run the user's plant in closed loop, and become champions if they hold it."""

from collections.abc import Mapping

import pandas as pd

from softsense.data.spans import usual_step
from softsense.data.write import write_records
from softsense.metrics import read_metrics, write_metrics
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import load_challengers
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.registry.versions import open_registry
from softsense.report import plots
from softsense.report.trial import trends
from softsense.sim.trial.rig import Rig
from softsense.sim.trial.settings import Trial
from softsense.sim.trial.verdict import Verdict, run_trial


def trial(study: SensorStudy, workspace: Workspace) -> object:
    assert study.trial is not None
    targets = read_metrics(workspace.models)["targets"]
    challengers = load_challengers(study, workspace, [study.model_name(target) for target in targets])
    loaded = dict(zip(targets, challengers, strict=True))
    history = pd.read_parquet(workspace.data / "history.parquet").set_index("time")
    results = pd.read_parquet(workspace.data / "lab.parquet")
    sensors = {target: sensor for target, (sensor, _) in loaded.items()}
    verdict, trajectories = try_on_plant(study.trial, sensors, history, results)

    write_records(trajectories, workspace.sim / "trajectories.parquet")
    plots.save(trends(verdict, trajectories), workspace.sim / "trends.png")
    write_metrics(workspace.sim, verdict)
    with open_registry(workspace.root) as registry:
        for target in verdict.targets:
            name, version = study.model_name(target), loaded[target][1]
            registry.attach(name, version, verdict.scores(target), [workspace.sim / "trends.png"])
            registry.gate(name, version, verdict.held, verdict.reason)
    return {"held": verdict.held}


def try_on_plant(
    settings: Trial, sensors: Mapping[str, SoftSensor], history: pd.DataFrame, results: pd.DataFrame
) -> tuple[Verdict, pd.DataFrame]:
    usual = pd.concat([history.apply(_typical), results.groupby("tag")["value"].apply(_typical)]).dropna()
    lab_every = usual_step(pd.Index(results["sampled"].unique()).sort_values())
    return run_trial(Rig(settings, sensors, {str(tag): value for tag, value in usual.items()}, lab_every))


def _typical(values: pd.Series) -> float:
    """Means, unlike medians, are a point at which a linear plant can rest. Spikes are cut off first."""
    return float(values.clip(*values.quantile([0.01, 0.99])).mean())
