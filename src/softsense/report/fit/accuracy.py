"""A fit's estimates against the lab: over time, and sample by sample."""

import numpy as np
import pandas as pd

from softsense.data.spans import in_ticks, ticks
from softsense.models.evaluation.result import FitResult
from softsense.report.blocks import Chart, Section
from softsense.report.charts import DOTTED, Json, axis, dots, figure, limit_lines, line, points, trace
from softsense.report.plots import AMBER, BLUE, GREY, ORANGE, PINK, SKY
from softsense.report.thinning import extremes, one_a_bucket

MOST_DOTS = 3000
STATUSES = {
    "warmup": (SKY, "too soon after a start"),
    "degraded": (AMBER, "less certain, for lack of an input or of lab results"),
    "outside": (PINK, "inputs unlike the fitting data"),
    "bad": (ORANGE, "no estimate"),
}


def trend(fit: FitResult) -> Chart:
    table, lab = fit.estimates, fit.paired["lab"]
    rows = extremes(table["estimate"], table["low"], table["high"], buckets=1000)
    shown, lab = _broken_at_gaps(fit, rows), lab.iloc[extremes(lab, buckets=1000)]
    marks = _status_marks(table["status"])
    traces = [
        _band(shown),
        line("estimate", shown.index, shown["estimate"], BLUE, width=1.2),
        dots("lab", lab.index, lab, "#1c2733"),
        *limit_lines(_limits(fit), table.index[[0, -1]]),
        *marks,
    ]
    x = time_axis(table.index) | {"range": points(table.index[[0, -1]])}
    y = axis(fit.in_unit(fit.sensor.target), zeroline=False)
    layout = _held_out(fit)
    if marks:
        x["anchor"], y["domain"] = "y2", [0.05 * len(marks) + 0.03, 1]
        names = {"tickvals": list(range(len(marks))), "ticktext": [mark["name"] for mark in marks]}
        strip = {"domain": [0, 0.05 * len(marks)], "range": [-0.8, len(marks) - 0.5], "fixedrange": True}
        layout["yaxis2"] = axis("", zeroline=False, ticklabelstandoff=8, **names, **strip)
    return Chart("", figure(traces, x, y, 400, **layout), _caption(fit, thinned=len(rows) < len(table)))


def errors(fit: FitResult) -> Section:
    scored = (fit.paired if fit.held is None else fit.held.table).dropna(subset="estimate")
    if scored.empty:
        return Section("Errors", [])
    stride = -(-len(scored) // MOST_DOTS)
    scored, some = scored.iloc[::stride], f" One sample in {stride} is drawn." if stride > 1 else ""
    inside = scored["lab"].between(scored["low"], scored["high"])
    groups = [("within the interval", scored[inside], BLUE), ("beyond it", scored[~inside], ORANGE)]
    ends = [scored["lab"].min(), scored["lab"].max()]
    limits = _limits(fit)
    reach = [min(ends + limits), max(ends + limits)]
    parity = figure(
        [
            *(dots(name, part["lab"], part["estimate"], colour) for name, part, colour in groups),
            line("", ends, ends, GREY, **DOTTED) | {"showlegend": False, "hoverinfo": "skip"},
            *limit_lines(limits, reach),
            *limit_lines(limits, reach, upright=True),
        ],
        axis(fit.in_unit("lab"), zeroline=False),
        axis(fit.in_unit("estimate"), zeroline=False),
    )
    residuals = figure(
        [dots(name, part.index, part["lab"] - part["estimate"], colour) for name, part, colour in groups],
        time_axis(scored.index),
        axis(fit.in_unit("lab less estimate")),
    )
    return Section(
        "Errors on the fitting data" if fit.held is None else "Errors on the held-out time",
        [
            Chart("Parity", parity, f"A perfect sensor would lie on the dotted line.{some}", wide=False),
            Chart("Residuals", residuals, f"A long stay on one side of zero shows drift.{some}", wide=False),
        ],
    )


def _limits(fit: FitResult) -> list[float]:
    spec = fit.sensor.specification()
    return spec.limits_near(fit.paired["lab"].to_numpy()) if spec else []


def time_axis(index: pd.Index) -> Json:
    return axis("", type="date") if isinstance(index, pd.DatetimeIndex) else axis("row", zeroline=False)


def _broken_at_gaps(fit: FitResult, rows: np.ndarray) -> pd.DataFrame:
    """These rows, with a blank one wherever the history has none for long: no line may bridge that."""
    table, features = fit.estimates, fit.sensor.features
    gaps = np.diff(ticks(table.index)) > in_ticks(features.max_gap, features.step)
    before = one_a_bucket(gaps)
    rows = np.unique(np.concatenate([rows, before, before + 1]))
    columns = table[["estimate", "low", "high"]]
    return pd.concat([columns.iloc[rows], columns.iloc[before] * np.nan]).sort_index(kind="stable")


def _band(table: pd.DataFrame) -> Json:
    """An outline around each unbroken stretch; a fill between two lines would cross the gaps."""
    x, low, high = points(table.index), points(table["low"]), points(table["high"])
    edges = np.flatnonzero(np.diff(np.isfinite(table["low"].to_numpy()), prepend=False, append=False))
    outline: Json = {"x": [], "y": []}
    for start, end in edges.reshape(-1, 2):
        outline["x"] += [*x[start:end], *reversed(x[start:end]), None]
        outline["y"] += [*high[start:end], *reversed(low[start:end]), None]
    style = {"mode": "none", "fill": "toself", "fillcolor": "rgba(0,114,178,0.18)", "hoverinfo": "skip"}
    return {"name": "95% interval"} | outline | style


def _status_marks(status: pd.Series) -> list[Json]:
    marks: list[Json] = []
    for name, (colour, _) in STATUSES.items():
        if len(rows := one_a_bucket((status == name).to_numpy())):
            marker = {"symbol": "line-ns-open", "color": colour, "size": 9, "line": {"width": 2}}
            style = {"mode": "markers", "yaxis": "y2", "showlegend": False, "hoverinfo": "x+name"}
            marks.append(trace(name, status.index[rows], [len(marks)] * len(rows), marker=marker, **style))
    return marks


def _held_out(fit: FitResult) -> Json:
    if fit.held is None:
        return {}
    index = fit.estimates.index
    start, end = points(index[[index.searchsorted(fit.held.table.index[0]), -1]])
    shade = {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    label = {"text": "held out", "textposition": "top left", "font": {"color": "#7a5600"}}
    return {"shapes": [shade | {"fillcolor": "rgba(230,159,0,0.11)", "line": {"width": 0}, "label": label}]}


def _caption(fit: FitResult, thinned: bool) -> str:
    table = fit.estimates
    if fit.held is not None:
        words = (
            "The estimates come from a model fitted only on the time before the shaded part, so that part is "
            "the test. The saved sensor was then fitted on all the data."
        )
    else:
        words = "The sensor was fitted on these lab values, so it will do worse on new ones."
    if len(table) < len(fit.observations.history):
        words += f" Only the last {len(table):,} rows are drawn."
    shares = table["status"].value_counts(normalize=True)
    flagged = [
        f"{shares[name]:.2%} {name} ({why})" for name, (_, why) in STATUSES.items() if shares.get(name)
    ]
    words += " Rows: " + ", ".join([f"{shares.get('ok', 0):.2%} ok", *flagged]) + "."
    return f"{words} Each short stretch is drawn by its least and greatest values." if thinned else words
