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
LEAST_SHARE_OF_SPECIFICATION = 0.1


@dataclass(frozen=True)
class ColumnMpcTuning(Tuning):
    """The errors are logarithms of estimate over specification, and the moves are in K per minute.

    Attributes:
        horizon_min: How far ahead the errors are predicted.
        moves_min: When, from now, the planned moves are made.
        bottom_weight: On the bottom's squared error. The top's has weight 1.
        top_move_weight: On squared moves of the stage 9 set point, or under `type2` on their changes.
        bottom_move_weight: The same for stage 22.
        type2: Predict that the model's error keeps its slope.
        slope_window_min: How far back that slope is measured.
        top_range_k, bottom_range_k: How far the stage 9 and 22 set points may go from their steady values.
        top_step_k, bottom_step_k: The size of the step test on each of those set points.
        feed_step: The size of the step test on the feed, as a share of its flow.

    Example:
        >>> from softsense.sim.column.mpc import ColumnMpcTuning
        >>> general = ColumnMpcTuning(horizon_min=40, top_move_weight=2.0).general()
        >>> general.horizon, general.move_weights
        (40, {'T9_setpoint': 2.0, 'T22_setpoint': 0.1})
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
    """Step each temperature set point and the feed, and record how the estimates answer.

    Args:
        column: The column to test, with its level and temperature loops closed.
        sensors: The estimators of "top" and "bottom".
        temperature: The tuning of the temperature loops.
        tuning: Gives the sizes of the steps.
        noise: The standard deviation of white noise, by measurement.
        seed: For that noise.

    Returns:
        180 one-minute steps of `top_error` and `bottom_error`, the estimates' changes as shares of their
        specifications: per K of `T9_setpoint` and `T22_setpoint`, and per kmol/h of `feed`.

    Example:
        These stand-in sensors read 0.0001 more for each K on stage 9, a tenth of the specification.

        >>> from types import SimpleNamespace as Fake
        >>> from softsense.sim import Column
        >>> from softsense.sim.column.control import TemperatureTuning
        >>> from softsense.sim.column.mpc import ColumnMpcTuning, identify
        >>> tray = Fake(reset=lambda: None, step=lambda row, _: Fake(estimate=row["T9"] / 1e4, status="ok"))
        >>> found = identify(Column(), dict(top=tray, bottom=tray), TemperatureTuning(), ColumnMpcTuning())
        >>> found.inputs, round(float(found.values[-1, 0, 0]), 1)
        (('T9_setpoint', 'T22_setpoint', 'feed'), 0.1)
    """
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
    """The outer controller. It works on logarithms, in which a pure product answers nearly linearly.

    Args:
        responses: From `identify`.
        tuning: The horizon, the weights and the ranges.
        steady: The `T9_setpoint` and `T22_setpoint`, in K, on which the ranges are centred.

    Example:
        The top is far from its specification, so stage 9 is sent to the cold end of its range.

        >>> from softsense.sim import StepResponses
        >>> from softsense.sim.column.mpc import ColumnMpcTuning, CompositionMpc
        >>> steady = dict(T9_setpoint=350, T22_setpoint=375)
        >>> model = StepResponses([[[1, 0], [0, -1]]], ["top_error", "bottom_error"], [*steady], period_s=60)
        >>> mpc = CompositionMpc(model, ColumnMpcTuning(top_range_k=1), steady)
        >>> now = dict(top_estimate=0.009, top_setpoint=0.001, bottom_estimate=0.001, bottom_setpoint=0.001)
        >>> mpc.reset(steady | now, period_s=60)
        >>> round(mpc.step(steady | now)["T9_setpoint"], 3)
        349.0
    """

    def __init__(self, responses: StepResponses, tuning: ColumnMpcTuning, steady: Signals) -> None:
        limits = setpoint_limits(steady, tuning.top_range_k, tuning.bottom_range_k)
        self._mpc = MPC(responses, replace(tuning.general(), input_limits={**limits}))

    def reset(self, signals: Signals, period_s: float) -> None:
        self._mpc.reset(with_log_errors(signals), period_s)

    def step(self, signals: Signals) -> Signals:
        return self._mpc.step(with_log_errors(signals))


def setpoint_limits(steady: Signals, top_k: float, bottom_k: float) -> dict[str, tuple[float, float]]:
    """The (low, high) limits of the two temperature set points, in K.

    Args:
        steady: The steady `T9_setpoint` and `T22_setpoint`.
        top_k, bottom_k: How far each of the two may go from there.

    Example:
        >>> from softsense.sim.column.mpc import setpoint_limits
        >>> setpoint_limits({"T9_setpoint": 350, "T22_setpoint": 375}, top_k=3, bottom_k=6)
        {'T9_setpoint': (347, 353), 'T22_setpoint': (369, 381)}
    """
    ranges_k = {"T9_setpoint": top_k, "T22_setpoint": bottom_k}
    return {name: (steady[name] - span, steady[name] + span) for name, span in ranges_k.items()}


def with_log_errors(signals: Signals) -> Signals:
    """Add the outputs of `identify`'s responses, and their set points.

    Args:
        signals: They hold `<product>_estimate` and `<product>_setpoint` for `top` and `bottom`.

    Returns:
        A copy with `<product>_error`, the natural logarithm of estimate over set point, and a
        `<product>_error_setpoint` of 0. A ratio below 0.1 counts as 0.1.

    Example:
        >>> from softsense.sim.column.mpc import with_log_errors
        >>> now = dict(top_estimate=0.002, top_setpoint=0.001, bottom_estimate=0.001, bottom_setpoint=0.001)
        >>> errors = with_log_errors(now)
        >>> round(errors["top_error"], 3), errors["bottom_error"]
        (0.693, 0.0)
    """
    extended = dict(signals)
    for product in _PRODUCTS:
        share = signals[f"{product}_estimate"] / signals[f"{product}_setpoint"]
        # With `share` first, a missing estimate stays NaN, and the controller holds.
        extended[f"{product}_error"] = math.log(max(share, LEAST_SHARE_OF_SPECIFICATION))
        extended[f"{product}_error_setpoint"] = 0.0
    return extended
