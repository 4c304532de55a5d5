"""A square matrix of PID elements."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from softsense.arrays import Floats

Complex = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class PidGains:
    """Element [i, j] moves input i on the error in output j, by kP + kI / s + kD s / (1 + filter_s[j] s).

    Attributes:
        proportional: kP, in units of the input per unit of the output.
        integral: kI, in those units per second.
        derivative: kD, in those units times seconds.
        filter_s: The time constant of the derivative's filter, for each output.

    Example:
        >>> import numpy as np
        >>> from softsense.sim.control.matched_pid import PidGains
        >>> gains = PidGains(2 * np.eye(1), np.eye(1), np.zeros((1, 1)), filter_s=np.ones(1))
        >>> gains.at(np.array([0.5])).item()  # 2 + 1 / 0.5j
        (2-2j)
    """

    proportional: Floats
    integral: Floats
    derivative: Floats
    filter_s: Floats

    def at(self, radians_per_s: Floats) -> Complex:
        """The response at `radians_per_s`: by frequency, input and output."""
        terms = np.stack([pid_terms(radians_per_s, filter_s) for filter_s in self.filter_s], axis=-1)
        gains = np.stack([self.proportional, self.integral, self.derivative])
        return np.asarray(np.einsum("wtj,tij->wij", terms, gains))


def pid_terms(radians_per_s: Floats, filter_s: float) -> Complex:
    """What the three gains multiply, with a row per frequency."""
    s = 1j * radians_per_s
    return np.column_stack([np.ones_like(s), 1 / s, s / (1 + filter_s * s)])
