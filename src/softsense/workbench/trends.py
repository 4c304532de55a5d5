"""Trends that are thinned for the window on show, so that zooming brings the detail."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Ticks
from softsense.data.cleaning.survey import stretches
from softsense.data.spans import length, ticks, usual_step
from softsense.errors import InputError
from softsense.report.charts import Json, axis, points, trace
from softsense.report.thinning import extremes, one_a_bucket

# About the pixels across a trend. Each keeps its least and its greatest value.
BUCKETS = 800
# No line is drawn across more missing rows than these.
GAP_ROWS = 10


@dataclass(frozen=True, eq=False)
class Window:
    """The ticks from `start` to `end` of a table with this `index`."""

    index: pd.Index
    start: int
    end: int

    @classmethod
    def of(cls, index: pd.Index, start: str | None, end: str | None) -> Self:
        """From a chart's own coordinates. It never reaches far beyond the table."""
        first, last = ticks(index[[0, -1]]).tolist()
        margin = max((last - first) // 200, 1)
        low, high = (
            (tick_of(start, index), tick_of(end, index)) if start and end else (first - margin, last + margin)
        )
        width = min(max(high - low, 4 * length(usual_step(index[:1000]))), last - first + 2 * margin)
        low = min(max((low + high - width) // 2, first - margin), last + margin - width)
        return cls(index, low, low + width)

    @property
    def rows(self) -> slice:
        """With one more on either side, so that lines reach the edges."""
        first, stop = self.index.searchsorted(self.times(np.array([self.start, self.end]))).tolist()
        return slice(max(first - 1, 0), stop + 1)

    def times(self, at: Ticks) -> pd.Index:
        if not isinstance(self.index, pd.DatetimeIndex):
            return pd.Index(at)
        return pd.to_datetime(at, utc=True).tz_convert(self.index.tz)

    def axis(self, **more: object) -> Json:
        timed, ends = isinstance(self.index, pd.DatetimeIndex), self.times(np.array([self.start, self.end]))
        zone = getattr(self.index, "tz", None)
        title, kind = (str(zone or ""), "date") if timed else ("row", "linear")
        return axis(title, type=kind, range=points(ends), zeroline=False, **more)

    def lines(
        self, name: str, values: Floats, colour: str, dash: str = "solid", **style: object
    ) -> list[Json]:
        """A line that breaks where values or rows are missing, and a dot for each value that stands alone."""
        clock, values = ticks(self.index[self.rows]), values[self.rows]
        before = one_a_bucket(np.diff(clock) > GAP_ROWS * length(usual_step(self.index[:1000])))
        kept = np.union1d(extremes(values, buckets=BUCKETS), [0, *before, *(before + 1)])
        order = np.argsort(np.concatenate([kept, before]), kind="stable")
        x = self.times(clock[np.concatenate([kept, before])[order]])
        y = np.concatenate([values[kept], np.full(len(before), np.nan)])[order]
        present = np.pad(np.isfinite(y), 1)
        alone = present[1:-1] & ~present[:-2] & ~present[2:]
        line = {"color": colour, "width": 1.2, "dash": dash, "simplify": False}
        lone = {"mode": "markers", "marker": {"color": colour, "size": 3}, "showlegend": False}
        return [
            trace(name, x, y, mode="lines", line=line, **style),
            trace(name, x[alone], y[alone], **style | lone),
        ]

    def marks(self, name: str, sampled: Ticks, values: Floats, marker: Json, **style: object) -> Json:
        """Samples, each with its time as a study file would name it."""
        own = np.flatnonzero((sampled >= self.start) & (sampled <= self.end))
        own = own[extremes(values[own], buckets=BUCKETS // 2)]
        times, size = self.times(sampled[own]), 7 if len(own) < 300 else 4
        named = [time_text(time) for time in times]
        return trace(
            name,
            times,
            values[own],
            mode="markers",
            marker={"size": size} | marker,
            customdata=named,
            hoverinfo="x+y",
            **style,
        )

    def shade(self, name: str, marked: Mask, colour: str, hatch: str = "") -> Json:
        """Over the whole height of the axis `y`, and at least a pixel wide."""
        clock, marked = ticks(self.index[self.rows]), marked[self.rows]
        least = max((self.end - self.start) / BUCKETS, length(usual_step(self.index[:1000]))) / 2
        ends = np.array([(clock[one.start], clock[one.stop - 1]) for one in stretches(marked)], np.int64)
        firsts, lasts = ends.reshape(-1, 2).T
        apart = firsts[1:] - lasts[:-1] > 2 * least
        firsts, lasts = (
            np.delete(firsts, np.flatnonzero(~apart) + 1),
            np.delete(lasts, np.flatnonzero(~apart)),
        )
        corners = np.column_stack([firsts - least] * 2 + [lasts + least] * 3).ravel()
        timed = isinstance(self.index, pd.DatetimeIndex)
        x = points(self.times(corners.astype(np.int64) // 10**6 * 10**6) if timed else corners)
        pattern = {"shape": hatch, "fgcolor": colour, "bgcolor": f"{colour}22", "size": 10, "solidity": 0.05}
        look = {"mode": "none", "fill": "toself", "fillcolor": f"{colour}22", "fillpattern": pattern}
        return {
            "name": name,
            "x": x,
            "y": [0, 1, 1, 0, None] * len(firsts),
            "showlegend": True,
            "hoverinfo": "skip",
        } | look


def tick_of(text: str, index: pd.Index) -> int:
    try:
        return int(pd.Timestamp(text).value) if isinstance(index, pd.DatetimeIndex) else round(float(text))
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{text!r} is no time of this data. Write it like {time_text(index[0])!r}."
        ) from error


def time_text(time: pd.Timestamp | int) -> str:
    """A time with a zone is in UTC, as a study file takes one without."""
    if not isinstance(time, pd.Timestamp):
        return str(time)
    text = (time.tz_convert(None) if time.tz else time).isoformat(" ")
    return text.removesuffix(":00")
