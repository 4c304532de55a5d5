"""The linear form as one file of plain Python."""

from dataclasses import asdict
from importlib.resources import files
from typing import Any

from softsense.export import wording
from softsense.export.form import LinearForm

BLANK_FORM = "FORM: dict[str, Any] = {}"
USAGE = '''"""A soft sensor in plain Python, 3.10 or later.

    python THIS_FILE history.csv [--lab lab.csv] > estimates.csv

    sensor = Sensor()
    sensor.step({tag: value, ...})                  # once every sample period; a state as its word
    sensor.add_lab(value, sampled=sensor.row - 90)  # a sample from 90 periods before the next step
"""'''
LEGEND = (
    "Spans in FORM are in sample periods. A channel is an input through a filter. A part is its level plus "
    "gain * (channel, lag periods ago - centre) for each term; with a knee, that sum is a logarithm. The "
    "estimate is the weighted sum of the parts, plus the bias. A row is degraded if the doubts of its "
    "bridged terms add up to more than 1. Inputs and channels are numbered from 0."
)


def python_source(form: LinearForm) -> str:
    _, body = (files(__package__) / "standalone.py").read_text(encoding="utf-8").split("\n", 1)
    header = wording.wrapped(
        [wording.introduction(form), *wording.states(form), wording.STATUSES, wording.LEFT_OUT], "# "
    )
    data = f"{wording.wrapped([LEGEND], '# ')}\nFORM: dict[str, Any] = {_literal(asdict(form))}"
    # Names come after the usage: in a comment on the first two lines, one could declare an encoding.
    return f"{USAGE}\n\n{header}\n{body.replace(BLANK_FORM, data)}"


def _literal(value: Any, margin: str = "") -> str:
    """Like `repr`, with a line for each item of whatever is too long for one."""
    if not isinstance(value, dict | list) or len(margin + repr(value)) <= 110:
        return repr(value)
    inner = margin + "    "
    if isinstance(value, list):
        return "[\n" + "".join(f"{inner}{_literal(item, inner)},\n" for item in value) + f"{margin}]"
    lines = (f"{inner}{key!r}: {_literal(item, inner)},\n" for key, item in value.items())
    return "{\n" + "".join(lines) + f"{margin}}}"
