"""The controller's model: how each output answers a unit step in each input."""

import math
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from softsense.arrays import Floats
from softsense.errors import InputError, some, suggest
from softsense.sim.plants.linear import Paths, TransferFunction

_TIME_CONSTANTS_TO_SETTLE = 20  # what is then left of a lag is 2e-9 of its gain
_LONGEST = 20_000


@dataclass(frozen=True, eq=False)
class StepResponses:
    """How each output answers a unit step in each input.

    Attributes:
        values: ``values[k, i, j]`` is the change in output i, k + 1 periods after a unit step in input j.
            With one output and one input it may be given flat.
        outputs: The names of the outputs.
        manipulated: The names of the first inputs, which a controller may move.
        disturbances: The names of the other inputs, which are measured.
        period_s: The time between rows.
        integrating: The outputs that keep their slope past the last row. The others keep their value.

    Example:
        >>> import numpy as np
        >>> from softsense.sim import StepResponses
        >>> model = StepResponses([1, 3], ["level"], ["inflow"], period_s=60, integrating=["level"])
        >>> model.at(np.arange(5)).ravel().tolist()
        [0.0, 1.0, 3.0, 5.0, 7.0]
    """

    values: Floats
    outputs: Sequence[str]
    manipulated: Sequence[str]
    disturbances: Sequence[str] = ()
    _: KW_ONLY
    period_s: float
    integrating: Collection[str] = ()

    def __post_init__(self) -> None:
        for field in ("outputs", "manipulated", "disturbances", "integrating"):
            object.__setattr__(self, field, as_names(getattr(self, field)))
        names = [*self.outputs, *self.inputs]
        if not (self.outputs and self.manipulated):
            raise InputError("Step responses need an output and a manipulated input. Name at least one each.")
        if twice := {name for name in names if names.count(name) > 1}:
            raise InputError(f"The step responses name {some(sorted(twice))} twice. Give a signal one role.")
        for name in self.integrating:
            if name not in self.outputs:
                raise InputError(f"The integrating {name!r} is no output. {suggest(name, self.outputs)}")
        check_period(self.period_s)

        values = np.array(self.values, dtype=float)
        shape = (len(self.outputs), len(self.inputs))
        if values.ndim == 1 and shape == (1, 1):
            values = values[:, None, None]
        if values.shape[1:] != shape or not len(values):
            raise InputError(
                f"The step responses have shape {values.shape}. Give (steps, {shape[0]}, {shape[1]}): "
                "by step, output and input."
            )
        if len(gaps := np.argwhere(~np.isfinite(values))):
            row, output, source = gaps[0]
            raise InputError(
                f"The response of {self.outputs[output]!r} to {self.inputs[source]!r} is not finite at step "
                f"{row + 1}. Fill the gap, or repeat the test."
            )
        values.flags.writeable = False
        object.__setattr__(self, "values", values)

    @classmethod
    def from_transfer_functions(
        cls,
        paths: Paths,
        manipulated: Sequence[str],
        disturbances: Sequence[str] = (),
        *,
        period_s: float,
        length: int | None = None,
    ) -> Self:
        """Sample the paths from the named inputs.

        Args:
            paths: A `TransferFunction` by output, then by input. Each is stable, or integrates once.
            manipulated: The inputs to move.
            disturbances: The inputs to feed forward.
            period_s: The time between rows.
            length: The number of rows. By default, enough for all the paths to settle.
        """
        check_period(period_s)
        inputs = [*as_names(manipulated), *as_names(disturbances)]
        known = dict.fromkeys(name for row in paths.values() for name in row)
        for name in inputs:
            if name not in known:
                raise InputError(f"No transfer function starts at {name!r}. {suggest(name, known)}")
        used = {(output, name): row[name] for output, row in paths.items() for name in inputs if name in row}
        settling_s = max((_settling_s(*pair, path) for pair, path in used.items()), default=0.0)
        if length is None:
            length = math.ceil(settling_s / period_s) + 2
        if not 1 <= length <= _LONGEST:
            raise InputError(
                f"The step responses would have {length} steps of {period_s:g} s. "
                f"Give a `length` from 1 to {_LONGEST}, or a longer period."
            )
        outputs, seconds = list(paths), period_s * np.arange(1, length + 1)
        values = np.zeros((length, len(outputs), len(inputs)))
        for (output, name), path in used.items():
            values[:, outputs.index(output), inputs.index(name)] = path.step_response(seconds)
        integrating = dict.fromkeys(output for (output, _), path in used.items() if 0 in path.poles)
        return cls(values, outputs, manipulated, disturbances, period_s=period_s, integrating=integrating)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The `manipulated` signals, and then the `disturbances`."""
        return (*self.manipulated, *self.disturbances)

    @property
    def final_slopes(self) -> Floats:
        """The rise per period past the last row, by output and input."""
        last_rise = self.values[-1] - (self.values[-2] if len(self.values) > 1 else 0.0)
        return np.where([[name in self.integrating] for name in self.outputs], last_rise, 0.0)

    def at(self, steps: NDArray[np.int_]) -> Floats:
        """The responses any number of periods, `steps`, after the step. Output and input add two axes."""
        padded = np.concatenate([np.zeros_like(self.values[:1]), self.values])
        beyond = np.maximum(steps - len(self.values), 0)[..., None, None]
        return np.asarray(padded[np.clip(steps, 0, len(self.values))] + beyond * self.final_slopes)


def as_names(names: Collection[str]) -> tuple[str, ...]:
    """A lone name is one name, not its letters."""
    return (names,) if isinstance(names, str) else tuple(names)


def check_period(period_s: float) -> None:
    if not 0 < period_s < math.inf:
        raise InputError(f"The period is {period_s} s. Give a positive one.")


def _settling_s(output: str, source: str, path: TransferFunction) -> float:
    decays = -path.poles[path.poles != 0].real
    if len(decays) < len(path.poles) - 1 or (decays <= 0).any():
        raise InputError(
            f"The path from {source!r} to {output!r} is unstable, or integrates twice, so no step response "
            "describes it. Close a loop around it, and let the MPC move that loop's set point."
        )
    return path.dead_time_s + _TIME_CONSTANTS_TO_SETTLE / float(decays.min(initial=math.inf))
