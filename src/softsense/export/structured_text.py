"""The linear form as an IEC 61131-3 function block."""

import math
import re
import unicodedata

import jinja2

from softsense.export import wording
from softsense.export.form import LinearForm

# Stands for "no limit", and fits a REAL.
HUGE = 1e30
LONGEST_NAME = 24
USAGE = (
    "Call the block exactly once every sample period. Wire each tag to its in... input, and its quality to "
    "the ok... input. While Valid is FALSE, Estimate keeps its last value and must not be used."
)
LAB_USAGE = (
    "To hand in a lab result, set LabValue and LabAge, and change LabCount in the same call. The block "
    "does not look for repeats: count each result once. " + wording.ONE_RESULT_A_ROW
)


def function_block(form: LinearForm, single: bool = False) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"real": _real, "comment": _comment}
    template = templates.get_template("block.st.jinja")
    feedback = form.feedback
    usage = [USAGE, LAB_USAGE] if feedback else [USAGE]
    states = map(_comment, wording.states(form))
    header = [_comment(wording.introduction(form)), *usage, *states, wording.STATUSES, wording.LEFT_OUT]
    return template.render(
        form=form,
        header=wording.wrapped(header, "   "),
        block=_identifier("SoftSensor", form.target),
        names=[_identifier(str(at), source.tag) for at, source in enumerate(form.inputs, 1)],
        REAL="REAL" if single else "LREAL",
        HUGE=HUGE,
        decays=[math.exp(-1 / c.time_constant) if c.time_constant else 0.0 for c in form.channels],
        depth=1 + max(term.lag for term in form.terms),
        memory=feedback and math.ceil(feedback.horizon + feedback.window) + 2,
    )


def _identifier(prefix: str, name: str) -> str:
    """The prefix keeps it from being a reserved word, or the same as another."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "_".join([prefix, *re.findall(r"[A-Za-z0-9]+", letters)])[:LONGEST_NAME].rstrip("_")


def _comment(text: str) -> str:
    """ASCII that can neither end a comment nor start another, or a pragma."""
    plain = wording.printable(text).encode("ascii", "backslashreplace").decode()
    return re.sub(r"[*{}]|/(?=/)", lambda found: f"\\x{ord(found[0]):02x}", plain)


def _real(value: float | None, otherwise: float = HUGE) -> str:
    """The standard wants a decimal point in every real literal."""
    digits, _, exponent = repr(float(otherwise if value is None else value)).partition("e")
    return digits + ("" if "." in digits else ".0") + (f"E{int(exponent)}" if exponent else "")
