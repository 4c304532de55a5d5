"""The Fit screen's settings."""

from dataclasses import dataclass
from typing import Self, get_args

from flask import Blueprint, Response, request

from softsense.data.spans import format_span, parse_span
from softsense.data.tags import has_tag
from softsense.models.options import Method
from softsense.models.search.bounds import Bound
from softsense.models.spec import parse_spec
from softsense.pipelines.inspection.exploring import Exploration
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.workbench.bench import the_desk
from softsense.workbench.editing.settings import replaced
from softsense.workbench.pages import done

routes = Blueprint("options", __name__)
SIGNS = {"": "either way", ">0": "rises", "<0": "falls"}
ROW_DELAYS = ["0", "1", "2", "3", "4", "6", "8", "12", "24"]
TIME_DELAYS = ["0", "10min", "20min", "30min", "1h", "90min", "2h", "3h", "4h", "6h", "8h", "12h", "1d"]


@dataclass(frozen=True)
class Choice:
    """A list to pick from, by value. It always holds the present one."""

    value: str
    labels: dict[str, str]

    @classmethod
    def of(cls, value: object, labels: dict[str, str]) -> Self:
        text = "" if value is None else str(value)
        return cls(text, labels | {text: labels.get(text, text)})


@dataclass(frozen=True)
class Settings:
    found: Exploration
    lab_delay: Choice
    spec: str
    methods: Choice
    terms: Choice
    holdout: Choice
    grade: Choice
    signs: dict[str, Choice]

    @classmethod
    def of(cls, study: SensorStudy, found: Exploration) -> Self:
        options, methods = study.options_for(found.target or ""), study.methods_tried
        delays = {rows: f"{rows} rows" for rows in ROW_DELAYS} | {"0": "at once", "1": "1 row"}
        if not isinstance(found.data.history.step, int):
            delays = {span: span for span in TIME_DELAYS} | {"0": "at once"}
        has_times = found.data.results is not None and bool(found.data.results["known"].notna().any())
        unset = "the file's result times" if has_times else "never read lab values"
        specs = sorted(options.spec, key=lambda text: not parse_spec(text)[0])
        return cls(
            found,
            Choice.of(
                None if study.lab_delay is None else format_span(study.lab_delay), {"": unset} | delays
            ),
            str(parse_spec(specs[0])[1]) if specs else "",
            Choice.of(" or ".join(methods), {method: method for method in get_args(Method)}),
            Choice.of(options.terms, {"": "no limit"} | {str(count): str(count) for count in range(1, 13)}),
            Choice.of(
                study.holdout, {f"0.{tenths}": f"{tenths}0%" for tenths in range(1, 6)} | {"0.0": "none"}
            ),
            Choice.of(options.grade, {"": "none"} | {tag: tag for tag in found.possible_grades}),
            {tag: Choice.of(_bound(options.gain, tag), SIGNS) for tag in found.tags if found.is_used(tag)},
        )


@routes.post("/set/<any(lab_delay, spec, methods, terms, holdout, grade):name>")
def choose(name: str) -> Response:
    desk, text = the_desk(), request.form["value"].strip()
    study, label = desk.study, f"{name.replace('_', ' ').capitalize()}: {text or 'none'}"
    match name:
        case "lab_delay":
            desk.change(label, {name: format_span(parse_span(text)) if text else None})
        case "methods":
            desk.change(label, {name: text.split(" or ")})
        case "terms":
            desk.change(label, {"fit.terms": _number(text)})
        case "holdout":
            desk.change(label, {name: _number(text)})
        case "grade":
            desk.change(label, {"fit.grade": text or None})
        case "spec":
            desk.change(label, {"fit.spec": _specs(study, desk.target(study) or "", text)})
    return done()


@routes.post("/sign")
def sign() -> Response:
    desk, tag, bound = the_desk(), request.form["tag"], request.form["value"]
    bounds = replaced(
        desk.study.fit.gain, lambda text: has_tag(Bound.parse(text).tag, [tag]), bound and tag + bound
    )
    desk.change(f"Sign of {tag}: {SIGNS.get(bound, bound)}", {"fit.gain": bounds})
    return done()


def _bound(texts: tuple[str, ...], tag: str) -> str:
    bounds = (bound for bound in map(Bound.parse, texts) if has_tag(bound.tag, [tag]))
    return next((str(bound._replace(tag="")) for bound in bounds), "")


def _number(text: str) -> float | str | None:
    """Text that is none goes on as it is, for the study's own check to refuse."""
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text or None


def _specs(study: SensorStudy, target: str, text: str) -> list[str]:
    limits = str(parse_spec(text)[1]) if text else None
    if len(study.targets) == 1:
        return [*filter(None, [limits])]
    # Limits without a name hold for every target, and must stay with the others.
    named = dict(map(parse_spec, study.fit.spec))
    own = {
        one: next((named[name] for name in named if has_tag(name, [one])), named.get(""))
        for one in study.targets
    }
    return [f"{one}={spec}" for one, spec in (own | {target: limits}).items() if spec]
