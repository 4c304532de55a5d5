"""The one loop runner: any plant, any controller, with or without sensors between them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from softsense.errors import InputError, some, suggest
from softsense.sim.protocols import Controller, Plant, Sensor, Signals

ORIGIN = pd.Timestamp("2000-01-01")
"""The time that sensors are given at the first step of every run."""

Schedule = pd.DataFrame | Signals
"""A table with a row per step, or one constant per name."""

Envelope = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class LoopResult:
    """What `run_loop` returns.

    Attributes:
        table: A row per step. A run that diverged ends early.
        divergence: When and why the run diverged, or None.

    Example:
        >>> from softsense.sim import Hopper, Parallel, run_loop
        >>> run = run_loop(Hopper(), Parallel(), steps=99, period_s=10, disturbances={"inflow_kg_s": 0.2})
        >>> run.diverged, len(run.table), run.divergence
        (True, 3, 'After 20 s: the plant failed: the hopper ran empty')
    """

    table: pd.DataFrame
    divergence: str | None = None

    @property
    def diverged(self) -> bool:
        """Whether there is a `divergence`."""
        return self.divergence is not None


def run_loop(
    plant: Plant,
    controller: Controller,
    *,
    steps: int,
    period_s: float,
    setpoints: Schedule | None = None,
    disturbances: Schedule | None = None,
    noise: Schedule | None = None,
    sensors: Mapping[str, Sensor] | None = None,
    envelope: Envelope | None = None,
) -> LoopResult:
    """Reset everything, then measure, estimate, move and advance, `steps` times.

    Row t of the table is what a historian would store just before the controller acts: `second`, the
    plant's outputs at t, and the plant's inputs in force *up to* t. So the move and the disturbance of
    step t first show in row t + 1, and a sensor reads exactly the rows that it would be fitted on. The
    row also has the set points at t, `<name>_estimate` and `<name>_status` for each sensor, and whatever
    the controller returned at t besides plant inputs.

    The run diverges when the plant fails, a plant signal or a move is not finite, or a true plant signal
    leaves its `envelope`. Set points, disturbances and noise are each a table with a row per step, or one
    constant per name.

    Args:
        plant: Its hidden signals go only into the table.
        controller: It sees the measurements, the set points and the estimates.
        steps: The number of rows.
        period_s: The time between them.
        setpoints: Signals for the controller, under names that the plant does not use.
        disturbances: Values of plant inputs that the controller does not move.
        noise: Added to the measurements, in the table too.
        sensors: Estimators by name. They see the measurements.
        envelope: The (low, high) range of any plant signals.

    Example:
        >>> from softsense.sim import PI, StirredTank, run_loop
        >>> pi = PI("concentration_kg_m3", "target", "dose_kg_s", gain=0.3, integral_time_s=7.5)
        >>> table = run_loop(StirredTank(), pi, steps=60, period_s=1, setpoints={"target": 2}).table
        >>> table.iloc[-1].round(3).to_dict()
        {'second': 59.0, 'concentration_kg_m3': 2.0, 'dose_kg_s': 0.2, 'target': 2.0}
    """
    if steps < 1 or not 0 < period_s < math.inf:
        raise InputError(f"A run needs at least one step and a positive period, not {steps} of {period_s} s.")
    sensors, envelope = sensors or {}, envelope or {}
    targets = _rows("set point", setpoints, steps)
    upsets = _rows("disturbance", disturbances, steps)
    errors = _rows("noise", noise, steps)

    inputs = dict(plant.inputs)
    truth = {**plant.reset(), **inputs}
    visible = [name for name in truth if name not in plant.hidden]
    _require("disturbance", upsets[0], inputs, "plant input")
    _require("noise column", errors[0], visible, "measurement")
    _require("envelope entry", envelope, truth, "plant signal")
    _refuse("The set points use", targets[0], truth)
    reserved = (truth.keys() - inputs.keys()) | upsets[0].keys()

    for sensor in sensors.values():
        sensor.reset()
    no_estimates = {f"{name}_estimate": math.nan for name in sensors}
    controller.reset({name: truth[name] for name in visible} | targets[0] | no_estimates, period_s)

    rows: list[dict[str, float | str]] = []
    divergence = None
    for step, time in enumerate(ORIGIN + pd.to_timedelta(np.arange(steps) * period_s, unit="s")):
        measured = {name: truth[name] for name in visible}
        for name, error in errors[step].items():
            measured[name] += error
        estimates, statuses = _estimate(sensors, measured, time)
        moves = controller.step(measured | targets[step] | estimates)
        _refuse("The controller sets", moves, reserved)

        applied = {name: value for name, value in moves.items() if name in inputs}
        noted = targets[step] | {name: value for name, value in moves.items() if name not in inputs}
        rows.append({"second": step * period_s, **truth, **measured, **noted, **estimates, **statuses})

        divergence = _outside(truth, envelope) or _not_finite(applied)
        if divergence is None and step + 1 < steps:
            inputs |= applied | upsets[step]
            truth, divergence = _advance(plant, inputs, period_s)
        if divergence is not None:
            divergence = f"After {step * period_s:g} s: {divergence}"
            break
    return LoopResult(pd.DataFrame(rows), divergence)


def _estimate(
    sensors: Mapping[str, Sensor], measured: Signals, time: pd.Timestamp
) -> tuple[dict[str, float], dict[str, str]]:
    estimates, statuses = {}, {}
    for name, sensor in sensors.items():
        answer = sensor.step(measured, time)
        estimates[f"{name}_estimate"] = answer.estimate
        statuses[f"{name}_status"] = answer.status
    return estimates, statuses


def _advance(plant: Plant, inputs: Signals, seconds: float) -> tuple[dict[str, float], str | None]:
    """The plant's signals one period on, and the reason if they are of no use."""
    try:
        outputs = plant.advance(inputs, seconds)
    except ArithmeticError as failure:
        return {}, f"the plant failed: {failure}"
    return {**outputs, **inputs}, _not_finite(outputs)


def _not_finite(signals: Signals) -> str | None:
    if all(map(math.isfinite, signals.values())):
        return None
    return f"no finite value for {some(name for name, value in signals.items() if not math.isfinite(value))}"


def _outside(signals: Signals, envelope: Envelope) -> str | None:
    for name, (low, high) in envelope.items():
        if not low <= signals[name] <= high:
            return f"{name!r} is {signals[name]:.4g}, outside {low:g} to {high:g}"
    return None


def _rows(kind: str, schedule: Schedule | None, steps: int) -> list[dict[str, float]]:
    """A schedule as one plain dictionary per step, since indexing a DataFrame would dominate the loop."""
    if not isinstance(schedule, pd.DataFrame):
        schedule = pd.DataFrame(dict(schedule or {}), index=range(steps))
    if len(schedule) < steps:
        raise InputError(f"The {kind} table has {len(schedule)} rows for {steps} steps. Give a row per step.")
    numbers = schedule.iloc[:steps].apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    if len(gaps := np.argwhere(~np.isfinite(numbers))):
        row, column = gaps[0]
        raise InputError(f"The {kind} {schedule.columns[column]!r} needs a finite number in row {row}.")
    names = list(schedule.columns)
    return [dict(zip(names, row, strict=True)) for row in numbers.tolist()]


def _require(kind: str, names: Collection[str], known: Collection[str], known_kind: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"The {kind} {name!r} is not a {known_kind}. {suggest(name, known)}")


def _refuse(subject: str, names: Collection[str], taken: Collection[str]) -> None:
    for name in names:
        if name in taken:
            raise InputError(
                f"{subject} {name!r}, which the plant or a disturbance already sets. Use another name."
            )
