"""The `trial` section of a study file. A span in rows counts control periods."""

import math
from functools import reduce
from typing import Annotated, Self

import numpy as np
from pydantic import (
    Field,
    NonNegativeFloat,
    PlainSerializer,
    PlainValidator,
    PositiveFloat,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from softsense.data.spans import Span, SpanField, format_span, in_ticks, parse_span
from softsense.errors import InputError
from softsense.settings import OneOrMore, Section
from softsense.sim.control import PI
from softsense.sim.control.mpc import MpcTuning
from softsense.sim.identification.model import NINE_IN_TEN
from softsense.sim.plants.linear import TransferFunction


def seconds(span: Span | float, period: Span) -> float:
    """Data without times is simulated at a second a row."""
    if isinstance(span, float):
        return span * seconds(1, period)
    return in_ticks(span, period) / (period if isinstance(period, int) else 1e9)


def _rows_or_span(given: object) -> Span | float:
    return given if isinstance(given, float) and 0 <= given < 1e12 else parse_span(given)


# A plant's lags are no whole numbers of rows.
Time = Annotated[
    Span | float,
    PlainValidator(_rows_or_span),
    PlainSerializer(lambda time: time if isinstance(time, float) else format_span(time)),
]


class Response(Section):
    """``gain * numerator(s) / denominator(s)``, with s in 1/s, through first-order `lags` and a dead time.

    The ranges hold nine in ten of the plants that a trial draws. That of the lags is of their sum.
    """

    gain: float = 1.0
    lags: OneOrMore[Time] = ()
    dead_time: Time = 0
    numerator: tuple[float, ...] = (1.0,)
    denominator: tuple[float, ...] = (1.0,)
    gain_range: tuple[float, float] | None = None
    lag_range: tuple[Time, Time] | None = None
    dead_time_range: tuple[Time, Time] | None = None
    grade: str | None = None

    def transfer_function(self, period: Span, random: np.random.Generator | None = None) -> TransferFunction:
        """As stated, or else drawn at `random` from the ranges."""
        gain, dead_time, stretch = self.gain, seconds(self.dead_time, period), 1.0
        if random is not None:
            scores = random.normal(size=3) / (2 * NINE_IN_TEN)
            if self.gain_range:
                gain += scores[0] * np.ptp(self.gain_range)
            if self.dead_time_range:
                dead_time += scores[1] * np.ptp([seconds(end, period) for end in self.dead_time_range])
            if self.lag_range and min(ends := [seconds(end, period) for end in self.lag_range]) > 0:
                stretch = (max(ends) / min(ends)) ** scores[2]
        lags = ([stretch * seconds(lag, period), 1.0] for lag in self.lags)
        denominator = reduce(np.polymul, lags, np.array(self.denominator)).tolist()
        return TransferFunction([gain * term for term in self.numerator], denominator, max(dead_time, 0.0))


class Loop(Section):
    """A PI loop. The gain is negative where more of `moves` lowers `holds`. Without one, it is designed."""

    holds: str
    moves: str
    gain: float | None = None
    integral_time: SpanField | None = None
    limits: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.gain is None) != (self.integral_time is None):
            raise ValueError("give both `gain` and `integral_time`, or neither to have the loop designed.")
        return self

    def controller(self, measured: str, period: Span) -> PI:
        assert self.gain is not None
        assert self.integral_time is not None
        return PI(
            measured,
            f"{self.holds}_setpoint",
            self.moves,
            gain=self.gain,
            integral_time_s=seconds(self.integral_time, period),
            limits=self.limits or (-math.inf, math.inf),
        )


class Predictive(Section):
    """`moves` and `feedforward` give the size of each signal's step test, which lasts `settling`."""

    moves: dict[str, float] = Field(min_length=1)
    feedforward: dict[str, float] = Field(default_factory=dict)
    settling: SpanField = 120
    tuning: MpcTuning = MpcTuning(type2=False)


class Upset(Section):
    """A new level within `size` of rest, drawn after each `hold`."""

    size: PositiveFloat
    hold: SpanField = 60


class Trial(Section):
    """`plant` maps each tag and target to its responses to inputs. `allowed` is each target's safe range.

    With `moves` in its place the plant is identified from the history, and `disturbances` only names tags.
    """

    plant: dict[str, dict[str, Response]] = Field(default_factory=dict)
    moves: OneOrMore[str] = ()
    rest: dict[str, float] = Field(default_factory=dict)
    disturbances: dict[str, Upset] | OneOrMore[str] = ()
    noise: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    inner: OneOrMore[Loop] = ()
    cascade: OneOrMore[Loop] = ()
    mpc: Predictive | None = None
    allowed: dict[str, tuple[float, float]] = Field(default_factory=dict)
    most_error_ratio: PositiveFloat = 1.5
    lab_every: SpanField | None = None
    duration: SpanField | None = None
    seed: int = Field(default=0, ge=0)
    seeds: int = Field(default=20, ge=1, le=1000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.cascade and self.mpc is None:
            raise InputError("A trial needs a controller for the sensor to drive. Add `cascade` or `mpc`.")
        if bool(self.plant) == bool(self.moves):
            raise InputError("A trial needs a `plant`, or else the `moves` to identify one from. Give one.")
        if self.plant and not (self.disturbances and isinstance(self.disturbances, dict)):
            raise InputError(
                "A trial on a `plant` needs `disturbances` with sizes, such as {feed: {size: 1}}."
            )
        replayed: dict[str, object] = {"rest": self.rest, "noise": self.noise, "lab_every": self.lab_every}
        replayed["disturbances"] = isinstance(self.disturbances, dict)
        for key in (key for key, given in replayed.items() if given and self.moves):
            raise InputError(
                "With `moves`, the upsets, noise and lab results are the "
                f"history's own, so `{key}` cannot be "
                "set. Remove it; `disturbances` takes a list of tags."
            )
        return self

    def holds(self, target: str) -> bool:
        """Whether this trial puts the target's sensor in a loop."""
        return (
            target in self.plant
            if self.plant
            else bool(self.mpc) or any(loop.holds == target for loop in self.cascade)
        )

    @field_validator("disturbances", mode="wrap")
    @classmethod
    def _of_one_kind(cls, given: object, check: ValidatorFunctionWrapHandler) -> object:
        """A mistake is then named once, and not for each kind."""
        return _UPSETS.validate_python(given) if isinstance(given, dict) else check(given)


_UPSETS = TypeAdapter(dict[str, Upset])
