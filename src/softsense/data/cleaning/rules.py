"""The cleaning rules as a user states them."""

import math
import re
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, field_validator, model_serializer

from softsense.data.spans import EARLIEST, LATEST, format_span, parse_span, ticks
from softsense.data.tags import fold
from softsense.errors import InputError
from softsense.settings import Strict

Texts = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]


def _times(given: object) -> object:
    """YAML reads a bare time or row as a date or a number. What is neither is left to be refused."""
    items = [given] if isinstance(given, str | int | date) else given
    return [*map(str, items)] if isinstance(items, Iterable) and not isinstance(items, dict) else given


Times = Annotated[tuple[str, ...], BeforeValidator(_times)]


class Condition(Strict):
    """A tag below or above a limit, or in a `state`, whose number is the limit."""

    tag: str
    side: Literal["<", "<=", ">", ">=", "="]
    limit: float
    state: str | None = None

    @model_serializer(mode="wrap")
    def _stored(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Without an absent state, so that an older model keeps its checksum."""
        return {name: value for name, value in dump(self).items() if value is not None}

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(r"(.+?)\s*(<=?|>=?|=)=?\s*([^<>=]+)", text.strip())
        if not found or not math.isfinite(_number(found[3], math.nan)):
            raise InputError(f"{text!r} is not a condition. Write it like 'feed < 20'.")
        return cls.model_validate({"tag": found[1], "side": found[2], "limit": float(found[3])})

    def __str__(self) -> str:
        return f"{self.tag}{self.side}{self.state or format(self.limit, '.15g')}"

    @property
    def interval(self) -> tuple[float, float]:
        """The closed interval in which the condition holds."""
        below, above = (math.nextafter(self.limit, towards) for towards in (-math.inf, math.inf))
        low = {">": above, ">=": self.limit, "=": self.limit}.get(self.side, -math.inf)
        return low, {"<": below, "<=": self.limit, "=": self.limit}.get(self.side, math.inf)


class Cleaning(Strict):
    range: Texts = Field(
        default=(), description="TAG=LOW..HIGH: values outside are missing. Either end may be left out."
    )
    shutdown: Texts = Field(
        default=(),
        description="A condition such as 'feed<20' or 'Pump=Stopped', under which the plant is down. "
        "Without one a fit looks for it; none stops that.",
    )
    exclude: Times = Field(
        default=(), description="FROM..TO: a period to leave out of the fit, in ISO times or rows."
    )
    exclude_sample: Times = Field(
        default=(),
        description="TIME or TARGET=TIME: a lab sample to leave out of the fit, by its sample time.",
    )
    frozen: str = Field(default="auto", description="How long a tag may stand still: a span, auto or off.")
    spike: float = Field(
        default=1.5, ge=0, description="How many usual ranges out a jump is a spike; 0 for none."
    )
    real_samples: bool = Field(
        default=False, description="Drop target values that were filled in or interpolated."
    )

    @field_validator("frozen", mode="before")
    @classmethod
    def _frozen(cls, given: object) -> str:
        if given in ("auto", "off", False):  # YAML reads a bare `off` as false.
            return str(given or "off")
        return str(format_span(parse_span(given)) or "off")

    def ranges(self) -> dict[str, tuple[float, float]]:
        ranges = {}
        for text in self.range:
            tag, _, bounds = text.rpartition("=")
            low, dots, high = bounds.partition("..")
            ranges[tag.strip()] = limits = _number(low, -math.inf), _number(high, math.inf)
            if not (tag and dots and limits[0] < limits[1]):
                raise InputError(f"{text!r} is not a range. Write it like 'T9=300..400', low end first.")
        return ranges

    def periods(self, index: pd.Index) -> tuple[tuple[int, int], ...]:
        """The excluded periods, on the clock of the table with this `index`."""
        return tuple(_period(text, index) for text in self.exclude)

    def excluded_samples(self, target: str, index: pd.Index) -> dict[str, int]:
        """The sample times of this target's, by their rule."""
        found = {}
        for text in self.exclude_sample:
            name, _, time = text.rpartition("=")
            try:
                tick = _tick(time.strip(), index)
            except ValueError as error:
                form = "'2024-03-01 12:00'" if isinstance(index, pd.DatetimeIndex) else "100, a row's number"
                raise InputError(
                    f"--exclude-sample {text!r} is no sample time. Write it like {form}."
                ) from error
            if not name or fold(name) == fold(target):
                found[text] = tick
        return found


def _number(text: str, blank: float) -> float:
    try:
        return float(text) if text.strip() else blank
    except ValueError:
        return math.nan


def _period(text: str, index: pd.Index) -> tuple[int, int]:
    """Both ends belong to the period, and a date without a time means its whole day."""
    timed = isinstance(index, pd.DatetimeIndex)
    form = "'2024-03-01..2024-03-05 12:00'" if timed else "'100..250', since the data has no times"
    try:
        start, end = (part.strip() for part in text.split(".."))
        first = _tick(start, index) if start else EARLIEST
        last = _tick(end, index) if end else LATEST
    except ValueError as error:
        raise InputError(f"{text!r} is not a period. Write it like {form}.") from error
    if timed and re.fullmatch(r"\d{4}-\d\d-\d\d", end):
        last += pd.Timedelta(days=1).value - 1
    if first > last:
        raise InputError(f"The period {text!r} ends before it starts. Swap its ends.")
    return first, last


def _tick(text: str, index: pd.Index) -> int:
    if not isinstance(index, pd.DatetimeIndex):
        return int(text)
    stamp = pd.to_datetime([text], format="ISO8601")
    if stamp.hasnans:
        raise ValueError("it is blank")
    if stamp.tz is not None and index.tz is None:
        raise ValueError("the data has no time zone")
    return int(ticks(stamp)[0])
