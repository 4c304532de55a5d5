"""The linear form as an IEC 61131-3 function block."""

import math
import re
from typing import Any

from softsense.export import wording
from softsense.export.form import LinearForm
from softsense.export.plain import gains_by_grade
from softsense.export.rendering import rendered
from softsense.export.st.spelling import comment, identifier, real
from softsense.export.st.statements import LARGEST, Statements

# It fits a REAL. Some compilers go through C, so no name here or in a template may be a macro there.
NO_LIMIT = 1e30
# A block's memory is fixed, so it has room for the biases of so many grades that the fit did not know.
NEW_GRADES = 16
WIDTH = 120
USAGE = (
    "Call the block exactly once every sample period. Wire each tag to its in... input, and its quality to "
    "the ok... input. While Valid is FALSE, Estimate keeps its last value and must not be used."
)
LAB_USAGE = (
    "To hand in a lab result, set LabValue and LabAge, and change LabCount in the same call. The block "
    "does not look for repeats: count each result once. " + wording.ONE_RESULT_A_ROW
)


def function_block(form: LinearForm, single: bool = False) -> str:
    kind = "REAL" if single else "LREAL"
    names = [identifier(str(at), tag) for at, tag in enumerate(form.tags, 1)]
    return rendered(
        "plain.st.jinja" if form.plain else "block.st.jinja",
        form,
        {"real": _limit, "comment": comment, "wrapped": _wrapped, "within": _within, "floored": _floored},
        block=identifier("SoftSensor", form.target),
        names=names[: len(form.inputs)],
        REAL=kind,
        NO_LIMIT=NO_LIMIT,
        depth=1 + max(term.lag for term in form.terms),
        **(_plain(form, kind, names) if form.plain else _full(form, kind)),
    )


def _full(form: LinearForm, kind: str) -> dict[str, Any]:
    usage = [USAGE, LAB_USAGE] if form.feedback else [USAGE]
    about = [wording.introduction(form), *usage, *wording.states(form), wording.statuses(form)]
    held = {tag: f"held[{at}]" for at, tag in enumerate(form.tags, 1)}
    statements = Statements(held, "sound", kind, thorough=True)
    return {
        "header": wording.wrapped([*map(comment, about), wording.left_out(form)], "   "),
        "decays": [math.exp(-1 / c.time_constant) if c.time_constant else 0.0 for c in form.channels],
        "calculations": [statements.assigning("v", made.tree) for made in form.calculated],
        "interims": statements.interims,
        "largest": LARGEST[kind],
        "NEW_GRADES": NEW_GRADES,
    }


def _plain(form: LinearForm, kind: str, names: list[str]) -> dict[str, Any]:
    """A channel with neither a filter nor a dead time needs no variable of its own."""
    values = [("in" if at < len(form.inputs) else "calc") + name for at, name in enumerate(names)]
    statements = Statements(dict(zip(form.tags, values, strict=True)), "Valid", kind, thorough=False)
    delayed = {term.channel for term in form.terms if term.lag}
    signals = {
        at: identifier(f"x{at + 1}", form.tag_of(at))
        for at, channel in enumerate(form.channels)
        if channel.time_constant or at in delayed
    }
    made = zip(values[len(form.inputs) :], form.calculated, strict=True)
    return {
        "values": values,
        "signals": signals,
        "delayed": [signals[at] for at in sorted(delayed)],
        "calculations": [statements.assigning(variable, one.tree) for variable, one in made],
        "interims": statements.interims,
        "gains": gains_by_grade(form),
    }


def _limit(value: float | None, otherwise: float = NO_LIMIT) -> str:
    return real(otherwise if value is None else value)


def _within(value: str, limits: tuple[float, float] | None) -> str:
    return f"LIMIT({real(limits[0])}, {value}, {real(limits[1])})" if limits else value


def _floored(value: str, floor: float | None) -> str:
    return value if floor is None else f"MAX({value}, {real(floor)})"


def _wrapped(code: str) -> str:
    """Broken between statements, names or operands only."""
    first, *pieces = re.split(r"(?<=[;,]) (?!\(\*)| (?=AND ok|\+ )", code)
    lines, margin = [first], " " * (4 + len(code) - len(code.lstrip()))
    for piece in pieces:
        if len(lines[-1]) + len(piece) < WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(margin + piece)
    return "\n".join(lines)
