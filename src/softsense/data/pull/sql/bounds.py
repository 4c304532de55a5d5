"""The forms in which a query may want :start and :end. Each errs on the side of asking for too much."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from typing import Literal, TypeAlias

import pandas as pd

BoundsName: TypeAlias = Literal["datetime", "text", "unix", "unix-ms", "unix-us", "unix-ns"]
Bounds: TypeAlias = Callable[[pd.Timestamp, pd.Timestamp], dict[str, object]]

ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:(?P<gap>[T ])\d\d:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?P<zone>Z|UTC|[-+][\d:]+)?)?"
)
EPOCHS = {"unix": 10**9, "unix-ms": 10**6, "unix-us": 10**3, "unix-ns": 1}
_CLOCK_CHANGE, _DAY = timedelta(hours=3), timedelta(days=1)


def named(name: BoundsName, zone: tzinfo) -> Bounds:
    if name in EPOCHS:
        return partial(_epochs, EPOCHS[name])
    return partial(_datetimes, zone) if name == "datetime" else texts(zone, _DAY)


def texts(zone: tzinfo, margin: timedelta) -> Bounds:
    """Text is compared letter by letter, and a space sorts before a T. So the start is written short and
    with a space, and the end long and with a T, which takes in every spelling of the times between."""

    def bounds(start: pd.Timestamp, end: pd.Timestamp) -> dict[str, object]:
        first, last = _local(zone, start, -1) - margin, _local(zone, end, 1) + margin + timedelta(seconds=1)
        return {"start": f"{first:%Y-%m-%d %H:%M}".removesuffix(" 00:00"), "end": f"{last:%Y-%m-%dT%H:%M:%S}"}

    return bounds


def like(example: str, zone: tzinfo) -> Bounds:
    """Spelt as the table spells its times, for a query that looks for the last row before the start."""
    spelling = ISO.fullmatch(example)
    own = pd.Timestamp(example).tzinfo if spelling and spelling["zone"] else zone
    gap = (spelling and spelling["gap"]) or " "

    def bounds(start: pd.Timestamp, end: pd.Timestamp) -> dict[str, object]:
        first, last = (f"{time.tz_convert(own):%Y-%m-%d{gap}%H:%M:%S}" for time in (start, end))
        return {"start": first.removesuffix(":00").removesuffix(f"{gap}00:00"), "end": last}

    return bounds


def everything(start: pd.Timestamp, end: pd.Timestamp) -> dict[str, object]:
    """For SQLite's times that do not sort, such as 31.01.2025. To it, numbers < texts < blobs."""
    return {"start": -1e300, "end": b"\xff"}


def _epochs(unit: int, start: pd.Timestamp, end: pd.Timestamp) -> dict[str, object]:
    return {"start": start.value // unit, "end": -(-end.value // unit)}


def _datetimes(zone: tzinfo, start: pd.Timestamp, end: pd.Timestamp) -> dict[str, object]:
    return {"start": _local(zone, start, -1), "end": _local(zone, end.ceil("s"), 1)}


def _local(zone: tzinfo, time: pd.Timestamp, outward: int) -> datetime:
    """Near a change of the clocks, further out: both passes of the hour that repeats must come together."""
    moment = time.floor("us").to_pydatetime().astimezone(UTC)
    before, after = ((moment + way * _CLOCK_CHANGE).astimezone(zone).utcoffset() for way in (-1, 1))
    if before != after:
        moment += 2 * outward * _CLOCK_CHANGE
    return moment.astimezone(zone).replace(tzinfo=None)
