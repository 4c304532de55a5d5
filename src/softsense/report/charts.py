"""Plotly figures as plain JSON, in one style. Every label passes through `literal`."""

import html
import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from softsense.report.plots import COLOURS, GREY, RED
from softsense.report.thinning import extremes

Json = dict[str, Any]
DOTTED = {"color": GREY, "width": 1, "dash": "dot"}


def literal(text: str) -> str:
    """Plotly reads labels as HTML; a tag's name is not."""
    return html.escape(text, quote=False)


def points(values: ArrayLike | pd.Index) -> list[Any]:
    """Times as the plant's clock showed them, and numbers to the digits that can show. A blank is null."""
    if isinstance(values, pd.DatetimeIndex):
        clock = values.tz_localize(None).to_numpy()
        return list(np.datetime_as_string(clock, "ms" if values.microsecond.any() else "s").tolist())
    numbers = np.asarray(values, np.float64)
    finite = numbers[np.isfinite(numbers)]
    # The middle half sets the digits, so that one wild value does not flatten the rest.
    if len(finite) and (spread := np.ptp(np.quantile(finite, [0.25, 0.75]))) > 1e-100:
        numbers = numbers.round(max(5 - math.floor(math.log10(spread)), 0))
    return [number if math.isfinite(number) else None for number in numbers.tolist()]


def trace(name: str, x: ArrayLike | pd.Index, y: ArrayLike, **style: Any) -> Json:
    return {"name": literal(name), "x": points(x), "y": points(y), "hoverlabel": {"namelength": -1}} | style


def line(name: str, x: ArrayLike | pd.Index, y: ArrayLike, colour: str, **style: Any) -> Json:
    return trace(name, x, y, mode="lines", line={"color": colour, "width": 1.5} | style)


def dots(name: str, x: ArrayLike | pd.Index, y: ArrayLike, colour: str, **style: Any) -> Json:
    size = 5 if np.size(y) < 600 else 3
    return trace(name, x, y, mode="markers", marker={"color": colour, "size": size, "opacity": 0.75} | style)


def limit_lines(limits: list[float], ends: ArrayLike | pd.Index, upright: bool = False) -> list[Json]:
    """A specification's limits from end to end, as one entry of the legend."""
    pairs = [([limit] * 2, ends) if upright else (ends, [limit] * 2) for limit in limits]
    return [
        line("specification", x, np.asarray(y), RED, dash="dash", width=1.2)
        | {"legendgroup": "specification", "showlegend": not (at or upright)}
        for at, (x, y) in enumerate(pairs)
    ]


def axis(title: str, **more: Any) -> Json:
    style = {"gridcolor": "#e9edf1", "zerolinecolor": "#b8c2cc", "automargin": True, "exponentformat": "e"}
    return {"title": {"text": literal(title), "standoff": 8}, "minexponent": 5} | style | more


def figure(traces: list[Json], x: Json, y: Json, height: int = 320, **more: Any) -> Json:
    layout = {
        "height": height,
        "margin": {"l": 60, "r": 12, "t": 28, "b": 40},
        "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "color": "#1c2733"},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "xaxis": x,
        "yaxis": y,
    }
    return {"data": traces, "layout": layout | more}


def trends(
    runs: Mapping[str, pd.Series], x: str, y: str, setpoint: pd.Series | None = None, **y_axis: Any
) -> Json:
    """A thinned line for each run, against its index."""

    def thinned(name: str, run: pd.Series, colour: str, **style: Any) -> Json:
        kept = run.iloc[extremes(run)]
        return line(name, kept.index, kept, colour, **style)

    traces = [
        thinned(name, run, colour, dash="solid" if at < len(COLOURS) else "dash")
        for at, ((name, run), colour) in enumerate(zip(runs.items(), cycle(COLOURS)))
    ]
    if setpoint is not None:
        traces.append(thinned("set point", setpoint, GREY, **DOTTED))
    return figure(traces, axis(x), axis(y, **y_axis), showlegend=True)


def runs_of(table: pd.DataFrame, by: str, x: str, y: str) -> dict[str, pd.Series]:
    return {str(name): run.set_index(x)[y] for name, run in table.groupby(by, sort=False)}


def range_of(values: pd.Series, room: float = 0.15) -> list[float] | None:
    """An axis range that shows these values, for a chart on which others have run away."""
    low, high = float(values.min()), float(values.max())
    return [low - room * (high - low), high + room * (high - low)] if 0 < high - low < math.inf else None
