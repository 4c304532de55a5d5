"""Lengths of time. A span is a whole number of rows (``8``) or a duration (``"90min"``)."""

import re
from collections.abc import Iterable
from datetime import timedelta
from numbers import Integral
from typing import Annotated, TypeAlias

import numpy as np
import pandas as pd
from pydantic import PlainSerializer, PlainValidator

from softsense.arrays import Ints, Mask, Ticks
from softsense.errors import InputError

Span: TypeAlias = int | pd.Timedelta
SpanLike: TypeAlias = int | str | timedelta

EARLIEST, LATEST = -(2**63), 2**63 - 1
_UNITS = {"d": 86_400 * 10**9, "h": 3_600 * 10**9, "min": 60 * 10**9, "s": 10**9, "ms": 10**6, "ns": 1}
_ROUND_UNITS = [ms * 10**6 for ms in (3_600_000, 60_000, 5_000, 1_000, 100, 10, 1)]
# How far the median step may lie from the period, as a share. Steady stamps 61 s apart mean 61 s.
_DRIFT, _JITTER = 0.0005, 0.02


def parse_span(given: object) -> Span:
    span: Span | None = None
    text = str(given).strip().lower()
    if isinstance(given, timedelta):
        span = pd.Timedelta(given)
    elif isinstance(given, Integral) and not isinstance(given, bool):
        span = int(given)
    elif re.fullmatch(r"\d+", text):
        span = int(text)
    elif re.fullmatch(r"(\d+(\.\d+)?\s*[a-z]+\s*)+", text):
        try:
            span = pd.Timedelta(re.sub(r"(?<![a-z])[dw](?![a-z])", lambda unit: unit[0].upper(), text))
        except (ValueError, OverflowError):
            span = None
    if span is None or not 0 <= length(span) < 2**62:
        raise InputError(
            f"{given!r} is not a length of time. Give whole rows (8) or a duration (30s, 90min, 2h, 1d)."
        )
    return span if length(span) else 0


def format_span(span: Span) -> int | str:
    """The shortest form that `parse_span` reads back."""
    if isinstance(span, int):
        return span
    unit = next(unit for unit, size in _UNITS.items() if span.value % size == 0)
    return f"{span.value // _UNITS[unit]}{unit}"


SpanField = Annotated[Span, PlainValidator(parse_span), PlainSerializer(format_span)]


def length(span: Span) -> int:
    """Rows, or nanoseconds."""
    return span if isinstance(span, int) else span.value


def in_ticks(span: Span, step: Span) -> int:
    """A span on the clock of a table whose rows are `step` apart."""
    if isinstance(span, int):
        if span * length(step) >= 2**62:
            raise InputError(
                f"{span:,} rows of {format_span(step)} are too long a time. Give a shorter span."
            )
        return span * length(step)
    if isinstance(step, int):
        raise InputError(
            f"The data has no times, so {format_span(span)} has no meaning. Give a number of rows instead."
        )
    return span.value


def ticks(index: pd.Index) -> Ints:
    """A table's clock: nanoseconds since 1970, or its row numbers."""
    if isinstance(index, pd.DatetimeIndex):
        return index.as_unit("ns").to_numpy(dtype="datetime64[ns]").view(np.int64)
    if not pd.api.types.is_integer_dtype(index.dtype) and len(index):
        raise InputError("The table's index must hold times or row numbers. Use table.set_index('time').")
    return index.to_numpy(dtype=np.int64)


def usual_step(index: pd.Index) -> Span:
    """The median distance between rows, or the round period that jitter or a drifting clock hides in it."""
    distances = np.diff(ticks(index))
    distances = distances[distances > 0]
    timed = isinstance(index, pd.DatetimeIndex)
    if not len(distances):
        return pd.Timedelta(minutes=1) if timed else 1
    step = int(np.quantile(distances, 0.5, method="lower"))
    if not timed:
        return step
    steady = np.mean(distances[np.abs(distances - step) < step / 4] == step) >= 0.9
    slack = step * (_DRIFT if steady else _JITTER)
    rounded = (round(step / unit) * unit for unit in _ROUND_UNITS)
    return pd.Timedelta(next((period for period in rounded if abs(period - step) <= slack), step))


def within(clock: Ticks, periods: Iterable[tuple[int, int]]) -> Mask:
    """Both ends belong to a period."""
    firsts, lasts = np.sort(np.array(list(periods), np.int64).reshape(-1, 2), axis=0).T
    return np.asarray(firsts.searchsorted(clock, side="right") > lasts.searchsorted(clock))
