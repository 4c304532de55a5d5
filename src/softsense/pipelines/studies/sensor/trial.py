"""Step `trial`: the chosen sensors run the user's plant in closed loop, and then stand for champion."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from softsense.data.spans import ticks, usual_step
from softsense.data.state_columns import as_numbers
from softsense.data.write import write_records
from softsense.metrics import write_metrics, write_scores
from softsense.models.figures import in_unit
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.graph import Workspace
from softsense.pipelines.plot_data import write_plot
from softsense.pipelines.publishing import load_registered
from softsense.pipelines.studies.sensor.scores import Fits
from softsense.pipelines.studies.sensor.study import LOOP, SensorStudy
from softsense.registry.champion import Entrant, TrialRun, decide
from softsense.registry.opening import open_registry
from softsense.report import plots
from softsense.report.trial import trends
from softsense.sim.trial.bench import lab_noise
from softsense.sim.trial.controllers import BASELINE
from softsense.sim.trial.replayed import ReplayedRig, identified
from softsense.sim.trial.typed import TypedRig
from softsense.sim.trial.verdict import Verdict, run_trial


def trial(study: SensorStudy, workspace: Workspace) -> object:
    fitted = Fits.read(workspace.models)
    chosen = load_registered(study, workspace, fitted.folders(study, workspace.root))
    loaded = dict(zip(fitted.targets, chosen, strict=True))
    history = pd.read_parquet(workspace.data / "history.parquet").set_index("time")
    results = pd.read_parquet(workspace.data / "lab.parquet")
    sensors = {target: sensor for target, (sensor, _) in loaded.items()}
    verdict, trajectories = try_on_plant(study, sensors, history, results)

    write_records(trajectories, workspace.sim / "trajectories.parquet")
    plots.save(trends(verdict, trajectories, fitted.units), workspace.sim / "trends.png")
    write_metrics(workspace.sim, verdict)
    write_scores(workspace.scores("sim"), _scores(verdict))
    write_plot(workspace, LOOP, _panels(verdict, trajectories, fitted.units))
    entrants = []
    with open_registry(workspace.root) as registry:
        for target in verdict.targets:
            name, version = study.model_name(target), loaded[target][1]
            registry.attach(name, version, verdict.scores(target), [workspace.sim / "trends.png"])
            entrants.append(Entrant(name, version, trial=as_evidence(study, verdict)))
        decide(registry, *entrants)
    return {"held": verdict.held}


def try_on_plant(
    study: SensorStudy, sensors: Mapping[str, SoftSensor], history: pd.DataFrame, results: pd.DataFrame
) -> tuple[Verdict, pd.DataFrame]:
    assert study.trial is not None
    if study.trial.moves:
        model = identified(study.trial, sensors, history, results)
        return run_trial(study.trial, ReplayedRig(study.trial, sensors, history, model))
    lab_every = usual_step(pd.Index(results["sampled"].unique()).sort_values())
    grade_tags = list(
        dict.fromkeys(one.features.grades.tag for one in sensors.values() if one.features.grades)
    )
    for tag in grade_tags:
        history, results = _of_commonest_grade(history, results, tag)
    numbers, states = as_numbers(history)
    usual = pd.concat([numbers.apply(_typical), results.groupby("tag")["value"].apply(_typical)]).dropna()
    shares = {tag: history[tag].value_counts(normalize=True) for tag in (*states, *grade_tags)}
    rest = {str(tag): value for tag, value in usual.items()}
    noise = {str(tag): lab_noise(values) for tag, values in results.groupby("tag")["value"]}
    return run_trial(study.trial, TypedRig(study.trial, sensors, rest, lab_every, shares, noise))


def as_evidence(study: SensorStudy, verdict: Verdict) -> TrialRun:
    mse = {
        f"{target} under {strategy}": errors.mse
        for strategy, found in verdict.strategies.items()
        for target, errors in found.targets.items()
        if strategy != BASELINE
    }
    return TrialRun(study.name, verdict.held, verdict.reason, mse)


def _scores(verdict: Verdict) -> dict[str, object]:
    mse = {
        target: {f"{name}_mse": found.targets[target].mse for name, found in verdict.strategies.items()}
        for target in verdict.targets
    }
    return {"trial": {"held": verdict.held, **mse}}


def _panels(verdict: Verdict, runs: pd.DataFrame, units: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    first = runs[runs["seed"] == runs["seed"].iloc[0]]
    return {
        f"{in_unit(target, units[target])}: {strategy}": pd.DataFrame(
            {"time": run["minute"], "actual": run[target], "setpoint": run[f"{target}_setpoint"]}
        )
        for target in verdict.targets
        for strategy, run in first.groupby("strategy", sort=False)
    }


def _of_commonest_grade(
    history: pd.DataFrame, results: pd.DataFrame, tag: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The plant is tried on one grade, and must rest where that does. A mean of all is no operating point."""
    grades = history[tag].ffill()
    rows = ticks(history.index).searchsorted(ticks(pd.Index(results["sampled"])), side="right") - 1
    sampled = grades.iloc[np.maximum(rows, 0)]
    commonest = sampled.mode()[0]
    return history[grades == commonest], results[(sampled == commonest).to_numpy()]


def _typical(values: pd.Series) -> float:
    """Means, unlike medians, are a point at which a linear plant can rest. Spikes are cut off first."""
    return float(values.clip(*values.quantile([0.01, 0.99])).mean())
