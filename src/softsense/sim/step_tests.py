"""Step tests on a simulated plant, with its inner loops closed, seen only through its instruments."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.errors import InputError, some, suggest
from softsense.sim.control.mpc.responses import StepResponses, as_names
from softsense.sim.loop import run_loop
from softsense.sim.protocols import Controller, Plant, Sensor, Signals


def step_tests(
    plant: Plant,
    controller: Controller,
    steps: Signals,
    outputs: Sequence[str],
    *,
    period_s: float,
    length: int,
    setpoints: Signals | None = None,
    sensors: Mapping[str, Sensor] | None = None,
    disturbances: Mapping[str, Signals] | None = None,
    integrating: Collection[str] = (),
    warmup: int = 0,
    noise_sd: Signals | None = None,
    seed: int = 0,
) -> StepResponses:
    """Step each signal up in one run and down in another, and take half the difference per unit of step.

    That cancels any drift which the runs share, and the even part of the plant's nonlinearity.

    Args:
        plant: The plant to test. It is reset for each run.
        controller: The loops that stay closed; `Parallel()` for none.
        steps: The size of the step in each signal that the MPC is to move: a set point or a plant input.
        outputs: Measurements, or ``<sensor>_estimate``.
        period_s: The time between rows.
        length: Periods to record after the step: enough for the outputs, or their slopes, to settle.
        setpoints: The controller's set points before the step.
        sensors: Estimators by name, as for `run_loop`.
        disturbances: By the signal that measures a disturbance, the steps in the plant inputs that make
            it. Those may be hidden. The response is per unit of the meter's settled change.
        integrating: The outputs that settle to a slope and not to a value.
        warmup: Periods to wait before the step, for sensors that need history.
        noise_sd: The standard deviation of white noise on measurements, drawn afresh for each run.
        seed: For that noise.

    Example:
        The tank's response is 10 (1 - exp(-t / 10 s)).

        >>> from softsense.sim import Parallel, StirredTank
        >>> from softsense.sim.step_tests import step_tests
        >>> steps, outputs = {"dose_kg_s": 0.1}, ["concentration_kg_m3"]
        >>> found = step_tests(StirredTank(), Parallel(), steps, outputs, period_s=10, length=3)
        >>> found.values.ravel().round(2).tolist()
        [6.32, 8.65, 9.5]
    """
    outputs, setpoints, disturbances = as_names(outputs), setpoints or {}, disturbances or {}
    if length < 1 or warmup < 0:
        raise InputError(f"A step test needs `length` >= 1 and `warmup` >= 0, not {length} and {warmup}.")
    if hidden := [name for name in (*outputs, *steps, *disturbances) if name in plant.hidden]:
        raise InputError(
            f"No instrument measures {some(hidden)}, so a step test cannot use it. "
            "Name a measurement or a sensor's estimate."
        )
    rest, rows = {**plant.inputs, **setpoints}, warmup + length + 1
    for sizes in (steps, *disturbances.values()):
        _check_sizes(sizes, rest)
    random = np.random.default_rng(seed)

    def record(sizes: Signals, sign: int, read: Sequence[str]) -> Floats:
        after = np.arange(rows) >= warmup
        stepped = {name: rest[name] + sign * size * after for name, size in sizes.items()}
        schedule = pd.DataFrame({**setpoints, **stepped}, index=range(rows))
        noise = {name: random.normal(0.0, sd, rows) for name, sd in (noise_sd or {}).items()}
        result = run_loop(
            plant,
            _FromRest(controller, setpoints),
            steps=rows,
            period_s=period_s,
            setpoints=schedule[list(setpoints)],
            disturbances=schedule.drop(columns=list(setpoints)),
            noise=pd.DataFrame(noise, index=range(rows)),
            sensors=sensors,
        )
        if result.diverged:
            raise InputError(
                f"The step test of {some(sizes)} diverged. {result.divergence}. "
                "Take a smaller step, or retune the inner loops."
            )
        return _readings(result.table.iloc[warmup + 1 :], read)

    def swing(sizes: Signals, read: Sequence[str]) -> Floats:
        return (record(sizes, 1, read) - record(sizes, -1, read)) / 2

    responses = [swing({name: size}, outputs) / size for name, size in steps.items()]
    for meter, sizes in disturbances.items():
        changes = swing(sizes, [*outputs, meter])
        if not (metered := changes[length // 2 :, -1].mean()):
            raise InputError(f"{meter!r} does not see the step in {some(sizes)}. Name a meter that does.")
        responses.append(changes[:, :-1] / metered)
    values = np.moveaxis(np.reshape(responses, (-1, length, len(outputs))), 0, -1)
    return StepResponses(
        values, outputs, list(steps), list(disturbances), period_s=period_s, integrating=integrating
    )


class _FromRest:
    """Resets a controller at the set points from before the step, even if that comes in the first row."""

    def __init__(self, controller: Controller, setpoints: Signals) -> None:
        self._controller, self._setpoints = controller, setpoints

    def reset(self, signals: Signals, period_s: float) -> None:
        self._controller.reset({**signals, **self._setpoints}, period_s)

    def step(self, signals: Signals) -> Signals:
        return self._controller.step(signals)


def _check_sizes(sizes: Signals, rest: Signals) -> None:
    for name, size in sizes.items():
        if name not in rest:
            raise InputError(
                f"{name!r} is neither a set point nor a plant input, so it cannot be stepped. "
                f"{suggest(name, rest)}"
            )
        if not (math.isfinite(size) and size):
            raise InputError(f"The step in {name!r} is {size}. Give a finite size other than zero.")


def _readings(table: pd.DataFrame, names: Sequence[str]) -> Floats:
    numbers = table.select_dtypes("number")
    for name in names:
        if name not in numbers:
            raise InputError(f"The step test records no {name!r}. {suggest(name, numbers.columns)}")
        if not np.isfinite(numbers[name]).all():
            raise InputError(
                f"{name!r} has gaps during a step test. Lengthen `warmup` until its sensor has enough "
                "history, or take a smaller step."
            )
    return numbers[list(names)].to_numpy(dtype=float)
