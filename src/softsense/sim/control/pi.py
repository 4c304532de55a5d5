"""A PI controller in velocity form."""

import math
from dataclasses import KW_ONLY, dataclass

from softsense.errors import InputError, suggest
from softsense.sim.protocols import Signals


@dataclass(eq=False)
class PI:
    """Moves the signal `manipulated` to bring the signal `measured` to the signal `setpoint`.

    Each step adds gain * (change in error + error * period / integral time) to the output, where the
    error is set point minus measurement. The output starts from the value that `manipulated` has at reset.

    The clipped output is the only integrator, so a limit causes no wind-up and a change of gain no bump.
    While the measurement is not finite, the output holds.

    Attributes:
        measured, setpoint, manipulated: The names of the three signals.
        gain: Output per unit of error. It is negative where more output lowers the measurement.
        integral_time_s: Infinity gives no integral action.
        limits: The (low, high) values of the output.
        gain_factor: Names a signal that multiplies the gain, for gain scheduling.

    Example:
        >>> from softsense.sim import PI
        >>> pi = PI("level", "target", "valve", gain=2, integral_time_s=20)
        >>> signals = {"level": 4, "target": 5, "valve": 50}
        >>> pi.reset(signals, period_s=10)
        >>> pi.step(signals), pi.step(signals)
        ({'valve': 53.0}, {'valve': 54.0})
    """

    measured: str
    setpoint: str
    manipulated: str
    _: KW_ONLY
    gain: float
    integral_time_s: float
    limits: tuple[float, float] = (-math.inf, math.inf)
    gain_factor: str | None = None

    def __post_init__(self) -> None:
        loop = f"The PI loop on {self.measured!r}"
        if not math.isfinite(self.gain):
            raise InputError(f"{loop} needs a finite gain, not {self.gain}.")
        if not self.integral_time_s > 0:
            raise InputError(
                f"{loop} has an integral time of {self.integral_time_s} s. "
                "Give a positive one, or infinity for no integral action."
            )
        if not self.limits[0] < self.limits[1]:
            raise InputError(f"{loop} has limits {self.limits}. Give them as (low, high), with low < high.")

    def reset(self, signals: Signals, period_s: float) -> None:
        for name in (self.measured, self.setpoint, self.manipulated, self.gain_factor):
            if name is not None and name not in signals:
                raise InputError(f"A PI loop needs {name!r}, which it cannot see. {suggest(name, signals)}")
        self._integral_share = period_s / self.integral_time_s
        self._output = signals[self.manipulated]
        self._last_error = 0.0

    def step(self, signals: Signals) -> Signals:
        error = signals[self.setpoint] - signals[self.measured]
        if math.isfinite(error):
            gain = self.gain if self.gain_factor is None else self.gain * signals[self.gain_factor]
            move = gain * (error - self._last_error + self._integral_share * error)
            low, high = self.limits
            self._output = min(max(self._output + move, low), high)
            self._last_error = error
        return {self.manipulated: self._output}
