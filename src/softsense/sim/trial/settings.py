"""The `trial` section of a study file. A span in rows counts control periods."""

import math
from functools import reduce
from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from softsense.data.spans import Span, SpanField, in_ticks
from softsense.errors import InputError
from softsense.settings import OneOrMore, Section
from softsense.sim.control import PI
from softsense.sim.control.mpc import MpcTuning
from softsense.sim.plants.linear import TransferFunction


def seconds(span: Span, period: Span) -> float:
    """Data without times is simulated at a second a row."""
    return in_ticks(span, period) / (period if isinstance(period, int) else 1e9)


class Response(Section):
    """``gain * numerator(s) / denominator(s)``, with s in 1/s, through first-order `lags` and a dead time."""

    gain: float = 1.0
    lags: OneOrMore[SpanField] = ()
    dead_time: SpanField = 0
    numerator: tuple[float, ...] = (1.0,)
    denominator: tuple[float, ...] = (1.0,)

    def transfer_function(self, period: Span) -> TransferFunction:
        lags = ([seconds(lag, period), 1.0] for lag in self.lags)
        denominator = reduce(np.polymul, lags, np.array(self.denominator)).tolist()
        numerator = [self.gain * term for term in self.numerator]
        return TransferFunction(numerator, denominator, seconds(self.dead_time, period))


class Loop(Section):
    """A PI loop. The gain is negative where more of `moves` lowers `holds`."""

    holds: str
    moves: str
    gain: float
    integral_time: SpanField
    limits: tuple[float, float] | None = None

    def controller(self, measured: str, period: Span) -> PI:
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
    """`plant` maps each tag and target to its responses to inputs. `allowed` is each target's safe range."""

    plant: dict[str, dict[str, Response]] = Field(min_length=1)
    rest: dict[str, float] = Field(default_factory=dict)
    disturbances: dict[str, Upset] = Field(min_length=1)
    noise: dict[str, PositiveFloat] = Field(default_factory=dict)
    inner: OneOrMore[Loop] = ()
    cascade: OneOrMore[Loop] = ()
    mpc: Predictive | None = None
    allowed: dict[str, tuple[float, float]] = Field(default_factory=dict)
    most_error_ratio: PositiveFloat = 1.5
    lab_every: SpanField | None = None
    duration: SpanField = 1200
    seed: int = Field(default=0, ge=0)
    seeds: int = Field(default=20, ge=1, le=1000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.cascade and self.mpc is None:
            raise InputError("A trial needs a controller for the sensor to drive. Add `cascade` or `mpc`.")
        return self
