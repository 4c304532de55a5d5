"""A linear state-space model whose signals have names."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from softsense.arrays import Floats
from softsense.errors import InputError, some, suggest
from softsense.sim.protocols import Signals


class StateSpace:
    """d(states)/dt = dynamics @ states + drive @ inputs, in seconds and in changes from `rest`.

    Args:
        dynamics: A row and a column per state.
        drive: A row per state, and a column per input.
        states: The names of the states.
        inputs: The names of the manipulated variables and the disturbances.
        outputs: Any further signals by name, each as a row of coefficients on the states.
        rest: A steady state. A signal left out of it rests at zero.

    Example:
        >>> from softsense.sim import StateSpace
        >>> tank = StateSpace([[0]], [[0.5]], states=["level"], inputs=["inflow"])
        >>> [matrix.round(6).tolist() for matrix in tank.discretise(period_s=4)]
        [[[1.0]], [[2.0]]]
    """

    def __init__(
        self,
        dynamics: ArrayLike,
        drive: ArrayLike,
        *,
        states: Sequence[str],
        inputs: Sequence[str],
        outputs: Mapping[str, ArrayLike] | None = None,
        rest: Signals | None = None,
    ) -> None:
        outputs, rest = outputs or {}, rest or {}
        if not len(states) or not len(inputs):
            raise InputError("A state-space model needs at least one state and one input. Name them.")
        signals = [*states, *inputs, *outputs]
        if repeated := [name for name, count in Counter(signals).items() if count > 1]:
            raise InputError(f"The model uses {some(repeated)} twice. Give each signal its own name.")
        require(rest, signals, "signal")
        for name, value in rest.items():
            if not math.isfinite(value):
                raise InputError(f"{name!r} rests at {value}. Give a finite value.")
        order = len(states)
        self.states, self.inputs = tuple(states), tuple(inputs)
        self.dynamics = _numbers("dynamics", dynamics, (order, order), "a row and a column per state")
        self.drive = _numbers("drive", drive, (order, len(inputs)), "a row per state, a column per input")
        self.rest: Signals = {name: float(rest.get(name, 0.0)) for name in signals}
        self._rows = dict(zip(states, np.eye(order), strict=True)) | {
            name: _numbers(f"output {name!r}", row, (order,), "one per state")
            for name, row in outputs.items()
        }

    def readout(self, names: Collection[str]) -> Floats:
        """The matrix that gives the states or outputs in `names` from the states."""
        require(names, self._rows, "state or output")
        return np.array([self._rows[name] for name in names]).reshape(len(names), len(self.states))

    def columns(self, names: Collection[str]) -> list[int]:
        """Where the inputs in `names` are in `drive`."""
        require(names, self.inputs, "input")
        return [self.inputs.index(name) for name in names]

    def at_rest(self, names: Collection[str]) -> Floats:
        """The values at rest of the signals in `names`."""
        return np.array([self.rest[name] for name in names])

    def discretise(self, period_s: float) -> tuple[Floats, Floats]:
        """The next states from the states, and from inputs that are held for `period_s`."""
        if not 0 < period_s < math.inf:
            raise InputError(f"A model cannot be sampled every {period_s} s. Give a positive period.")
        order = len(self.states)
        joint = np.pad(np.hstack([self.dynamics, self.drive]), ((0, len(self.inputs)), (0, 0)))
        with np.errstate(over="ignore", invalid="ignore"):
            step = expm(joint * period_s)[:order]
        if not np.isfinite(step).all():
            raise InputError(f"The model runs away within one period of {period_s:g} s. Give a shorter one.")
        return step[:, :order], step[:, order:]


def require(names: Collection[str], known: Collection[str], kind: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"The model has no {kind} {name!r}. {suggest(name, known)}")


def _numbers(part: str, values: ArrayLike, shape: tuple[int, ...], layout: str) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != shape or not np.isfinite(array).all():
        size = " by ".join(map(str, shape))
        raise InputError(f"The model's {part} must be {size} finite numbers: {layout}.")
    return array
