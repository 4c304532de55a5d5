"""The Data screen's trends: the lab results above the tags, with what the fit will leave out."""

from collections.abc import Mapping

import pandas as pd

from softsense.arrays import Floats
from softsense.data.units import unit_of
from softsense.models.figures import in_unit
from softsense.pipelines.inspection.exploring import Exploration
from softsense.report.charts import Json, axis, literal
from softsense.report.plots import AMBER, BLUE, GREY, ORANGE, RED
from softsense.workbench.trends import Window, state_ticks

LEAST_PANEL_PX, TITLE_SHARE = 84, 0.2


def stack(found: Exploration, window: Window, tags: Mapping[str, Floats]) -> Json:
    """A shutdown's tag is always among the panels."""
    tags = {**tags, **{one.tag: found.values(one.tag) for one in found.shutdown}}
    names = [*filter(None, [found.target]), *tags]
    axes = [f"y{number + 2}" for number in range(len(names))]
    of_tag = dict(zip(tags, axes[len(names) - len(tags) :], strict=True))
    traces = [
        window.shade("excluded", found.excluded, ORANGE, "/"),
        window.shade("plant down", found.down, GREY, "\\"),
        *(_samples(found, window) if found.target else []),
    ]
    for tag, values in tags.items():
        traces += window.lines(tag, values, BLUE, yaxis=of_tag[tag], showlegend=False, hoverinfo="x+y")
    layout: Json = {"annotations": [], "shapes": _thresholds(found, of_tag)}
    for at, name in enumerate(names):
        top, bottom = 1 - (at + TITLE_SHARE) / len(names), 1 - (at + 1) / len(names)
        words = state_ticks(found.data.history.states.get(name, {}))
        layout[f"yaxis{at + 2}"] = axis(
            "", domain=[bottom, top], fixedrange=True, zeroline=False, nticks=4, **words
        )
        title = f"<b>{literal(in_unit(name, unit_of(name, found.data.units)))}</b>"
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append({"text": title, "showarrow": False, "borderpad": 0} | place)
    look = {
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "#fff"},
        "showlegend": True,
    }
    look["legend"] = {
        "orientation": "h",
        "x": 1,
        "xanchor": "right",
        "y": 1,
        "yanchor": "bottom",
        "itemclick": False,
    }
    return window.figure(traces, axes[-1] if axes else "y", LEAST_PANEL_PX * len(names) + 70, **layout | look)


def _samples(found: Exploration, window: Window) -> list[Json]:
    results, kept = found.results, found.samples
    every, used = (pd.MultiIndex.from_arrays([own.sampled, own.values]) for own in (results, kept))
    left_out = results[~every.isin(used)]
    cross = {"symbol": "x-thin", "line": {"color": RED, "width": 1.5}}
    return [
        window.marks("lab sample", kept.sampled, kept.values, {"color": "#1c2733"}, yaxis="y2"),
        window.marks("sample left out", left_out.sampled, left_out.values, cross, yaxis="y2"),
    ]


def _thresholds(found: Exploration, axes: Mapping[str, str]) -> list[Json]:
    """Lines that can be dragged. The page reads each one's rule from its name."""
    return [
        {
            "type": "line",
            "name": str(one),
            "xref": "paper",
            "yref": axes[one.tag],
            **{"x0": 0, "x1": 1, "y0": one.limit, "y1": one.limit},
            "line": {"color": AMBER, "width": 3, "dash": "dash"},
            "label": {
                "text": f"down {'below' if '<' in one.side else 'above'} {one.limit:g}",
                "textposition": "end",
            },
        }
        for one in found.shutdown
        if one.side != "="
    ]
