"""A matrix of PID elements, sampled by Tustin's rule."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from softsense.arrays import Floats
from softsense.errors import InputError, suggest
from softsense.sim.control.matched_pid.gains import PidGains
from softsense.sim.protocols import Signals

Limits = Mapping[str, tuple[float, float]]


class MultivariablePID:
    """Moves the `manipulated` signals to bring each of the `outputs` to the signal `<output>_setpoint`.

    The first step leaves the inputs where they were at reset, whatever the errors. While any error is not
    finite all inputs hold, and the controller then takes over afresh, again without a bump. An input's
    integral stops where it would carry that input past its (low, high) `limits`.

    Args:
        gains: A row for each manipulated signal, and a column for each output.
        outputs: The names of the controlled signals.
        manipulated: The names of the inputs to move.
        limits: The (low, high) values of any of those inputs.

    Example:
        >>> import numpy as np
        >>> from softsense.sim.control.matched_pid import MultivariablePID, PidGains
        >>> gains = PidGains(np.eye(1), 0.1 * np.eye(1), np.zeros((1, 1)), filter_s=np.ones(1))
        >>> pid = MultivariablePID(gains, ["level"], ["valve"], limits={"valve": (0, 52)})
        >>> signals = {"level": 4, "level_setpoint": 5, "valve": 50.0}
        >>> pid.reset(signals, period_s=10)
        >>> [pid.step(signals)["valve"] for _ in range(4)]
        [50.0, 51.0, 52.0, 52.0]
    """

    def __init__(
        self,
        gains: PidGains,
        outputs: Sequence[str],
        manipulated: Sequence[str],
        limits: Limits | None = None,
    ) -> None:
        limits = limits or {}
        for name, (low, high) in limits.items():
            if name not in manipulated:
                raise InputError(f"The PID does not move {name!r}. {suggest(name, manipulated)}")
            if not low < high:
                raise InputError(f"{name!r} has limits {low, high}. Give (low, high), with low < high.")
        self.gains, self.outputs, self.manipulated = gains, tuple(outputs), tuple(manipulated)
        self._low, self._high = np.transpose([limits.get(n, (-math.inf, math.inf)) for n in manipulated])

    def reset(self, signals: Signals, period_s: float) -> None:
        for name in (*self.outputs, *(f"{output}_setpoint" for output in self.outputs), *self.manipulated):
            if name not in signals:
                raise InputError(f"The PID needs {name!r}, which it cannot see. {suggest(name, signals)}")
        self._period_s = period_s
        self._inputs: Floats = np.clip([signals[name] for name in self.manipulated], self._low, self._high)
        self._last_errors: Floats | None = None

    def step(self, signals: Signals) -> Signals:
        errors = np.array([signals[f"{name}_setpoint"] - signals[name] for name in self.outputs], dtype=float)
        if not np.isfinite(errors).all():
            self._last_errors = None
        else:
            if self._last_errors is None:
                self._take_over(errors)
            else:
                self._move(errors, self._last_errors)
            self._last_errors = errors
        return dict(zip(self.manipulated, self._inputs.tolist(), strict=True))

    def _take_over(self, errors: Floats) -> None:
        self._slopes: Floats = np.zeros_like(errors)
        self._integrals: Floats = self._inputs - self.gains.proportional @ errors

    def _move(self, errors: Floats, last: Floats) -> None:
        gains, half_s = self.gains, self._period_s / 2
        self._slopes = ((gains.filter_s - half_s) * self._slopes + errors - last) / (gains.filter_s + half_s)
        prompt = gains.proportional @ errors + gains.derivative @ self._slopes
        # A kick past a limit must not push the integral back, or the input would recoil afterwards.
        self._integrals = np.clip(
            self._integrals + gains.integral @ (errors + last) * half_s,
            np.minimum(self._integrals, self._low - prompt),
            np.maximum(self._integrals, self._high - prompt),
        )
        self._inputs = np.clip(self._integrals + prompt, self._low, self._high)
