"""What the Data screen lets a user say of the data: what to leave out, and what to calculate."""

from flask import Blueprint, Response, request

from softsense.data.cleaning.conditions import shutdown_conditions
from softsense.data.cleaning.rules import Cleaning, Condition
from softsense.data.tags import fold, has_tag
from softsense.errors import InputError
from softsense.features.formula import parse_definition
from softsense.models.options import FitOptions
from softsense.models.search.bounds import Bound
from softsense.workbench.bench import the_desk
from softsense.workbench.editing.settings import Changes, replaced
from softsense.workbench.pages import done
from softsense.workbench.trends import tick_of, time_text

routes = Blueprint("cleaning", __name__)
LISTS_OF_TAGS = ("inputs", "ignore", "manipulated", "instant", "gain")


@routes.post("/exclude")
def exclude() -> Response:
    """A period as typed, or else the rows between the ends of a drag."""
    desk, form = the_desk(), request.form
    if not (period := form.get("value", "").strip()) and "start" in form:
        found = desk.exploration(desk.study)
        ends = sorted(tick_of(form[end], found.table.index) for end in ("start", "end"))
        period = "..".join(map(time_text, found.snapped(*ends)))
    Cleaning(exclude=(period,)).periods(desk.data(desk.study).history.ends)
    desk.change(
        f"Exclude {period}",
        {"fit.clean.exclude": replaced(desk.study.fit.clean.exclude, period.__eq__, period)},
    )
    return done()


@routes.post("/sample")
def toggle_sample() -> Response:
    desk, study = the_desk(), the_desk().study
    found, time = desk.exploration(study), request.form["value"].strip()
    target, index, rules = found.target or "", found.table.index, study.fit.clean
    (tick,) = Cleaning(exclude_sample=(time.rpartition("=")[2],)).excluded_samples(target, index).values()
    if own := [text for text, other in rules.excluded_samples(target, index).items() if other == tick]:
        others = replaced(rules.exclude_sample, own.__contains__)
        desk.change(f"Take back the sample at {time}", {"fit.clean.exclude_sample": others})
    elif tick in found.samples.sampled:
        desk.change(
            f"Exclude the sample at {time}",
            {"fit.clean.exclude_sample": [*rules.exclude_sample, f"{target}={time}"]},
        )
    elif tick in found.results.sampled:
        raise InputError(
            f"Another rule, such as an excluded period, leaves out the sample at {time}. Remove that."
        )
    else:
        raise InputError(f"There is no sample at {time}. Give its time as the trend shows it.")
    return done()


@routes.post("/remove/<any(exclude, exclude_sample, shutdown):rule>")
def remove(rule: str) -> Response:
    desk, text = the_desk(), request.form["value"]
    others = replaced(getattr(desk.study.fit.clean, rule), text.__eq__)
    desk.change(f"Remove {text}", {f"fit.clean.{rule}": others})
    return done()


@routes.post("/shutdown")
def shutdown() -> Response:
    """In place of the `old` rule. A line that was dragged gives only its `limit`."""
    desk, old = the_desk(), request.form.get("old", "")
    history, rules = desk.data(desk.study).history, desk.study.fit.clean.shutdown
    if "limit" in request.form:
        moved = Condition.parse(old)
        rule = f"{moved.tag}{moved.side}{request.form['limit']}"
    else:
        rule = request.form["value"].strip()

    def is_old(text: str) -> bool:
        if text == old or "none" in (fold(text), fold(rule)):
            return True
        return old in map(str, shutdown_conditions(Cleaning(shutdown=(text,)), history))

    shutdown_conditions(Cleaning(shutdown=(rule,)), history)
    label = "No shutdowns" if fold(rule) == "none" else f"The plant is down while {rule}"
    desk.change(label, {"fit.clean.shutdown": replaced(rules, is_old, rule)})
    return done()


@routes.post("/calculate")
def calculate() -> Response:
    desk, text = the_desk(), request.form["value"].strip()
    texts = (*desk.study.fit.calc, text)
    name = list(desk.exploration(desk.study).formulas(texts))[-1]
    desk.change(f"Calculate {name}", {"fit.calc": texts})
    return done(look=name)


@routes.post("/uncalculate")
def uncalculate() -> Response:
    desk, text = the_desk(), request.form["value"]
    options, name = desk.study.fit, parse_definition(text)[0]
    changes = _forgetting(options, [name], *LISTS_OF_TAGS)
    desk.change(f"Remove {name}", changes | {"fit.calc": replaced(options.calc, text.__eq__)})
    return done()


@routes.post("/input")
def toggle_input() -> Response:
    desk, tag = the_desk(), request.form["value"]
    options, found = desk.study.fit, desk.exploration(desk.study)
    if not found.is_used(tag):
        listed = {"fit.inputs": [*options.inputs, tag]} if not has_tag(tag, options.inputs or [tag]) else {}
        desk.change(f"Use {tag}", _forgetting(options, [tag], "ignore") | listed)
        return done()
    # A fit refuses a bound on a tag that it does not read.
    bounds = _forgetting(options, [tag], "gain")
    desk.change(f"Do not use {tag}", bounds | {"fit.ignore": [*options.ignore, tag]})
    return done(f"The bound on the gain of {tag} went with it. Undo brings both back." if bounds else "")


@routes.post("/manipulated")
def toggle_manipulated() -> Response:
    desk, tag = the_desk(), request.form["value"]
    options = desk.study.fit
    if changes := _forgetting(options, [tag], "manipulated"):
        desk.change(f"No controller sets {tag}", changes)
    else:
        desk.change(f"A controller sets {tag}", {"fit.manipulated": [*options.manipulated, tag]})
    return done()


@routes.post("/forget")
def forget() -> Response:
    desk = the_desk()
    absent = desk.exploration(desk.study).absent
    desk.change(f"Forget {', '.join(absent)}", _forgetting(desk.study.fit, absent, *LISTS_OF_TAGS))
    return done()


def _forgetting(options: FitOptions, tags: list[str], *lists: str) -> Changes:
    def is_about(name: str, text: str) -> bool:
        return has_tag(Bound.parse(text).tag if name == "gain" else text, tags)

    kept = {name: [text for text in getattr(options, name) if not is_about(name, text)] for name in lists}
    return {f"fit.{name}": texts for name, texts in kept.items() if len(texts) < len(getattr(options, name))}
