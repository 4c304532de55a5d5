"""Time that runs backwards inside a day: a shift's date, or midnight under the old one."""

import re
from typing import NamedTuple

import numpy as np

from softsense.arrays import Mask, Ticks
from softsense.data.stamps.clock import DAY, HOUR, MINUTE
from softsense.errors import InputError

_NOON = 12 * HOUR
_AS_WRITTEN = "--day-starts 00:00 takes the dates as written"


class Turned(NamedTuple):
    ticks: Ticks
    note: str


def on_calendar_days(ticks: Ticks, groups: Ticks, day_starts: str | None, where: str) -> Turned | None:
    """Local stamps in file order. None if they stand as they are."""
    if day_starts is not None:
        start, clock = _time_of_day(day_starts), ticks % DAY
        shift = (clock < start) * DAY if start <= _NOON else (clock >= start) * -DAY
        return Turned(ticks + shift, f"The day of a date starts at {day_starts}.") if start else None
    steps = np.diff(ticks)
    if (steps >= 0).all() or (steps <= 0).all():
        return None
    order = np.argsort(groups, kind="stable")
    same = np.diff(groups[order]) == 0
    days, steps = np.sign(np.diff(ticks[order] // DAY))[same], np.sign(np.diff(ticks[order]))[same]
    if (days.sum() or steps.sum()) < 0:
        order, same = order[::-1], same[::-1]
    turned = _Turns(ticks[order], same).resolved(where)
    return turned and Turned(turned.ticks[np.argsort(order)], turned.note)


class _Turns:
    """Stamps in the order of writing. `same` says whether each follows one of its own tag."""

    def __init__(self, ticks: Ticks, same: Mask) -> None:
        self.ticks, self.same, self.clock = ticks, same, ticks % DAY
        days = np.diff(ticks // DAY)
        self.one_day = same & (days == 0)
        # The hour that repeats in autumn is not a turn.
        self.turns = self.one_day & (np.diff(ticks) < -HOUR)
        self.dates_in_order = 20 * np.count_nonzero(same & (days < 0)) <= np.count_nonzero(same & (days > 0))

    def resolved(self, where: str) -> Turned | None:
        if not self.turns.any() or not self.dates_in_order:
            return None
        first = self._shown(int(self.turns.argmax()))
        before, after = self.clock[:-1][self.turns], self.clock[1:][self.turns]
        hours = self.clock // HOUR
        if (
            hours.min() >= 1
            and hours.max() == 12
            and (before // HOUR >= 11).all()
            and (after < 3 * HOUR).all()
        ):
            raise InputError(
                f"{where}: the time turns back at {first}, as on a clock of twelve hours without AM and PM. "
                f"Export it with them, or in 24 hours. Otherwise, {_AS_WRITTEN}."
            )
        counts = np.append(0, np.cumsum(self.turns))
        late = counts > np.maximum.accumulate(np.where(np.append(True, ~self.one_day), counts, 0))
        latest = int(self.clock[late].max())
        overnight = np.median(after + DAY - before) <= _NOON
        early = self.clock <= latest
        if overnight and latest > _NOON and self._mends(early):
            raise InputError(
                f"{where}: the time turns back under one date, at {first}, and the date could be that of "
                f"either side of midnight. Give --day-starts, such as "
                f"{_shown_time(int(self.clock[~late].min()))}; {_AS_WRITTEN}."
            )
        for moved in filter(self._mends, (early, late) if overnight and latest <= _NOON else ()):
            return Turned(
                self.ticks + moved * DAY,
                f"the time turns back under one date, first at {first}. {moved.sum()} rows up to "
                f"{_shown_time(latest)} were moved to the next day, as after a night shift. {_AS_WRITTEN}.",
            )
        return Turned(
            self.ticks,
            f"the time turns back under one date {self.turns.sum()} times, first at {first}, and the rows "
            "were put in order as dated. If the dates are those of shifts, give --day-starts 06:00 or so.",
        )

    def _mends(self, moved: Mask) -> bool:
        """Whether the file is then in order, with no more stamps shared than before."""
        was, steps = np.diff(self.ticks)[self.same], np.diff(self.ticks + moved * DAY)[self.same]
        backwards, shared = np.count_nonzero(steps < -HOUR), np.count_nonzero((steps == 0) & (was != 0))
        return bool(10 * (backwards + shared) < self.turns.sum())

    def _shown(self, turn: int) -> str:
        day = np.datetime64(int(self.ticks[turn]), "ns").astype("datetime64[D]")
        return f"{day} {_shown_time(int(self.clock[turn]))} to {_shown_time(int(self.clock[turn + 1]))}"


def _shown_time(clock: int) -> str:
    return f"{clock // HOUR:02}:{clock % HOUR // MINUTE:02}"


def _time_of_day(text: str) -> int:
    found = re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d))?", text.strip())
    if found is None:
        raise InputError(
            f"--day-starts {text!r} is not a time of day. Write it like '06:00', with quotes in YAML."
        )
    return int(found[1]) * HOUR + int(found[2] or 0) * MINUTE
