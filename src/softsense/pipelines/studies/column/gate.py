"""The evidence on which a pair of sensors may become champion: the gate, and the champions' own scores."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.models.evaluation.comparison import Comparison, compare
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column.lineup import Pair
from softsense.pipelines.studies.column.scores import Gate
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy
from softsense.pipelines.studies.column.trials import commission, errors_of, run_all
from softsense.registry.champion import Entrant, TrialRun
from softsense.registry.opening import open_registry
from softsense.registry.version import CHAMPION


def judge(sensor: str, runs: pd.DataFrame) -> Gate:
    """`runs` has a row for each of the gate's runs: its `strategy`, its `seed`, and whether it `diverged`.

    Both products' sensors share the verdict, since a run cannot tell which of the two upset it.
    """
    seeds = runs["seed"].nunique()
    losses = [
        f"diverged under {strategy} on {len(lost)} of {seeds} seeds, first on seed {lost['seed'].min()}"
        for strategy, lost in runs[runs["diverged"]].groupby("strategy", sort=False)
    ]
    if runs.empty:
        losses = ["ran under no strategy of `control.gate`; add one to `control.strategies`"]
    held = f"held the column under {' and '.join(runs['strategy'].unique())} on {seeds} of {seeds} seeds"
    return Gate(sensor=sensor, held=not losses, reason="; ".join(losses) or held)


def entrants(study: ColumnStudy, workspace: Workspace, finalist: Pair, runs: pd.DataFrame) -> list[Entrant]:
    """`runs` are the finalist's, as for `judge`. The champions run the gate only if they may fall."""
    trial, found, champions = _trial(study, runs), [], dict(finalist.sensors)
    for product, name, version in zip(PRODUCTS, study.model_names, finalist.versions, strict=True):
        with open_registry(workspace.root) as registry:
            if against := registry.version(name, CHAMPION):
                champions[product] = registry.sensor(name, against)
        rivals = champions[product], finalist.sensors[product]
        comparison = _compare(study, workspace, *rivals) if against else None
        found.append(Entrant(name, version, against, comparison, trial))
    if not (trial.held and any(each.comparison and each.comparison.better for each in found)):
        return found
    theirs = _trial(study, _run_gate(study, champions))
    return [replace(each, champion_trial=theirs) for each in found]


def _trial(study: ColumnStudy, runs: pd.DataFrame) -> TrialRun:
    gate = judge("", runs)
    mse = {
        f"{product} under {strategy}": float(own[product].median())
        for strategy, own in runs.groupby("strategy", sort=False)
        for product in PRODUCTS
    }
    return TrialRun(study.name, gate.held, f"It {gate.reason}.", mse)


def _run_gate(study: ColumnStudy, sensors: Mapping[str, SoftSensor]) -> pd.DataFrame:
    gate = [strategy for strategy in study.control.gate if strategy in study.control.strategies]
    return errors_of(run_all(study, {strategy: commission(study, strategy, sensors) for strategy in gate}))


def _compare(study: ColumnStudy, workspace: Workspace, old: SoftSensor, new: SoftSensor) -> Comparison:
    """At the lab's times in the validation runs, which no registered model is fitted or chosen on."""
    truth, history = (
        pd.read_parquet(workspace.data / f"{name}.parquet").set_index("time") for name in ("truth", "history")
    )
    unseen = truth["role"] == "validation"
    lab = truth.loc[unseen & (truth["minute"] % study.experiment.lab_every_min == 0), new.target]

    def errors(sensor: SoftSensor) -> Floats:
        return (sensor.predict(history[unseen])["estimate"][lab.index] - lab).to_numpy()

    try:
        return compare(errors(old), errors(new))
    except InputError as error:
        return Comparison(False, f"The model in service cannot run on this study's data. {error}")
