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
MOST_RUNS_SHOWN = 20
ONE_RESULT_A_ROW = "One lab result is taken in each period, so of two that arrive together one must wait."


def printable(name: str) -> str:
    """On one line, with escapes for whatever cannot be seen."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)


def period(form: LinearForm) -> str:
    return f"{form.period:g} s" if form.timed else "one row of the fitting data"


def introduction(form: LinearForm) -> str:
    return f"A soft sensor for {printable(form.target)}, made by softsense. Sample period: {period(form)}."


def states(form: LinearForm) -> list[str]:
    """A sentence for each tag of text states."""
    run_tag = None if form.run_input is None else form.inputs[form.run_input].tag
    counted = {
        *map(form.tag_of, range(len(form.channels))),
        *(form.inputs[r.input].tag for r in form.shutdown),
    }
    lines = []
    for tag, coding in form.states.items():
        # Of a year's batch numbers, a few show the idea.
        shown = list(coding.items())[: None if tag in counted else MOST_RUNS_SHOWN]
        pairs = ", ".join(f"{printable(word)} = {code}" for word, code in shown)
        others = "Give any other state a number of its own." if tag == run_tag else "Any other is missing."
        lines.append(f"The states of {printable(tag)} are numbers: {pairs}. {others}")
    return lines


def wrapped(paragraphs: list[str], margin: str) -> str:
    return f"\n{margin.rstrip()}\n".join(
        textwrap.fill(text, 100, initial_indent=margin, subsequent_indent=margin) for text in paragraphs
    )
