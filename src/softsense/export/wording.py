"""What every export says about itself, and names made safe to say."""

import textwrap

from softsense.export.form import LinearForm

STATUSES = (
    "Status: ok; degraded, if inputs that matter were bridged by their last good values or are settling "
    "after a dropout, lab results that matter have stopped, or rows keep coming more than a period apart; "
    "warmup, while the run is younger than the lags and "
    "filters; bad, if the plant is down or an input is frozen or has been missing for too long. "
    "A bad row has no estimate."
)
LEFT_OUT = (
    "Left out, compared with softsense predict: rebuilding a dead input from the others (here the row is "
    "bad, and a lab sample taken then is not used); T2 and SPE, and so the status 'outside' (nothing warns "
    "of inputs that pass their own limits but are unlike the fitting data); the 95% interval; and unevenly "
    "spaced rows."
)
ONE_RESULT_A_ROW = "One lab result is taken in each period, so of two that arrive together one must wait."


def printable(name: str) -> str:
    """On one line, with escapes for whatever cannot be seen."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)


def period(form: LinearForm) -> str:
    return f"{form.period:g} s" if form.timed else "one row of the fitting data"


def introduction(form: LinearForm) -> str:
    return f"A soft sensor for {printable(form.target)}, made by softsense. Sample period: {period(form)}."


def wrapped(paragraphs: list[str], margin: str) -> str:
    return f"\n{margin.rstrip()}\n".join(
        textwrap.fill(text, 100, initial_indent=margin, subsequent_indent=margin) for text in paragraphs
    )
