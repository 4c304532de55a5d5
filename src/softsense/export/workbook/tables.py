"""The numbers that the formulas read: coefficients, limits and named settings."""

from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

from openpyxl.utils import get_column_letter

from softsense.export import wording
from softsense.export.form import Grades, Input, LinearForm

SECONDS_IN_A_DAY = 86_400
TERM_HEADINGS = {
    "tag": "Tag",
    "part": "Part",
    "filter": "Filter, periods",
    "lag": "Lag, periods",
    "centre": "Centre",
    "gain": "Gain",
    "doubt": "Doubt",
}
FENCE_HEADINGS = {"low": "Signal kept above", "high": "Signal kept below"}
LIMIT_FIELDS = [field.name for field in fields(Input)]


class Formula(str):
    """The only text that is ever written as a formula."""


def channel_name(form: LinearForm, channel: int) -> str:
    constant = form.channels[channel].time_constant
    return form.tag_of(channel) + (f", filter {constant:g}" if constant else "")


def term_cell(form: LinearForm, term: int, field: str) -> str:
    return f"Coefficients!${get_column_letter(_term_fields(form).index(field) + 1)}${term + 2}"


def grade_cells(form: LinearForm, field: str) -> str:
    """A column of the sheet Grades, down to the row for any other grade."""
    columns = _grade_columns(form, form.grades) if form.grades else {}
    letter = get_column_letter(list(columns).index(field) + 1)
    return f"Grades!${letter}$2:${letter}${len(columns[field])}"


def limit_cell(source: int, field: str) -> str:
    return f"Limits!${get_column_letter(LIMIT_FIELDS.index(field) + 1)}${source + 2}"


def tags_sheet(form: LinearForm) -> str:
    return "Tags" if form.plain else "Limits"


def coefficients(form: LinearForm) -> list[list[Any]]:
    rows: list[dict[str, Any]] = [TERM_HEADINGS | FENCE_HEADINGS]
    for at, part in enumerate(form.parts, 1):
        for term in part.terms:
            filtered = form.channels[term.channel].time_constant
            constant = Formula(f"=Filter_{term.channel + 1}") if filtered else None
            low, high = term.limits or (None, None)
            own = {"tag": form.tag_of(term.channel), "part": at, "filter": constant, "low": low, "high": high}
            rows.append(asdict(term) | own)
    return [[row[field] for field in _term_fields(form)] for row in rows]


def by_grade(form: LinearForm, grades: Grades) -> list[list[Any]]:
    return [list(row) for row in zip(*_grade_columns(form, grades).values(), strict=True)]


def limits(form: LinearForm) -> list[list[Any]]:
    """A plain form has none, and shows the units."""
    names = ["tag", "unit"] if form.plain else LIMIT_FIELDS
    rows: list[list[Any]] = [[*(name.replace("_", " ").capitalize() for name in names), "Heading matches"]]
    for at, source in enumerate(form.inputs, 2):
        matches = Formula(f"=IFERROR(TRIM(INDEX(Inputs!$1:$1,{at}))=TRIM(A{at}),FALSE)")
        known = asdict(source) | {"unit": form.units.get(source.tag)}
        rows.append([*(known[name] for name in names), matches])
    return rows


def _term_fields(form: LinearForm) -> list[str]:
    names = ["tag", "filter", "lag", "gain"] if form.plain else list(TERM_HEADINGS)
    return [*names, *FENCE_HEADINGS] if any(term.limits for term in form.terms) else names


def _grade_columns(form: LinearForm, grades: Grades) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {
        "name": ["Grade", *grades.names, "any other"],
        "code": ["Its number", *grades.codes, None],
    }
    for at, part in enumerate(form.parts, 1):
        columns[f"offset{at}"] = [f"Offset of part {at}" if form.parts[1:] else "Offset", *part.offsets, 0]
    for at, term in enumerate(form.terms):
        if term.departures:
            columns[f"departure{at}"] = [
                f"Added to the gain of {wording.term(form, term)}",
                *term.departures,
                0,
            ]
    return columns


def settings(form: LinearForm) -> list[list[Any]]:
    """Name, value and meaning. Formulas refer to each by its name."""
    matches = f"{tags_sheet(form)}!${(letter := get_column_letter(len(limits(form)[0])))}:${letter}"
    period = Formula(f"={form.period!r}/{SECONDS_IN_A_DAY}") if form.timed else form.period
    rows: list[list[Any]] = [
        ["Period", period, "The sample period" + (", in days." if form.timed else ", in row numbers.")],
        ["First_time", Formula("=MIN(Inputs!$A:$A)"), "Where the clock starts."],
        ["Headings_match", Formula(f"=COUNTIF({matches},TRUE)={len(form.inputs)}"), "If not, rows are bad."],
        ["Warmup_rows", form.warmup, "How long lags and filters take to fill."],
        *_parts(form),
        ["Least_estimate", form.floor, "No estimate, with its bias, is below this."],
    ]
    if not form.plain:
        rows += [
            ["Max_hold", form.max_hold, "For how many rows the last good value bridges missing ones."],
            ["Longest_spike", form.longest_spike, "A jump that lasts more rows than this is real."],
            ["Grade_doubt", form.grades and form.grades.doubt, "What a bridged grade adds to the doubt."],
        ]
    for at, channel in enumerate(form.channels, 1):
        if channel.time_constant:
            meaning = f"A time constant for {form.tag_of(at - 1)}, in periods."
            rows.append([f"Filter_{at}", channel.time_constant, meaning])
    for at, rule in enumerate(form.shutdown, 1):
        meaning = f"The plant is down while {form.inputs[rule.input].tag} {rule.side} this."
        rows.append([f"Shutdown_limit_{at}", rule.limit, meaning])
    if feedback := form.feedback:
        limit = None if form.plain else feedback.limit
        rows += [
            ["Bias_gain", feedback.gain, "The share of the model's error that each result closes."],
            ["Bias_fade", feedback.fade, "The time constant of the bias's fading, in periods."],
            ["Error_limit", limit, "A result further than this from the estimate is doubted."],
            ["Lab_delay", feedback.delay, "Periods until a result without a result time is known."],
            ["Lab_window", feedback.window, "For how many periods a composite sample collects."],
            ["Horizon", feedback.horizon, "A sample more periods old than this is not used."],
            ["Max_gap", form.max_gap, "Nor is one taken more periods than this after a row."],
            ["Stale_after", feedback.stale_after, "Periods without a sample until the status is degraded."],
        ]
    return [row for row in rows if row[1] is not None]


def _parts(form: LinearForm) -> Iterator[list[Any]]:
    for at, part in enumerate(form.parts, 1):
        whole, signal = ("The equation", "signal") if form.plain else (f"Part {at}", "(signal - centre)")
        yield [f"Level_{at}", part.level, f"{whole} is this, plus gain x {signal} by term."]
        yield [f"Knee_{at}", part.knee, f"{whole} is a logarithm, and turns straight above this."]
        if not form.plain:
            yield [f"Weight_{at}", part.weight, f"The share of part {at} in the estimate."]
