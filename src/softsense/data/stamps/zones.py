"""From local time to UTC, through the hours that the clocks skip and repeat."""

import re
from collections.abc import Iterator
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from softsense.arrays import Mask, Rows, Ticks
from softsense.data.stamps.clock import DAY, NEVER
from softsense.errors import InputError, suggest

_FIXED = re.compile(r"(?i)(?:utc|gmt)? ?([+-]) ?(0?\d|1[0-4])(?::?([0-5]\d))?")
_SORTED_SHARE = 0.75  # of the steps between rows, for file order to mean anything
_FEW_STEPS = 4  # below this, one row out of place would hide or reverse a tag's order


class Converted(NamedTuple):
    ticks: Ticks
    skipped: Mask
    repeated: Mask
    earliest: Ticks


def find_zone(name: str) -> tzinfo:
    if fixed := _FIXED.fullmatch(name.strip().replace("\u2212", "-")):
        sign, hours, minutes = fixed.groups()
        return timezone(timedelta(hours=int(hours), minutes=int(minutes or 0)) * (1 if sign == "+" else -1))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = sorted(available_timezones())
    typed = name.strip().replace(" ", "_").casefold()
    for zone in known:
        if zone.casefold() == typed:
            return ZoneInfo(zone)
    cities = [zone for zone in known if zone.casefold().endswith(f"/{typed}")]
    advice = f"Did you mean {cities[0]!r}?" if cities else suggest(name, known)
    raise InputError(f"--timezone {name!r} is not a time zone such as Europe/Berlin or UTC+1. {advice}")


def to_utc(local: Ticks, zone: tzinfo, groups: Ticks) -> Converted:
    """Convert stamps in file order. One that is skipped, or repeated and not settled, becomes `NEVER`."""
    index = pd.DatetimeIndex(local.view("datetime64[ns]"))
    summer, winter = (
        index.tz_localize(zone, ambiguous=np.full(len(local), dst), nonexistent="NaT")
        .to_numpy(dtype="datetime64[ns]")
        .view(np.int64)
        for dst in (True, False)
    )
    early, late = np.minimum(summer, winter), np.maximum(summer, winter)
    repeated = early != late
    ticks = np.where(repeated, NEVER, early)
    if repeated.any():
        by_group = np.argsort(groups, kind="stable")
        steps = _steps(local[by_group], repeated[by_group])
        usual = _direction(steps[np.diff(groups[by_group]) == 0])
        for rows in np.split(by_group, np.flatnonzero(np.diff(groups[by_group])) + 1):
            for first_pass, second_pass in _passes(rows, local, repeated, usual):
                ticks[first_pass], ticks[second_pass] = early[first_pass], late[second_pass]
    return Converted(ticks, early == NEVER, repeated, early)


def _passes(rows: Rows, local: Ticks, repeated: Mask, usual: int) -> Iterator[tuple[Rows, Rows]]:
    """One group's rows before and after each turn of the clocks that file order shows.

    A tag that is seldom stored shows no order of its own, and is taken to have the file's `usual` one.
    """
    if not repeated[rows].any():
        return
    steps = _steps(local[rows], repeated[rows])
    if usual and np.count_nonzero(steps) < _FEW_STEPS:
        direction = usual
    elif steps.any():
        direction = _direction(steps)
    else:
        within = np.sign(np.diff(local[rows]))
        direction = int(np.sign(within.sum())) if within.any() else 1
    if not direction:
        return
    rows = rows[::direction]
    inside = np.flatnonzero(repeated[rows])
    breaks = (np.diff(inside) > 1) | (np.abs(np.diff(local[rows[inside]])) > DAY)
    copies = _usual_copies(local[rows[~repeated[rows]]])
    for run in np.split(rows[inside], np.flatnonzero(breaks) + 1):
        if turn := _turn(local[run], copies):
            yield run[:turn], run[turn:]


def _steps(local: Ticks, repeated: Mask) -> Ticks:
    """The sign of each step between rows. One within the repeated hour says nothing, and is 0."""
    return np.where(repeated[1:] & repeated[:-1], 0, np.sign(np.diff(local)))


def _direction(steps: Ticks) -> int:
    """1 for oldest first, -1 for newest first, 0 for no order."""
    if not steps.any():
        return 0
    forward = float((steps[steps != 0] > 0).mean())
    return 1 if forward >= _SORTED_SHARE else -1 if 1 - forward >= _SORTED_SHARE else 0


def _usual_copies(local: Ticks) -> int:
    """How many rows share a stamp."""
    return int(np.median(np.unique(local, return_counts=True)[1])) if len(local) else 1


def _turn(run: Ticks, copies: int) -> int | None:
    """How many of a repeated hour's rows came before the clocks went back."""
    steps = np.diff(run)
    back = np.flatnonzero(steps < 0)
    if len(back) == 1:
        return int(back[0]) + 1
    # Hourly rows never step back: the hour's one stamp just comes twice as often as the others.
    return copies if not steps.any() and len(run) == 2 * copies else None
