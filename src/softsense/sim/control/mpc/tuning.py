"""An MPC's settings, as plain data."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Integral
from typing import Literal, NoReturn, get_args

from softsense.errors import InputError, suggest
from softsense.sim.control.mpc.filters import FILTERS, Filter

Reference = Literal["measured", "predicted"]
Limits = tuple[float | None, float | None]
"""(low, high). None leaves a side open."""

_BY_OUTPUT = ("output_weights", "output_limits", "limit_weights")
_BY_INPUT = ("move_weights", "move_change_weights", "input_limits", "move_limits")


@dataclass(frozen=True, kw_only=True)
class MpcTuning:
    """Times are in control periods, and signals in their own units. A weight multiplies a square.

    Attributes:
        horizon: P, the number of future steps at which outputs are compared with the reference.
        first_step: L, the first of those steps. By default, for each output, the first after its dead time.
        moves: M, the number of planned moves, or the steps at which they are made, such as (0, 2, 5, 10).
        type2: Predict that the model's error keeps its slope, which leaves no offset under a ramp.
        filter: How type 2 finds that slope.
        filter_steps: K, how far back the filter looks. More is slower, and more robust.
        forgetting: For "weighted_slope", the weight of each error relative to the next newer one.
        extrapolate_disturbances: Type 2 on a stable process also continues each measured disturbance's
            slope. Without that, feedforward is sharper on a step, but a measured ramp leaves an offset.
        reference: The path to the set point starts from the "measured" output, or from the output
            "predicted" for the step before `first_step`, which is smooth under dead time.
        reference_decay: Alpha, the share of the distance to the set point that each step leaves.
        output_weights: On each output's distance from the reference; 1 by default.
        step_weights: A factor on those weights for each step of the horizon.
        move_weights: On each input's moves. With type 2 on a stable process they bring an offset back.
        move_change_weights: On the difference between a move and the one before. A ramp costs nothing.
        input_limits: Hard limits on each input.
        move_limits: The largest change of each input in one period; hard.
        output_limits: Soft limits on each output.
        limit_weights: On an output's excess over its limits; by default 1000 times its weight.

    Example:
        >>> from softsense.sim import MpcTuning
        >>> MpcTuning(horizon=20, moves=3, input_limits={"steam": (0, None)}).move_steps
        (0, 1, 2)
    """

    horizon: int = 30
    first_step: int | None = None
    moves: int | tuple[int, ...] = 5
    type2: bool = True
    filter: Filter = "fitted_slope"
    filter_steps: int = 10
    forgetting: float = 0.9
    extrapolate_disturbances: bool = True
    reference: Reference = "predicted"
    reference_decay: float = 0.5
    output_weights: dict[str, float] = field(default_factory=dict)
    step_weights: tuple[float, ...] | None = None
    move_weights: dict[str, float] = field(default_factory=dict)
    move_change_weights: dict[str, float] = field(default_factory=dict)
    input_limits: dict[str, Limits] = field(default_factory=dict)
    move_limits: dict[str, float] = field(default_factory=dict)
    output_limits: dict[str, Limits] = field(default_factory=dict)
    limit_weights: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for setting in ("horizon", "first_step", "filter_steps"):
            count = getattr(self, setting)
            if not (isinstance(count, Integral) and int(count) >= 1) and (setting, count) != (
                "first_step",
                None,
            ):
                _refuse(setting, count, "Give a whole number of steps, at least 1.")
        for setting, choices in (("filter", FILTERS), ("reference", get_args(Reference))):
            if (choice := getattr(self, setting)) not in choices:
                _refuse(setting, choice, suggest(str(choice), choices))
        if not 0 < self.forgetting <= 1:
            _refuse("forgetting", self.forgetting, "Give a number above 0 and at most 1.")
        if not 0 <= self.reference_decay < 1:
            _refuse("reference_decay", self.reference_decay, "Give a number from 0 up to, but not, 1.")
        self._check_moves()
        self._check_weights()
        self._check_limits()

    @property
    def move_steps(self) -> tuple[int, ...]:
        """The steps, from now, at which the planned moves are made."""
        return tuple(self.moves if isinstance(self.moves, Collection) else range(self.moves))

    def check_names(self, outputs: Collection[str], manipulated: Collection[str]) -> None:
        """Raise `InputError` if a setting names a signal that is not among its `outputs` or `manipulated`."""
        roles = ((_BY_OUTPUT, outputs, "an output"), (_BY_INPUT, manipulated, "a manipulated input"))
        for settings, known, role in roles:
            for setting in settings:
                for name in getattr(self, setting):
                    if name not in known:
                        raise InputError(
                            f"The MPC's `{setting}` names {name!r}, which is not {role} of its model. "
                            f"{suggest(name, known)}"
                        )

    def _check_moves(self) -> None:
        steps = self.move_steps if isinstance(self.moves, Collection | Integral) else ()
        whole = all(isinstance(step, Integral) for step in steps)
        if not (whole and steps[:1] == (0,) and all(early < late for early, late in pairwise(steps))):
            _refuse("moves", self.moves, "Give a count of at least 1, or whole steps that rise from 0.")
        if steps[-1] >= self.horizon:
            _refuse(
                "moves",
                self.moves,
                f"That reaches past the `horizon` of {self.horizon} steps (M above P). "
                "Plan fewer moves, or lengthen the horizon.",
            )

    def _check_weights(self) -> None:
        for setting in ("output_weights", "move_weights", "move_change_weights"):
            for name, weight in getattr(self, setting).items():
                if not 0 <= weight < math.inf:
                    _refuse(f"{setting}.{name}", weight, "Give zero or a positive number.")
        if (factors := self.step_weights) is not None and not (
            len(factors) == self.horizon and any(factors) and all(0 <= each < math.inf for each in factors)
        ):
            remedy = f"Give {self.horizon} numbers, one per step of the horizon, none negative and not all 0."
            _refuse("step_weights", factors, remedy)

    def _check_limits(self) -> None:
        for setting in ("move_limits", "limit_weights"):
            for name, size in getattr(self, setting).items():
                if not 0 < size < math.inf:
                    _refuse(f"{setting}.{name}", size, "Give a positive number, or leave it out.")
        for setting in ("input_limits", "output_limits"):
            for name, limits in getattr(self, setting).items():
                if not (isinstance(limits, Collection) and len(limits) == 2):
                    _refuse(f"{setting}.{name}", limits, "Give (low, high), with None for an open side.")
                low, high = bounds(getattr(self, setting), name)
                if not low < high:
                    _refuse(f"{setting}.{name}", limits, "The limits are crossed: low must be below high.")


def bounds(limits: Mapping[str, Limits], name: str) -> tuple[float, float]:
    """A signal's limits, with infinity for an open side."""
    low, high = limits.get(name, (None, None))
    return -math.inf if low is None else low, math.inf if high is None else high


def _refuse(setting: str, value: object, remedy: str) -> NoReturn:
    raise InputError(f"The MPC's `{setting}` is {value!r}. {remedy}")
