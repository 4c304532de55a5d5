"""Step `closed-loop`: the operator, the cascade and the MPC each run the same days, on every seed."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from softsense.data.write import write_records
from softsense.metrics import write_metrics, write_scores
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.parallel import each
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column import pictures
from softsense.pipelines.studies.column.runs import Run
from softsense.pipelines.studies.column.scores import LoopScores
from softsense.pipelines.studies.column.study import PRODUCTS
from softsense.pipelines.studies.column.trials import errors_of, trajectory_of
from softsense.pipelines.studies.column_field.generate import records
from softsense.pipelines.studies.column_field.scores import Generated, Loops
from softsense.pipelines.studies.column_field.study import BASELINE, FieldStrategy, FieldStudy
from softsense.report import plots
from softsense.sim.column.control import setpoint_loops
from softsense.sim.column.field.history import Handover
from softsense.sim.column.field.operator import Operator
from softsense.sim.column.field.sensors import LabFed, responses_in
from softsense.sim.column.field.service import field_run
from softsense.sim.column.field.tether import Tethered
from softsense.sim.column.mpc import CompositionMpc
from softsense.sim.control.mpc import StepResponses
from softsense.sim.protocols import Controller


@dataclass(frozen=True)
class Commissioned:
    """All that the strategies take from the history."""

    handover: Handover
    sensors: dict[str, LabFed]
    responses: StepResponses


def closed_loop(study: FieldStudy, workspace: Workspace) -> None:
    names = dict.fromkeys(study.control.strategies)
    cases = [(strategy, seed) for strategy in names for seed in study.all_seeds]
    runs = each(partial(_trajectory, study, commission(workspace)), cases, "Closing the loops")
    trajectories = pd.concat(runs, ignore_index=True)
    errors = errors_of(trajectories)
    scores: dict[str, LoopScores] = {
        name: LoopScores.of("none" if name == BASELINE else "auto", errors[errors["strategy"] == name])
        for name in names
    }
    ratios = {
        name: {product: found.mse(product) / scores[BASELINE].mse(product) for product in PRODUCTS}
        for name, found in scores.items()
        if BASELINE in scores and name != BASELINE
    }
    plots.save(pictures.trends(trajectories), workspace.sim / "trends.png")
    plots.save(pictures.errors(errors), workspace.sim / "errors.png")
    write_records(trajectories, workspace.sim / "trajectories.parquet")
    write_metrics(workspace.sim, Loops(strategies=scores, ratios=ratios))
    write_scores(workspace.scores("sim"), {"mse_ratio": ratios})


def commission(workspace: Workspace) -> Commissioned:
    (tags, lab), handover = records(workspace), Generated.read(workspace.data).handover
    sensors = {str(product): SoftSensor.load(workspace.models / product) for product in PRODUCTS}
    running = {product: LabFed(sensor, tags, lab) for product, sensor in sensors.items()}
    return Commissioned(handover, running, responses_in(tags, sensors, handover.setpoints))


def _trajectory(study: FieldStudy, ready: Commissioned, case: tuple[FieldStrategy, int]) -> pd.DataFrame:
    (strategy, seed), plant = case, study.plant
    result = field_run(
        Run("closed-loop", seed).rng(),
        study.control.hours,
        plant.instruments,
        ready.handover,
        _outer(study, ready, strategy),
        plant.compensated,
        # The sensors take most of a run's time, so they do not watch the baseline.
        {} if strategy == BASELINE else ready.sensors,
    )
    return trajectory_of(strategy, seed, result)


def _outer(study: FieldStudy, ready: Commissioned, strategy: FieldStrategy) -> Controller:
    control, setpoints = study.control, ready.handover.setpoints
    match strategy:
        case "compensated":
            return Operator(study.plant.trim)
        case "cascade":
            return Tethered(setpoint_loops(control.cascade, setpoints), control.tether)
        case "mpc":
            return Tethered(CompositionMpc(ready.responses, control.mpc, setpoints), control.tether)
