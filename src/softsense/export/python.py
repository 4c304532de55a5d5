"""The linear form as one file of plain Python."""

from dataclasses import asdict
from importlib.resources import files
from typing import Any

from softsense.export import wording
from softsense.export.form import JITTER, LinearForm
from softsense.export.infix import PythonInfix
from softsense.export.plain import gains_by_grade
from softsense.export.rendering import rendered
from softsense.features.formula import Call, Node, parts

BLANK_FORM = "FORM: dict[str, Any] = {}"
USAGE = '''"""A soft sensor in plain Python, 3.10 or later.

    python THIS_FILE history.csv [--lab lab.csv] > estimates.csv

    sensor = Sensor()
    sensor.step({tag: value, ...})                  # once every sample period; a state as its word
    sensor.add_lab(value, sampled=sensor.row - 90)  # a sample from 90 periods before the next step
"""'''
LEGEND = (
    "Spans in FORM are in sample periods. A channel is a tag through a filter. A part is its level plus "
    "gain * (channel, lag periods ago - centre) for each term; with a knee, that sum is a logarithm. The "
    "channel is first kept within the term's limits, if it has any. The estimate is the weighted sum of the "
    "parts, plus the bias, and never below the floor. A row is degraded if the doubts of its "
    "bridged terms add up to more than 1. Inputs, followed by calculated tags, and channels are numbered "
    "from 0. The steps of a calculated tag have each operation before its arguments, and a whole number for "
    "an input. Each grade adds its offset to a level, and its departure to a gain."
)


def python_source(form: LinearForm) -> str:
    if form.plain:
        return _plain_source(form)
    _, body = (files(__package__) / "standalone.py").read_text(encoding="utf-8").split("\n", 1)
    about = [
        wording.introduction(form),
        *wording.states(form),
        wording.statuses(form),
        wording.left_out(form),
    ]
    header = wording.wrapped(about, "# ")
    content = asdict(form) | {"labels": form.labels, "jitter": JITTER}
    del content["plain"]
    content["calculated"] = [
        {"tag": made.tag, "formula": made.formula, "steps": [_step(form, part) for part in parts(made.tree)]}
        for made in form.calculated
    ]
    data = f"{wording.wrapped([LEGEND], '# ')}\nFORM: dict[str, Any] = {_literal(content)}"
    # Names come after the usage: in a comment on the first two lines, one could declare an encoding.
    return f"{USAGE}\n\n{header}\n{body.replace(BLANK_FORM, data)}"


def _plain_source(form: LinearForm) -> str:
    return rendered(
        "plain.py.jinja",
        form,
        {"literal": repr, "comment": wording.printable, "formula": PythonInfix().text},
        gains=gains_by_grade(form),
        JITTER=JITTER,
    )


def _step(form: LinearForm, part: Node) -> str | int | float:
    if isinstance(part, Call):
        return part.name
    return form.tags.index(part) if isinstance(part, str) else float(part)


def _literal(value: Any, margin: str = "") -> str:
    """Like `repr`, with a line for each item of whatever is too long for one."""
    if not isinstance(value, dict | list | tuple) or len(margin + repr(value)) <= 110:
        return repr(value)
    inner = margin + "    "
    if not isinstance(value, dict):
        return "[\n" + "".join(f"{inner}{_literal(item, inner)},\n" for item in value) + f"{margin}]"
    lines = (f"{inner}{key!r}: {_literal(item, inner)},\n" for key, item in value.items())
    return "{\n" + "".join(lines) + f"{margin}}}"
