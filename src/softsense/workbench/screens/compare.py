"""The Compare screen: a name's versions, two of them on one trend, and the champion rule.

MLflow is slow to load, so only the functions that need it import it.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from flask import Blueprint, Response, jsonify, redirect, request
from werkzeug import Response as Redirect

from softsense.data.sources import Sources
from softsense.data.spans import ticks
from softsense.errors import InputError
from softsense.models.evaluation.comparison import FEWEST_TO_COMPARE
from softsense.models.figures import in_unit
from softsense.registry.location import store_exists
from softsense.registry.version import CHALLENGER, CHAMPION, Version
from softsense.report.blocks import Verdict
from softsense.report.charts import axis, limit_lines
from softsense.report.plots import AMBER, BLUE, ORANGE
from softsense.report.summary import Summary, Table
from softsense.workbench.bench import the_bench, the_desk
from softsense.workbench.desk import stamps
from softsense.workbench.folder import STORE, data_files, inside
from softsense.workbench.pages import done, in_words, noting, screen_page
from softsense.workbench.screens.data import possible_targets
from softsense.workbench.trends import Window

if TYPE_CHECKING:
    from softsense.pipelines.inspection.side_by_side import SideBySide

routes = Blueprint("compare", __name__)


@routes.get("/compare")
def screen() -> str:
    desk, target, data, versions, pair, found = the_desk(), None, None, [], None, None
    with noting() as trouble:
        if study := desk.draft:
            target = desk.target(study)
            with noting():
                data = desk.data(study)
        versions = _versions() if target else []
        if versions[1:]:
            found = _side_by_side(pair := _pair(versions))
    return screen_page(
        "compare",
        target=target,
        targets=possible_targets(data),
        versions=versions,
        pair=pair,
        files=data_files(),
        chosen={role: request.args.get(role, "") for role in ("history", "lab")},
        verdict=found and _verdict(found),
        errors=found and _errors(found),
        remarks=found.remarks if found else [],
        trouble=trouble.message,
    )


@routes.get("/compared")
def trend() -> Response:
    found = _side_by_side((request.args["first"], request.args["second"]))
    index, lab = found.sides[0].estimates.index, found.lab
    window = Window.of(index, request.args.get("start"), request.args.get("end"))
    traces = [window.shade("neither saw this", ticks(index) > found.seen_until, AMBER)]
    for side, colour, dash in zip(found.sides, (BLUE, ORANGE), ("solid", "dot"), strict=True):
        traces += window.lines(f"version {side.version}", side.estimates.to_numpy(), colour, dash, yaxis="y2")
    traces.append(window.marks("lab", lab.sampled, lab.values, {"color": "#1c2733"}, yaxis="y2"))
    traces += [
        one | {"yaxis": "y2"}
        for one in limit_lines(found.spec.limits_near(lab.values) if found.spec else [], window.ends)
    ]
    y = axis(in_unit(found.target, found.unit), fixedrange=True, zeroline=False)
    return jsonify(figure=window.figure(traces, "y2", 300, yaxis2=y))


@routes.post("/promote")
def promote() -> Response:
    from softsense.pipelines.upkeep import promotion

    force = request.form.get("force", "").strip() or None
    return _told(promotion.promote(_name(), _sources(), force, _numbered(request.form["second"])))


@routes.post("/roll-back")
def roll_back() -> Response:
    from softsense.pipelines.upkeep import promotion

    return _told(promotion.roll_back(_name()))


@routes.get("/run/<int:version>")
def run(version: int) -> Redirect:
    from softsense.registry.opening import open_registry

    with the_bench().turns:
        name, number = _name(), _numbered(str(version))
        with open_registry(Path(), name) as registry:
            page = registry.run_page(name, number)
    return redirect(the_bench().mlflow.address() + page)


def _name() -> str:
    desk = the_desk()
    if (target := desk.spelt_target(study := desk.study)) is None:
        raise InputError("Choose what the sensor is to estimate.")
    inside(STORE)
    return study.model_name(target)


def _versions() -> list[Version]:
    if not store_exists(Path()):
        return []
    from softsense.registry.opening import open_registry

    with open_registry(Path(), name := _name()) as registry:
        return registry.versions(name)


def _numbered(number: str) -> str:
    if number not in (version.number for version in _versions()):
        raise InputError(f"{_name()!r} has no version {number!r}. Reload the page.")
    return number


def _pair(versions: list[Version]) -> tuple[str, str]:
    """Unless others are asked for: the champion, and its challenger or else the newest."""
    numbers, held = [version.number for version in versions], {one.alias: one.number for one in versions}
    asked = {key: number for key in ("first", "second") if (number := request.args.get(key)) in numbers}
    first = asked.get("first") or held.get(CHAMPION) or numbers[1]
    others = [number for number in (held.get(CHALLENGER), *numbers) if number and number != first]
    return first, asked.get("second") or others[0]


def _sources() -> Sources:
    """Files that are named are read as the sensor's own were, as by `softsense promote`."""
    history, lab = (request.values.get(role) for role in ("history", "lab"))
    own = the_desk().sources(the_desk().study)
    files = {"lab": inside(Path(lab))} if lab else {}
    if history:
        return Sources(history=(inside(Path(history)),), lab=files.get("lab", own.lab))
    return own.model_copy(update=files)


def _side_by_side(pair: tuple[str, str]) -> "SideBySide":
    from softsense.pipelines.inspection.side_by_side import SideBySide

    name, sources = _name(), _sources()
    key = name, pair, sources, stamps(file for file in sources.files if file.exists())
    return the_desk().kept("side by side", key, lambda: SideBySide.of(name, pair, sources))


def _verdict(found: "SideBySide") -> Verdict:
    count = scores.samples if (scores := found.sides[0].scores) else 0
    if count < FEWEST_TO_COMPARE:
        remedy = "Choose newer files, or exclude the last period on the Data screen and fit both without it."
        return Verdict(
            "neutral",
            f"Cannot tell: {count} lab samples are new to both, and {FEWEST_TO_COMPARE} are needed.",
            remedy,
        )
    for side, other in (found.sides, found.sides[::-1]):
        if side.better:
            return Verdict("good", f"Version {side.version} is clearly better than version {other.version}.")
    return Verdict("fair", "Neither version is shown to be better.")


def _errors(found: "SideBySide") -> Table | None:
    rows = [
        [
            f"version {side.version}",
            f"{own.rmse:.4g}",
            f"{own.bias:+.3g}",
            f"{own.coverage:.0%}",
            side.unanswered,
        ]
        for side in found.sides
        if (own := side.scores)
    ]
    if (scores := found.sides[0].scores) is None:
        return None
    columns = [
        "",
        in_unit("RMSE", found.unit),
        in_unit("bias", found.unit),
        "in its interval",
        "no estimate",
    ]
    return Table(f"On {scores.samples:,} lab samples that neither was fitted on", columns, rows)


def _told(summary: Summary) -> Response:
    """The pair stays on show, whichever is champion now."""
    pair = {key: request.form.get(key, "") for key in ("first", "second")}
    return done(in_words(summary), **pair)
