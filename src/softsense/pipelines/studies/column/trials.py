"""One closed-loop run of the study, as plain data that any process can carry out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.parallel import each
from softsense.pipelines.studies.column.estimating import estimates_of
from softsense.pipelines.studies.column.runs import Run, on_clock
from softsense.pipelines.studies.column.study import PRODUCTS, THESIS_LOOPS, ColumnStudy
from softsense.sim.column.mpc import identify
from softsense.sim.column.strategies import FROM_STEP_TESTS, WITHOUT_SENSORS, Strategy, Tunings
from softsense.sim.column.trials import closed_loop
from softsense.sim.loop import LoopResult
from softsense.sim.plants.column import Column
from softsense.sim.protocols import Signals

KEPT = [
    *("minute", "top", "bottom", "top_estimate", "bottom_estimate", "top_setpoint", "bottom_setpoint"),
    *("reflux", "duty", "feed", "pressure", "T9", "T22", "T9_setpoint", "T22_setpoint"),
]


@dataclass(frozen=True)
class Loop:
    """A strategy, ready to run. `noise` is the standard deviation on each noisy measurement."""

    strategy: Strategy
    sensors: Mapping[str, SoftSensor]
    tunings: Tunings
    hours: int
    noise: Signals | None = None

    def run(self, run: Run) -> LoopResult:
        # Sensors that only watch go over the run afterwards, which is far quicker than row by row.
        acting, watching = ({}, self.sensors) if self.strategy in WITHOUT_SENSORS else (self.sensors, {})
        result = closed_loop(self.strategy, run.rng(), acting, self.hours, self.tunings, noise=self.noise)
        for name, sensor in watching.items():
            estimates = estimates_of(sensor, on_clock(result.table, 0, self.hours))
            result.table[f"{name}_estimate"] = estimates.to_numpy()
        return result


def commission(
    study: ColumnStudy, strategy: Strategy, sensors: Mapping[str, SoftSensor], noise: Signals | None = None
) -> Loop:
    """Give a strategy the study's tuning and, if it needs them, step tests through these sensors."""
    control = study.control
    mpc = control.mpc if noise is None else control.mpc_noise
    tunings = Tunings(
        control.temperature,
        control.direct,
        control.cascade,
        mpc,
        cascade_matched=control.cascade_matched,
        compensated=control.compensated,
        cascade_compensated=control.cascade_compensated,
    )
    if strategy in FROM_STEP_TESTS:
        seed = int(Run("step-test", study.seed).rng().integers(2**32))
        responses = identify(Column(), sensors, control.temperature, mpc, noise=noise, seed=seed)
        tunings = replace(tunings, responses=responses)
    return Loop(strategy, sensors, tunings, study.experiment.hours, noise)


def run_all(study: ColumnStudy, loops: Mapping[str, Loop]) -> pd.DataFrame:
    """Every loop's trajectory on each of its seeds, with the loop's name as its `strategy`."""
    cases = [
        (name, loop, seed)
        for name, loop in loops.items()
        for seed in study.all_seeds[: _most_seeds(study, name, loop)]
    ]
    return pd.concat(each(_trajectory, cases, "Closing the loops"), ignore_index=True)


def errors_of(trajectories: pd.DataFrame) -> pd.DataFrame:
    """Each run's MSE about the specification. One that diverged counts with its error up to that point."""
    squares = {p: (trajectories[p] - trajectories[f"{p}_setpoint"]) ** 2 for p in PRODUCTS}
    runs = trajectories.assign(**squares).groupby(["strategy", "seed"], sort=False)
    return runs.agg({"top": "mean", "bottom": "mean", "diverged": "any"}).reset_index()


def trajectory_of(strategy: str, seed: int, result: LoopResult) -> pd.DataFrame:
    """The rows that a run adds to ``trajectories.parquet``. Without sensors, the estimates are blank."""
    labels = pd.DataFrame({"strategy": strategy, "seed": seed}, index=result.table.index)
    return labels.join(result.table.reindex(columns=KEPT)).assign(diverged=result.diverged)


def _most_seeds(study: ColumnStudy, name: str, loop: Loop) -> int:
    if name in THESIS_LOOPS:
        return study.control.thesis_seeds
    return study.seeds if loop.noise is None else study.control.noise_seeds


def _trajectory(case: tuple[str, Loop, int]) -> pd.DataFrame:
    name, loop, seed = case
    return trajectory_of(name, seed, loop.run(Run("closed-loop", seed)))
