"""March-Leuba's model of a boiling water reactor: point kinetics, fuel temperature, voids and a rod drive."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.sim.plants.linear import TransferFunction
from softsense.sim.protocols import Signals

# Fitted to Vermont Yankee, as given by Ishikawa and Suzuki (JAERI-Research 96-048, table 4.1).
DELAYED_FRACTION = 0.0056
GENERATION_TIME_S = 4e-5
PRECURSOR_DECAY_PER_S = 0.08
FUEL_HEATING_K_PER_S = 25.04
FUEL_COOLING_PER_S = 0.23
DOPPLER_PER_K = -2.52e-5
VOID_DAMPING_PER_S = 2.25
VOID_STIFFNESS_PER_S2 = 6.82
VOID_DRIVE_PER_K_S2 = -3.7e-3

CENT = DELAYED_FRACTION / 100
"""The operators' unit of reactivity, in dk/k."""


@dataclass(eq=False)
class Reactor:
    """A boiling water reactor, after March-Leuba.

    Inputs: `rod_demand`, which the rods follow with a lag, and the hidden `reactivity_upset`, which acts at
    once. Outputs: `power`, `rod_reactivity`, and the hidden `fuel_rise_k` and `void_reactivity`.

    `power` is 1 at the start. Reactivities are in dk/k, and like the fuel's temperature are changes.

    Attributes:
        void_gain: Scales the feedback from steam voids: just above 1, the uncontrolled reactor starts to
            oscillate.
        rod_lag_s: The time constant of the rods.

    Example:
        >>> from softsense.sim import Reactor
        >>> after = Reactor().advance({"rod_demand": 0.001, "reactivity_upset": 0}, seconds=200)
        >>> round(after["rod_reactivity"], 6), round(after["power"], 3)
        (0.001, 1.023)
    """

    void_gain: float = 0.7
    rod_lag_s: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.void_gain < math.inf:
            raise InputError(f"The reactor's void gain is {self.void_gain}. Give zero or a positive number.")
        if not 0 < self.rod_lag_s < math.inf:
            raise InputError(f"The reactor's rod lag is {self.rod_lag_s} s. Give a positive time.")
        self.inputs: Signals = {"rod_demand": 0.0, "reactivity_upset": 0.0}
        self.hidden = frozenset({"reactivity_upset", "fuel_rise_k", "void_reactivity"})
        self.reset()

    def reset(self) -> Signals:
        self._state: Floats = np.zeros(6)
        return self._outputs()

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        if not 0 < seconds < math.inf:
            raise InputError(f"The reactor cannot move on by {seconds} s. Give a positive period.")
        held = (inputs["rod_demand"], inputs["reactivity_upset"])
        with warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            try:
                path = odeint(
                    self._rates, self._state, (0, seconds), held, rtol=1e-7, atol=1e-11, mxstep=20_000
                )
            except ODEintWarning:
                raise ArithmeticError("the reactor's power changes too fast to follow") from None
        self._state = path[-1]
        return self._outputs()

    def linearised(self) -> TransferFunction:
        """From `rod_demand` to `power`, at the initial state."""
        s = np.polynomial.Polynomial([0, 1])
        precursors = s + PRECURSOR_DECAY_PER_S
        kinetics = s * (GENERATION_TIME_S * precursors + DELAYED_FRACTION)
        voids = s**2 + VOID_DAMPING_PER_S * s + VOID_STIFFNESS_PER_S2
        # Power is reactivity * precursors / kinetics, and adds power * feedback / thermal to the reactivity.
        thermal = (s + FUEL_COOLING_PER_S) * voids
        feedback = FUEL_HEATING_K_PER_S * (DOPPLER_PER_K * voids + self.void_gain * VOID_DRIVE_PER_K_S2)
        numerator = (precursors * thermal).coef[::-1]
        denominator = ((kinetics * thermal - precursors * feedback) * (self.rod_lag_s * s + 1)).coef[::-1]
        return TransferFunction(*((part / denominator[0]).tolist() for part in (numerator, denominator)))

    def _rates(self, state: Floats, _second: float, rod_demand: float, upset: float) -> tuple[float, ...]:
        excess_power, precursors, fuel_rise_k, voids, void_rate, rods = state.tolist()
        reactivity = voids + DOPPLER_PER_K * fuel_rise_k + rods + upset
        delayed = DELAYED_FRACTION / GENERATION_TIME_S * excess_power - PRECURSOR_DECAY_PER_S * precursors
        void_drive = self.void_gain * VOID_DRIVE_PER_K_S2 * fuel_rise_k
        return (
            reactivity * (1 + excess_power) / GENERATION_TIME_S - delayed,
            delayed,
            FUEL_HEATING_K_PER_S * excess_power - FUEL_COOLING_PER_S * fuel_rise_k,
            void_rate,
            void_drive - VOID_DAMPING_PER_S * void_rate - VOID_STIFFNESS_PER_S2 * voids,
            (rod_demand - rods) / self.rod_lag_s,
        )

    def _outputs(self) -> Signals:
        excess_power, _, fuel_rise_k, voids, _, rods = self._state.tolist()
        return {
            "power": 1 + excess_power,
            "rod_reactivity": rods,
            "fuel_rise_k": fuel_rise_k,
            "void_reactivity": voids,
        }
