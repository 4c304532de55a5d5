"""A sand hopper on a weighing cell, emptied through a motor-driven slide valve (Wada and others, 1985)."""

import math
from dataclasses import dataclass

import numpy as np

from softsense.errors import InputError
from softsense.sim.plants.state_space import StateSpace
from softsense.sim.protocols import Signals

STATES = ("weight_kg", "outflow_kg_s", "valve_m")

WEIGHT_CASES = {
    "equal": dict.fromkeys(STATES, 1.0),
    "heavy_weight": dict.fromkeys(STATES, 1.0) | {"weight_kg": 1000.0},
    "heavy_outflow": dict.fromkeys(STATES, 1.0) | {"outflow_kg_s": 1000.0},
    "heavy_valve": dict.fromkeys(STATES, 1.0) | {"valve_m": 1000.0},
}
"""The LQ weights of the paper's figure 5, each against a weight of 1 on the motor."""


@dataclass(eq=False, kw_only=True)
class Hopper:
    """A sand hopper. The input `motor` sets the valve's speed, and the outflow lags the opening.

    The other input is `inflow_kg_s`. The outputs are `weight_kg`, `outflow_kg_s` and the opening `valve_m`.
    Neither flow is measured. The paper gives none of the constants but the valve's travel.

    Attributes:
        weight_kg, inflow_kg_s: It starts in balance, at these.
        outflow_lag_s: The time constant from the opening to the outflow.
        valve_gain_kg_s_m: The steady outflow per metre of opening.
        motor_gain_m_s: The valve's speed per unit of `motor`.
        valve_limits_m: The (low, high) stops of the valve. For a valve without stops, give infinite limits.

    Example:
        An extra 0.1 kg/s for 10 s adds 1 kg.

        >>> from softsense.sim import Hopper
        >>> round(Hopper(weight_kg=9).advance({"motor": 0, "inflow_kg_s": 0.7}, seconds=10)["weight_kg"], 6)
        10.0
    """

    weight_kg: float = 9.0
    inflow_kg_s: float = 0.6
    outflow_lag_s: float = 1.0
    valve_gain_kg_s_m: float = 10.0
    motor_gain_m_s: float = 0.01
    valve_limits_m: tuple[float, float] = (0.0, 0.1)

    hidden = frozenset({"inflow_kg_s", "outflow_kg_s"})

    def __post_init__(self) -> None:
        for name in ("weight_kg", "inflow_kg_s", "outflow_lag_s", "valve_gain_kg_s_m", "motor_gain_m_s"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"The hopper's {name} is {getattr(self, name)}. Give a positive number.")
        low, high = self.valve_limits_m
        if not low <= (opening := self.reset()["valve_m"]) <= high:
            raise InputError(
                f"An inflow of {self.inflow_kg_s:g} kg/s needs the valve at {opening:g} m, outside "
                f"{low:g} to {high:g} m. Change the inflow or the limits."
            )

    @property
    def inputs(self) -> Signals:
        return {"motor": 0.0, "inflow_kg_s": self.inflow_kg_s}

    @property
    def model(self) -> StateSpace:
        """The hopper while its valve is clear of the stops."""
        rate = 1 / self.outflow_lag_s
        return StateSpace(
            dynamics=np.array([[0, -1, 0], [0, -rate, self.valve_gain_kg_s_m * rate], [0, 0, 0]]),
            drive=np.array([[0, 1], [0, 0], [self.motor_gain_m_s, 0]]),
            states=STATES,
            inputs=list(self.inputs),
            rest={**dict(zip(STATES, self._balance, strict=True)), **self.inputs},
        )

    def reset(self) -> Signals:
        self._state = self._balance
        return dict(zip(STATES, self._state, strict=True))

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        low, high = self.valve_limits_m
        opening, speed = self._state[2], self.motor_gain_m_s * inputs["motor"]
        final = min(max(opening + speed * seconds, low), high)
        moving_s = seconds if low < final < high or not speed else (final - opening) / speed
        self._flow(inputs["inflow_kg_s"], speed, moving_s, final)
        self._flow(inputs["inflow_kg_s"], 0.0, seconds - moving_s, final)
        if self._state[0] < 0:
            raise ArithmeticError("the hopper ran empty")
        return dict(zip(STATES, self._state, strict=True))

    @property
    def _balance(self) -> tuple[float, float, float]:
        return self.weight_kg, self.inflow_kg_s, self.inflow_kg_s / self.valve_gain_kg_s_m

    def _flow(self, inflow: float, speed: float, seconds: float, final_opening: float) -> None:
        """Move on exactly, while the valve travels at a constant speed."""
        weight, outflow, opening = self._state
        gain, lag = self.valve_gain_kg_s_m, self.outflow_lag_s
        # The outflow is a ramp that trails the valve by the lag, and a transient that dies away.
        ramp_start, slope = gain * (opening - speed * lag), gain * speed
        faded = (outflow - ramp_start) * -math.expm1(-seconds / lag)
        discharged = (ramp_start + slope * seconds / 2) * seconds + faded * lag
        self._state = weight + inflow * seconds - discharged, outflow + slope * seconds - faded, final_opening
