"""The model predictive controller, on named signals."""

import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.errors import InputError, some, suggest
from softsense.sim.control.mpc.law import Known, Law
from softsense.sim.control.mpc.observer import Observer
from softsense.sim.control.mpc.planner import Planner
from softsense.sim.control.mpc.poles import PoleCheck, check_poles
from softsense.sim.control.mpc.responses import StepResponses
from softsense.sim.control.mpc.tuning import MpcTuning, bounds
from softsense.sim.plants.linear import LinearPlant
from softsense.sim.protocols import Signals


class MPC:
    """Moves the model's manipulated signals, which may be plant inputs or the set points of inner loops.

    The inputs start from their values at reset. They hold while a signal that is read is not finite or the
    solver finds no plan.

    Args:
        model: Its period must be the loop's. Each of its disturbances is read from the signal of that name,
            and fed forward.
        tuning: By default, `MpcTuning()`.
        measured: By output, the signal to read it from, if not that of its own name.
        setpoints: By output, the signal of its set point, if not ``<output>_setpoint``.
        future_setpoints: A row per step of the run and a column per set-point signal. It lets the
            controller act ahead of a planned change.
        flag: The name of a signal that is 1 while the inputs hold, and otherwise 0.

    Example:
        >>> from softsense.sim import MPC, LinearPlant, StepResponses, TransferFunction, run_loop
        >>> paths = {"outlet": {"steam": TransferFunction([2], [50, 1])}}
        >>> mpc = MPC(StepResponses.from_transfer_functions(paths, ["steam"], period_s=10))
        >>> run = run_loop(LinearPlant(paths), mpc, steps=40, period_s=10, setpoints={"outlet_setpoint": 1})
        >>> run.table[["outlet", "steam"]].iloc[-1].round(3).tolist()
        [1.0, 0.5]
    """

    def __init__(
        self,
        model: StepResponses,
        tuning: MpcTuning | None = None,
        *,
        measured: Mapping[str, str] | None = None,
        setpoints: Mapping[str, str] | None = None,
        future_setpoints: pd.DataFrame | None = None,
        flag: str = "mpc_held",
    ) -> None:
        self.model, self.tuning, self.flag = model, tuning or MpcTuning(), flag
        self._law = Law(model, self.tuning)
        self._planner = Planner(self._law)
        targets = _signals("setpoints", setpoints or {}, model.outputs, "_setpoint")
        self._read = [*_signals("measured", measured or {}, model.outputs, ""), *targets, *model.disturbances]
        self._preview = None if future_setpoints is None else _preview(future_setpoints, targets)
        self._ranges = [bounds(self.tuning.input_limits, name) for name in model.manipulated]
        self._largest = [self.tuning.move_limits.get(name, math.inf) for name in model.manipulated]
        weighted = [name for name, weight in self.tuning.move_weights.items() if weight]
        if self._law.keeps_slope and weighted:
            warnings.warn(
                f"`move_weights` on {some(weighted)} resist the steady moves that a ramp needs, so this "
                "type-2 MPC will leave an offset. `move_change_weights` calm the inputs without one.",
                stacklevel=2,
            )

    def check_poles(self, plant: StepResponses | LinearPlant | None = None) -> PoleCheck:
        """Whether the loop is stable, while no limit is active, on a plant with the model's signal names.

        By default the plant is the model itself.
        """
        if isinstance(plant, LinearPlant):
            paths = {name: row for name, row in plant.paths.items() if name in self.model.outputs}
            plant = StepResponses.from_transfer_functions(
                paths or plant.paths, self.model.manipulated, period_s=self.model.period_s
            )
        return check_poles(self._law, plant or self.model)

    def reset(self, signals: Signals, period_s: float) -> None:
        model = self.model
        if not math.isclose(period_s, model.period_s):
            raise InputError(
                f"The loop runs every {period_s:g} s, but the MPC's step responses are {model.period_s:g} s "
                "apart. Make the two periods the same."
            )
        for name in (*self._read, *model.manipulated):
            if name not in signals:
                raise InputError(f"The MPC needs {name!r}, which it cannot see. {suggest(name, signals)}")
        for name, (low, high) in zip(model.manipulated, self._ranges, strict=True):
            if not low <= signals[name] <= high:
                raise InputError(
                    f"{name!r} starts at {signals[name]:g}, outside its `input_limits` of {low:g} to "
                    f"{high:g}. Limits are values of the input, not changes from its start."
                )
        self._planner.reset()
        self._observer = Observer(self._law)
        self._inputs = [float(signals[name]) for name in model.manipulated]
        self._move = [0.0] * len(self._inputs)
        self._setpoints = self._law.at_rest().setpoints
        self._step = 0

    def step(self, signals: Signals) -> Signals:
        count = len(self.model.outputs)
        values = [signals[name] for name in self._read]
        complete = all(map(math.isfinite, values))
        self._observer.advance(self._move, values[2 * count :])
        self._observer.compare(np.array(values[:count]), complete)
        plan = self._plan(values[count : 2 * count]) if complete else None
        self._apply([0.0] * len(self._move) if plan is None else plan[: len(self._move)].tolist())
        self._step += 1
        return dict(zip(self.model.manipulated, self._inputs, strict=True)) | {self.flag: float(plan is None)}

    def _plan(self, setpoints: list[float]) -> Floats | None:
        self._setpoints[:] = setpoints
        if self._preview is not None:
            ahead = self._preview.take(self._step + np.arange(len(self._setpoints)), axis=0, mode="clip")
            self._setpoints += ahead - ahead[0]
        seen = self._observer
        known = Known(seen.path, seen.errors, self._setpoints, np.array(self._move), seen.trends)
        return self._planner.plan(known.flat(), np.array(self._inputs))

    def _apply(self, moves: list[float]) -> None:
        """The plan keeps the limits to the solver's tolerance; this takes off what that leaves."""
        for index, move in enumerate(moves):
            before, largest, (low, high) = self._inputs[index], self._largest[index], self._ranges[index]
            self._inputs[index] = min(max(before + move, before - largest, low), before + largest, high)
            self._move[index] = self._inputs[index] - before


def _signals(argument: str, given: Mapping[str, str], outputs: Sequence[str], suffix: str) -> list[str]:
    for name in given:
        if name not in outputs:
            raise InputError(
                f"The MPC's `{argument}` names {name!r}, which is not an output. {suggest(name, outputs)}"
            )
    return [given.get(name, name + suffix) for name in outputs]


def _preview(table: pd.DataFrame, signals: list[str]) -> Floats:
    """A column per output. A set point that the table lacks is taken to stay as it is."""
    if not any(name in table for name in signals):
        raise InputError(f"`future_setpoints` has none of the MPC's set points. Add {some(signals)}.")
    columns = table.reindex(columns=signals, fill_value=0.0).apply(pd.to_numeric, errors="coerce")
    values: Floats = columns.to_numpy(dtype=float)
    if not len(values) or not np.isfinite(values).all():
        raise InputError("`future_setpoints` is empty or has gaps. Give a finite number in every row.")
    return values
