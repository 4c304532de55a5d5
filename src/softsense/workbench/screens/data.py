"""The Data screen: the files, the tags' trends, and how each tag moves with the target."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from flask import Blueprint, Response, jsonify, request

from softsense.data.plant import PlantData
from softsense.data.spans import format_span
from softsense.data.units import unit_of
from softsense.models.evaluation.relations import Relation
from softsense.models.figures import in_unit
from softsense.pipelines.inspection.exploring import Exploration
from softsense.report.blocks import Chart
from softsense.report.charts import axis, dots, figure, line
from softsense.report.plots import BLUE, ORANGE
from softsense.workbench.bench import the_desk
from softsense.workbench.pages import noting, screen_page
from softsense.workbench.questions import OPTIONS
from softsense.workbench.screens.files import Files, questions, readings
from softsense.workbench.screens.stack import stack
from softsense.workbench.trends import Window, time_text

routes = Blueprint("data", __name__)
FIRST_SHOWN, MOST_SHOWN = 4, 12


@dataclass(frozen=True)
class Ranked:
    """A row of the list of tags, in words."""

    tag: str
    correlation: str
    delay: str
    used: bool

    @classmethod
    def of(cls, found: Exploration, tag: str) -> Self:
        if (relation := found.relations[tag]) is None:
            return cls(tag, "", "", found.is_used(tag))
        correlation = f"{relation.correlation:+.2f}{'' if relation.beyond_chance else '?'}"
        # At the end of the search, a longer delay may be better still.
        more = "≥" if relation.lag >= 0.95 * (len(relation.by_lag) - 1) > 0 else ""
        return cls(tag, correlation, more + _delay(found, relation.lag), found.is_used(tag))


@dataclass(frozen=True)
class View:
    """The tags that are `shown` as trends, and the one in `focus` for the scatter plot."""

    found: Exploration
    ranked: list[Ranked]
    shown: list[str]
    focus: str | None
    charts: list[Chart]

    @classmethod
    def of(cls, found: Exploration) -> Self:
        ranked = [Ranked.of(found, tag) for tag in found.relations]
        drawable = [tag for tag in found.relations if found.is_known(found.calculated.get(tag))]
        asked = request.args.getlist("tag") if "chosen" in request.args else drawable[:FIRST_SHOWN]
        # A tag that was clicked on, or just calculated, gets a trend and the focus.
        added, kept = (
            [tag for tag in request.args.getlist(key) if tag in drawable] for key in ("look", "focus")
        )
        shown = [tag for tag in dict.fromkeys([*added, *asked]) if tag in drawable][:MOST_SHOWN]
        focus = next(iter([*added, *kept, *shown, *drawable]), None)
        relation = found.relations[focus] if focus else None
        return cls(found, ranked, shown, focus, _relation_charts(found, relation) if relation else [])

    @property
    def ends(self) -> list[str]:
        return [time_text(time) for time in self.found.data.history.ends]

    @property
    def new_threshold(self) -> str | None:
        """A shutdown rule on the tag in focus that marks no row yet, for the user to move."""
        found, tag = self.found, self.focus
        taken = [*found.calculated, *found.data.history.states, *(one.tag for one in found.shutdown)]
        if tag is None or tag in taken or not np.isfinite(values := found.values(tag)).any():
            return None
        least, most = np.nanmin(values), np.nanmax(values)
        step = 10 ** np.floor(np.log10((most - least or 1) / 50))
        return f"{tag}<{np.floor(least / step) * step:.12g}"


@routes.get("/data")
def screen() -> str:
    desk, study, data, view, files, asked = the_desk(), None, None, None, None, []
    with noting() as trouble:
        files = Files.of(desk.content)
        study = desk.draft
    if study:
        with noting() as reading:
            data = desk.data(study)
        asked = questions(study, data, reading.message)
    if study and data:
        with noting() as trouble:
            view = View.of(desk.exploration(study))
    return screen_page(
        "data",
        study=study,
        target=desk.target(study) if study else None,
        targets=possible_targets(data),
        files=files,
        summary=_summary(data) if data else "",
        readings=readings(data) if data else [],
        questions=asked,
        options=OPTIONS,
        view=view,
        most_shown=MOST_SHOWN,
        trouble=trouble.message,
    )


@routes.get("/trends")
def trends() -> Response:
    """`preview` is a formula that is not in the study yet."""
    desk, asked = the_desk(), request.args
    found = desk.exploration(desk.study)
    window = Window.of(found.table.index, asked.get("start"), asked.get("end"))
    tags = {tag: found.values(tag) for tag in asked.getlist("tag")[:MOST_SHOWN]}
    with noting() as trouble:
        if preview := asked.get("preview", "").strip():
            calculated = found.formulas((*found.options.calc, preview))
            name = list(calculated)[-1]
            tags = {f"{name} (not added yet)": found.values(name, calculated)} | tags
    return jsonify(figure=stack(found, window, tags), preview=trouble.message)


def possible_targets(data: PlantData | None) -> list[str]:
    return [tag for tag in data.targets if len(data.history.states.get(tag, {})) < 3] if data else []


def _summary(data: PlantData) -> str:
    (first, last), step = map(time_text, data.history.ends), format_span(data.history.step)
    period = f"from {first} to {last}, usually {step} apart" if isinstance(step, str) else "without times"
    lab = "" if data.lab is None else f"; {len(data.lab):,} lab results"
    return f"{len(data.history):,} rows of {len(data.history.columns)} tags {period}{lab}"


def _delay(found: Exploration, lag: int) -> str:
    span = format_span(lag * found.data.history.step)
    return "none" if not lag else span if isinstance(span, str) else f"{span} row{'s' if span > 1 else ''}"


def _relation_charts(found: Exploration, relation: Relation) -> list[Chart]:
    units, step = found.data.units, found.data.history.step
    earlier = f", {_delay(found, relation.lag)} earlier" if relation.lag else ""
    x = axis(in_unit(relation.tag, unit_of(relation.tag, units)) + earlier, zeroline=False)
    y = axis(in_unit(str(found.target), unit_of(str(found.target), units)), zeroline=False)
    small = {"margin": {"l": 40, "r": 8, "t": 6, "b": 34}, "showlegend": False}
    scatter = figure([dots("", relation.values, relation.results, BLUE)], x, y, 190, **small)
    caption = f"Correlation {relation.correlation:+.2f} on {len(relation.results):,} samples"
    charts = [Chart("", scatter, caption + ("." if relation.beyond_chance else ", which could be chance."))]
    if len(relation.by_lag) > 1:
        unit, size = ("rows", 1.0) if isinstance(step, int) else ("min", step.total_seconds() / 60)
        unit, size = ("h", size / 60) if unit == "min" and size * len(relation.by_lag) > 600 else (unit, size)
        curve = line("", np.arange(len(relation.by_lag)) * size, relation.by_lag, BLUE)
        best = dots("", [relation.lag * size], [relation.correlation], ORANGE, size=9)
        charts.append(
            Chart("", figure([curve, best], axis(f"delay, {unit}"), axis("correlation"), 120, **small))
        )
    return charts
