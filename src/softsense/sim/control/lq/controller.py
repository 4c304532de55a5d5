"""An LQ law and its observer, as a controller for the loop runner."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from softsense.arrays import Floats
from softsense.errors import InputError, suggest
from softsense.sim.control.lq.law import Law
from softsense.sim.control.lq.observer import Observer
from softsense.sim.plants.state_space import StateSpace
from softsense.sim.protocols import Signals

Limits = Mapping[str, tuple[float, float]]


class LqController:
    """Made by `design_lq`. Besides its moves, it records `<name>_estimate` for all that it does not measure.

    The observer is told the clipped moves, so a limit causes no wind-up. While a reading is not finite,
    the moves hold and the observer runs on its model alone.

    Args:
        model: The plant's model.
        period_s: The period of the design, and the only one at which it runs.
        law: The gains on states, set points and disturbances.
        observer: Estimates the states, and any unmeasured disturbances.
        setpoints: The name of the set point of each controlled state or output.
        measured_disturbances: The disturbances that are read and fed forward.
        limits: The (low, high) values of any manipulated inputs.

    Example:
        >>> from softsense.sim import Hopper, design_lq, run_loop
        >>> lq = design_lq(
        ...     Hopper().model, period_s=2, setpoints={"weight_kg": "target"}, weights={"weight_kg": 1},
        ...     input_weights={"motor": 1}, measured=["weight_kg", "valve_m"],
        ... ).controller
        >>> table = run_loop(Hopper(), lq, steps=60, period_s=2, setpoints={"target": 8}).table
        >>> table[["weight_kg", "outflow_kg_s_estimate"]].iloc[-1].round(3).tolist()
        [8.0, 0.6]
    """

    def __init__(
        self,
        model: StateSpace,
        period_s: float,
        law: Law,
        observer: Observer,
        setpoints: Mapping[str, str],
        measured_disturbances: Collection[str],
        limits: Limits,
    ) -> None:
        for name, (low, high) in limits.items():
            if name not in law.manipulated:
                raise InputError(f"{name!r} has limits but is not moved. {suggest(name, law.manipulated)}")
            if not low < high:
                raise InputError(f"{name!r} has limits {low, high}. Give them as (low, high), low < high.")
        self._model, self._period_s, self._law, self._observer = model, period_s, law, observer
        self._setpoints, self._measured_disturbances = dict(setpoints), tuple(measured_disturbances)
        self._low, self._high = np.transpose(
            [limits.get(name, (-math.inf, math.inf)) for name in law.manipulated]
        )
        self._moved = model.columns(law.manipulated)
        self._read = model.columns(measured_disturbances)
        self._disturbances = model.columns(law.disturbances)
        self._estimated = model.columns(observer.names[len(model.states) :])

    def reset(self, signals: Signals, period_s: float) -> None:
        if not math.isclose(period_s, self._period_s):
            raise InputError(
                f"The LQ controller was designed for a period of {self._period_s:g} s, not {period_s:g} s. "
                "Run it at that period, or design it again."
            )
        observer, manipulated = self._observer, self._law.manipulated
        for name in (
            *observer.measured,
            *self._measured_disturbances,
            *self._setpoints.values(),
            *manipulated,
        ):
            if name not in signals:
                raise InputError(
                    f"The LQ controller needs {name!r}, which it cannot see. {suggest(name, signals)}"
                )
        self._moves = np.clip([signals[name] for name in manipulated], self._low, self._high)
        self._known_inputs = np.zeros(len(self._model.inputs))
        # The state nearest to rest that agrees with the first measurements.
        first = self._changes(signals, observer.measured)
        self._prediction = np.linalg.pinv(observer.readout) @ np.where(np.isfinite(first), first, 0.0)

    def step(self, signals: Signals) -> Signals:
        model, law, observer = self._model, self._law, self._observer
        surprise = self._changes(signals, observer.measured) - observer.readout @ self._prediction
        loads = self._changes(signals, self._measured_disturbances)
        targets = np.array([signals[target] - model.rest[name] for name, target in self._setpoints.items()])
        readable = np.isfinite(np.concatenate([surprise, loads, targets])).all()
        if readable:
            self._known_inputs[self._read] = loads
        else:
            surprise = np.zeros_like(surprise)
        estimate = self._prediction + observer.correction @ surprise
        if readable:
            self._moves = self._decide(estimate, targets)

        self._known_inputs[self._moved] = self._moves - model.at_rest(law.manipulated)
        self._prediction = (
            observer.transition @ self._prediction
            + observer.drive @ self._known_inputs
            + observer.gain @ surprise
        )
        return dict(zip(law.manipulated, self._moves.tolist(), strict=True)) | {
            f"{name}_estimate": model.rest[name] + change
            for name, change in zip(observer.names, estimate.tolist(), strict=True)
            if name not in observer.measured
        }

    def _decide(self, estimate: Floats, targets: Floats) -> Floats:
        law, order = self._law, len(self._model.states)
        inputs = self._known_inputs.copy()
        inputs[self._estimated] = estimate[order:]
        changes = (
            law.feedback @ estimate[:order]
            + law.setpoint @ targets
            + law.disturbance @ inputs[self._disturbances]
        )
        moves: Floats = np.clip(self._model.at_rest(law.manipulated) + changes, self._low, self._high)
        return moves

    def _changes(self, signals: Signals, names: Collection[str]) -> Floats:
        return np.array([signals[name] - self._model.rest[name] for name in names])
