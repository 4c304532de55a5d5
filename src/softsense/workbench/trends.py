"""Trends that are thinned for the window on show, so that zooming brings the detail."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Ticks
from softsense.data.cleaning.survey import stretches
from softsense.data.spans import length, ticks, usual_step
from softsense.errors import InputError
from softsense.report.charts import Json, axis, figure, literal, points, trace
from softsense.report.thinning import extremes, one_a_bucket

# About the pixels across a trend. Each keeps its least and its greatest value.
BUCKETS = 800
# No line is drawn across more missing rows than these.
GAP_ROWS = 10


@dataclass(frozen=True, eq=False)
class Window:
    """The ticks from `start` to `end` of a table with this `index`, whose rows are usually `step` apart."""

    index: pd.Index
    start: int
    end: int
    step: int

    @classmethod
    def of(cls, index: pd.Index, start: str | None, end: str | None) -> Self:
        """From a chart's own coordinates. It never reaches far beyond the table."""
        first, last = ticks(index[[0, -1]]).tolist()
        margin, step = max((last - first) // 200, 1), length(usual_step(index[:1000]))
        low, high = (
            (tick_of(start, index), tick_of(end, index)) if start and end else (first - margin, last + margin)
        )
        width = min(max(high - low, 4 * step), last - first + 2 * margin)
        low = min(max((low + high - width) // 2, first - margin), last + margin - width)
        return cls(index, low, low + width, step)

    @property
    def ends(self) -> pd.Index:
        return self.times(np.array([self.start, self.end]))

    @property
    def rows(self) -> slice:
        """With one more on either side, so that lines reach the edges."""
        first, stop = self.index.searchsorted(self.ends).tolist()
        return slice(max(first - 1, 0), stop + 1)

    def times(self, at: Ticks) -> pd.Index:
        if not isinstance(self.index, pd.DatetimeIndex):
            return pd.Index(at)
        return pd.to_datetime(at, utc=True).tz_convert(self.index.tz)

    def figure(self, traces: list[Json], lowest: str, height: int, **layout: object) -> Json:
        """The axis `y` lies behind all the panels, for the shading. The times stand below the `lowest`."""
        timed, zone = isinstance(self.index, pd.DatetimeIndex), getattr(self.index, "tz", None)
        title, kind = (str(zone or ""), "date") if timed else ("row", "linear")
        x = axis(title, type=kind, range=points(self.ends), zeroline=False, anchor=lowest)
        behind = {"range": [0, 1], "visible": False, "fixedrange": True}
        return figure(traces, x, behind, height, plot_bgcolor="rgba(0,0,0,0)", **layout)

    def lines(
        self, name: str, values: Floats, colour: str, dash: str = "solid", **style: object
    ) -> list[Json]:
        """A line that breaks where values or rows are missing, and a dot for each value that stands alone."""
        clock, values = ticks(self.index[self.rows]), values[self.rows]
        before = one_a_bucket(np.diff(clock) > GAP_ROWS * self.step)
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
        least = max((self.end - self.start) / BUCKETS, self.step) / 2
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


def state_ticks(states: Mapping[str, float]) -> Json:
    """For an axis, the words in place of their numbers; nothing for a tag without states."""
    return {"tickvals": [*states.values()], "ticktext": [*map(literal, states)]} if states else {}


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
