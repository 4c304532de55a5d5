"""MPC on the column: the estimates and the feed meter move the two temperature set points."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from softsense.errors import InputError
from softsense.sim.column.control import (
    TemperatureTuning,
    Tuning,
    level_loops,
    steady_setpoints,
    temperature_loops,
)
from softsense.sim.control import Parallel
from softsense.sim.control.mpc import MPC, MpcTuning, StepResponses
from softsense.sim.plants.column import FEEDS, Column
from softsense.sim.protocols import Sensor, Signals
from softsense.sim.step_tests import step_tests

_PRODUCTS = ("top", "bottom")
_TEST_MIN = 180
# A linear sensor can read zero or less, which has no logarithm.
_LEAST_SHARE_OF_SPECIFICATION = 0.1


@dataclass(frozen=True)
class ColumnMpcTuning(Tuning):
    """The errors are logarithms of estimate over specification, and the moves are in K per minute.

    Attributes:
        moves_min: When, from now, the planned moves are made.
        bottom_weight: On the bottom's squared error. The top's has weight 1.
        top_move_weight: On squared moves of the stage 9 set point, or under `type2` on their changes.
        type2: Predict that the model's error keeps the slope of the last `slope_window_min`.
        top_range_k: How far the stage 9 set point may go from its steady value.
        top_step_k: The size of the step test on that set point.
        feed_step: The size of the step test on the feed, as a share of its flow.
    """

    horizon_min: int = 60
    moves_min: tuple[int, ...] = (0, 2, 5, 10, 20, 35)
    bottom_weight: float = 1.0
    top_move_weight: float = 1.0
    bottom_move_weight: float = 0.1
    type2: bool = False
    slope_window_min: int = 30
    top_range_k: float = 3.0
    bottom_range_k: float = 6.0
    top_step_k: float = 0.1
    bottom_step_k: float = 0.3
    feed_step: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.moves_min or self.moves_min[-1] >= self.horizon_min:
            raise InputError(
                f"`moves_min` is {list(self.moves_min)}. Give minutes that rise from 0 and stay below the "
                f"`horizon_min` of {self.horizon_min}."
            )
        self.general()

    def general(self) -> MpcTuning:
        """These settings in the terms of any MPC, short of the limits, which depend on the column."""
        weights = {"T9_setpoint": self.top_move_weight, "T22_setpoint": self.bottom_move_weight}
        return MpcTuning(
            horizon=self.horizon_min,
            moves=self.moves_min,
            type2=self.type2,
            filter_steps=self.slope_window_min,
            reference_decay=0.0,
            output_weights={"bottom_error": self.bottom_weight},
            # A ramp needs steady moves, so a weight on the moves themselves would undo type 2.
            move_weights={} if self.type2 else weights,
            move_change_weights=weights if self.type2 else {},
        )


def identify(
    column: Column,
    sensors: Mapping[str, Sensor],
    temperature: TemperatureTuning,
    tuning: ColumnMpcTuning,
    *,
    noise: Signals | None = None,
    seed: int = 0,
) -> StepResponses:
    """Step each temperature set point and the feed, and record how the estimates answer."""
    steady = steady_setpoints(column)
    found = step_tests(
        column,
        Parallel(level_loops(column), temperature_loops(temperature)),
        {"T9_setpoint": tuning.top_step_k, "T22_setpoint": tuning.bottom_step_k},
        [f"{product}_estimate" for product in _PRODUCTS],
        period_s=60.0,
        length=_TEST_MIN,
        setpoints=steady,
        sensors=sensors,
        disturbances={"feed": {name: tuning.feed_step * column.inputs[name] for name in FEEDS}},
        noise_sd=noise,
        seed=seed,
    )
    # Near the specification, a change in the logarithm is the change over the specification.
    return replace(
        found,
        values=found.values / [[steady[f"{product}_setpoint"]] for product in _PRODUCTS],
        outputs=[f"{product}_error" for product in _PRODUCTS],
    )


class CompositionMpc:
    """The outer controller. It works on logarithms, in which a pure product answers nearly linearly."""

    def __init__(self, responses: StepResponses, tuning: ColumnMpcTuning, steady: Signals) -> None:
        limits = setpoint_limits(steady, tuning.top_range_k, tuning.bottom_range_k)
        self._mpc = MPC(responses, replace(tuning.general(), input_limits={**limits}))

    def reset(self, signals: Signals, period_s: float) -> None:
        self._mpc.reset(with_log_errors(signals), period_s)

    def step(self, signals: Signals) -> Signals:
        return self._mpc.step(with_log_errors(signals))


def setpoint_limits(steady: Signals, top_k: float, bottom_k: float) -> dict[str, tuple[float, float]]:
    ranges_k = {"T9_setpoint": top_k, "T22_setpoint": bottom_k}
    return {name: (steady[name] - span, steady[name] + span) for name, span in ranges_k.items()}


def with_log_errors(signals: Signals) -> Signals:
    """Add the outputs of `identify`'s responses, and their set points."""
    extended = dict(signals)
    for product in _PRODUCTS:
        share = signals[f"{product}_estimate"] / signals[f"{product}_setpoint"]
        # With `share` first, a missing estimate stays NaN, and the controller holds.
        extended[f"{product}_error"] = math.log(max(share, _LEAST_SHARE_OF_SPECIFICATION))
        extended[f"{product}_error_setpoint"] = 0.0
    return extended
