"""A two-degree-of-freedom law, sampled for the loop runner."""

import math
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from softsense.errors import InputError, suggest
from softsense.sim.control.h_infinity.systems import Discretisation, StateSpace, sample
from softsense.sim.protocols import Signals


@dataclass(eq=False)
class TwoDegreeController:
    """Moves the signal `manipulated` to bring the signal `measured` to the signal `setpoint`.

    The law acts on changes from the plant's state at reset, so it takes over without a bump. While the
    measurement or the set point is not finite, the output and the law's state hold. The output has no limits.

    Attributes:
        measured, setpoint, manipulated: The names of the three signals.
        law: The continuous law from set point and measurement to move. `HInfinityDesign.controller` makes it.
        discretisation: How it is sampled: "tustin" (the bilinear rule), "hold" (zero-order hold) or
            "hold_updated" (the same, with the state updated before the output is read).

    Example:
        >>> from softsense.sim import LinearPlant, TransferFunction, design_h_infinity, run_loop
        >>> lag = TransferFunction([1], [1, 1])
        >>> design = design_h_infinity(lag, sensitivity_weight=([1], [2, 0.001]), effort_weight=0.2, gamma=1)
        >>> plant, loop = LinearPlant({"flow": {"valve": lag}}), design.controller("flow", "target", "valve")
        >>> table = run_loop(plant, loop, steps=200, period_s=0.1, setpoints={"target": 3}).table
        >>> round(float(table["flow"].iloc[-1]), 1)
        3.0
    """

    measured: str
    setpoint: str
    manipulated: str
    law: StateSpace = field(repr=False)
    discretisation: Discretisation

    def __post_init__(self) -> None:
        check_discretisation(self.discretisation)

    def reset(self, signals: Signals, period_s: float) -> None:
        for name in (self.measured, self.setpoint, self.manipulated):
            if name not in signals:
                raise InputError(
                    f"An H-infinity loop needs {name!r}, which it cannot see. {suggest(name, signals)}"
                )
        check_period(period_s)
        a, b, c, d = sample(self.law, period_s, self.discretisation)
        self._matrix = np.block([[a, b], [c, d]])
        self._state = np.zeros(len(a))
        self._output = self._first_output = signals[self.manipulated]
        self._origin = signals[self.measured]

    def step(self, signals: Signals) -> Signals:
        target, measurement = signals[self.setpoint], signals[self.measured]
        if math.isfinite(target - measurement):
            if not math.isfinite(self._origin):  # a soft sensor has no estimate at reset
                self._origin = measurement
            changes = (target - self._origin, measurement - self._origin)
            with np.errstate(over="ignore", invalid="ignore"):  # the loop runner reports a runaway
                result = self._matrix @ np.concatenate((self._state, changes))
            self._state, self._output = result[:-1], self._first_output + float(result[-1])
        return {self.manipulated: self._output}


def check_discretisation(name: str) -> None:
    if name not in (known := get_args(Discretisation)):
        raise InputError(f"There is no discretisation {name!r}. {suggest(name, known)}")


def check_period(period_s: float) -> None:
    if not 0 < period_s < math.inf:
        raise InputError(f"A controller cannot be sampled every {period_s} s. Give a positive period.")
