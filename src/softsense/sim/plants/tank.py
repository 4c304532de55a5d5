"""A stirred tank dosed with a tracer, and its exact response under continuous PI control."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.sim.protocols import Signals


@dataclass(eq=False, kw_only=True)
class StirredTank:
    """volume * d(concentration)/dt = dose - flow * concentration. It starts with no tracer.

    The input is `dose_kg_s`, and the output `concentration_kg_m3`.

    Attributes:
        volume_m3: The liquid in the tank.
        flow_m3_s: The flow through it, which may be zero.

    Example:
        >>> from softsense.sim import StirredTank
        >>> tank = StirredTank(volume_m3=1, flow_m3_s=0.1)
        >>> round(tank.advance({"dose_kg_s": 0.1}, seconds=10)["concentration_kg_m3"], 3)  # 1 - 1 / e
        0.632
    """

    volume_m3: float = 1.0
    flow_m3_s: float = 0.1

    hidden = frozenset[str]()

    def __post_init__(self) -> None:
        if not 0 < self.volume_m3 < math.inf:
            raise InputError(f"The tank's volume is {self.volume_m3} m3. Give a positive one.")
        if not 0 <= self.flow_m3_s < math.inf:
            raise InputError(f"The tank's flow is {self.flow_m3_s} m3/s. Give zero or a positive one.")
        self.reset()

    @property
    def inputs(self) -> Signals:
        return {"dose_kg_s": 0.0}

    def reset(self) -> Signals:
        self._concentration = 0.0
        return {"concentration_kg_m3": self._concentration}

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        rate = (inputs["dose_kg_s"] - self.flow_m3_s * self._concentration) / self.volume_m3
        self._concentration += rate * seconds * float(exprel(-self.flow_m3_s / self.volume_m3 * seconds))
        return {"concentration_kg_m3": self._concentration}

    def critical_integral_time_s(self, gain_m3_s: float) -> float:
        """Where the discriminant is zero, for the PI gain `gain_m3_s`. With a shorter time it oscillates."""
        if not 0 < gain_m3_s < math.inf:
            raise InputError(f"The tank's PI gain is {gain_m3_s} m3/s. Give a positive one.")
        return 4 * gain_m3_s * self.volume_m3 / (gain_m3_s + self.flow_m3_s) ** 2

    def pi_response(self, seconds: ArrayLike, *, gain_m3_s: float, integral_time_s: float) -> Floats:
        """The concentration, as a fraction of a set point that is switched on at time zero.

        Args:
            seconds: The times at which to give it.
            gain_m3_s: The continuous PI controller's gain, in kg/s per kg/m3.
            integral_time_s: Its integral time; infinity for no integral action.
        """
        if not integral_time_s > 0:
            raise InputError(
                f"The tank's integral time is {integral_time_s} s. "
                "Give a positive one, or infinity for no integral action."
            )
        ratio = self.critical_integral_time_s(gain_m3_s) / integral_time_s
        t = np.maximum(np.asarray(seconds, dtype=float), 0.0)
        decay = (gain_m3_s + self.flow_m3_s) / (2 * self.volume_m3)
        lead = (gain_m3_s - self.flow_m3_s) / (2 * self.volume_m3)
        # The poles are -decay +- sqrt(D) / 2, where the discriminant D is 4 decay^2 (1 - ratio).
        spread = decay * math.sqrt(abs(1 - ratio))
        # Partial fractions divide by sqrt(D), and cancel as it nears zero. exprel and sinc do neither.
        if ratio < 1:
            slow = decay**2 * ratio / (decay + spread)
            error = np.exp(-slow * t) * (1 - (lead + spread) * t * exprel(-2 * spread * t))
        elif ratio > 1:
            error = np.exp(-decay * t) * (np.cos(spread * t) - lead * t * np.sinc(spread * t / np.pi))
        else:
            error = np.exp(-decay * t) * (1 - lead * t)
        return np.asarray(1 - error)
