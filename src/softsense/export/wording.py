"""What every export says about itself, and names made safe to say."""

import textwrap
import unicodedata

from softsense.export.form import LinearForm, Term

MOST_RUNS_SHOWN = 20
ONE_RESULT_A_ROW = "One lab result is taken in each period, so of two that arrive together one must wait."


def printable(name: str) -> str:
    """On one line, with escapes for whatever cannot be seen."""
    spaced = (" " if unicodedata.category(letter) == "Zs" else letter for letter in name)
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in spaced)


def with_unit(form: LinearForm, tag: str) -> str:
    unit = form.units.get(tag)
    return printable(f"{tag} [{unit}]" if unit and not tag.endswith((f"[{unit}]", f"({unit})")) else tag)


def span(form: LinearForm, periods: float) -> str:
    if not form.timed:
        return f"{periods:g} row{'' if periods == 1 else 's'}"
    seconds = round(periods * form.period, 6)
    unit, size = next((unit for unit in (("h", 3600), ("min", 60)) if seconds % unit[1] == 0), ("s", 1))
    return f"{seconds / size:g} {unit}"


def term(form: LinearForm, one: Term) -> str:
    constant = form.channels[one.channel].time_constant
    filtered = f", filter {span(form, constant)}" if constant else ""
    delayed = f", {span(form, one.lag)} ago" if one.lag else ""
    return with_unit(form, form.tag_of(one.channel)) + filtered + delayed


def equation(form: LinearForm) -> list[str]:
    """Of a plain form, a line for each term."""
    (part,), name = form.parts, with_unit(form, form.target)
    lines = [f"{name if part.knee is None else f'The logarithm of {name}'} = {part.level}"]
    for one in part.terms:
        by_grade = " (the gain differs by grade)" if one.departures else ""
        within = f", kept within {one.limits[0]:.15g}..{one.limits[1]:.15g}" if one.limits else ""
        sign = "-" if one.gain < 0 else "+"
        lines.append(f"    {sign} {abs(one.gain)} * {term(form, one)}{within}{by_grade}")
    if form.grades:
        lines.append("    + the grade's offset")
    if form.feedback:
        lines.append("    + the bias" if part.knee is None else "and the bias is added to its exponential")
    if form.floor is not None:
        lines.append(f"    and never below {form.floor:g}")
    return lines + [printable(f"where {made.tag} = {made.formula}") for made in form.calculated]


def period(form: LinearForm) -> str:
    return f"{form.period:g} s" if form.timed else "one row of the fitting data"


def introduction(form: LinearForm) -> str:
    return (
        f"A soft sensor for {with_unit(form, form.target)}, made by softsense. Sample period: {period(form)}."
    )


def statuses(form: LinearForm) -> str:
    warmup = "warmup, while the run is younger than the lags and filters"
    if form.plain:
        outside = "outside, for a grade that the fit did not know, which has no offset or bias; "
        return (
            f"Status: ok; {outside if form.grades else ''}{warmup}; bad, if the plant is down or a value is "
            "missing. A bad row has no estimate, and a new run starts after it."
        )
    outside = "outside, for a grade that the fit did not know"
    if form.grades and form.feedback and form.feedback.gain:
        outside += f", until {form.grades.results_to_trust} lab results have shown its level"
    return (
        "Status: ok; degraded, if inputs that matter were bridged by their last good values or are settling "
        "after a dropout, lab results that matter have stopped, or rows keep coming more than a period "
        f"apart; {f'{outside}; ' if form.grades else ''}{warmup}; bad, if the plant is down or an input is "
        "frozen or has been missing for too long. A bad row has no estimate."
    )


def left_out(form: LinearForm) -> str:
    if form.plain:
        checked = "inputs and lab results" if form.feedback else "inputs"
        new = ", learning a new grade" if form.grades and form.feedback else ""
        return f"Left out: all checks of {checked}, bridging missing values{new}, and the 95% interval."
    return (
        "Left out, compared with softsense predict: rebuilding a dead input from the others (here the row is "
        "bad, and a lab sample taken then is not used); T2 and SPE (nothing warns of inputs that pass their "
        "own limits but are unlike the fitting data); the 95% interval; and unevenly spaced rows."
    )


def states(form: LinearForm, but_grades: bool = False) -> list[str]:
    """A sentence for each tag of text states."""
    counted = {form.tags[at] for at in [*form.read_inputs, *(rule.input for rule in form.shutdown)]}
    lines = []
    for tag, coding in form.states.items():
        if but_grades and form.grades and tag == form.tags[form.grades.input]:
            continue
        # Of a year's batch numbers, a few show the idea.
        shown = list(coding.items())[: None if tag in counted else MOST_RUNS_SHOWN]
        pairs = ", ".join(f"{printable(word)} = {code}" for word, code in shown)
        others = (
            "Give any other state a number of its own." if tag in form.labels else "Any other is missing."
        )
        lines.append(f"The states of {printable(tag)} are numbers: {pairs}. {others}")
    return lines


def wrapped(paragraphs: list[str], margin: str) -> str:
    return f"\n{margin.rstrip()}\n".join(
        textwrap.fill(text, 100, initial_indent=margin, subsequent_indent=margin) for text in paragraphs
    )
