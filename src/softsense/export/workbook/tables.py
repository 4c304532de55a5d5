"""The numbers that the formulas read: coefficients, limits and named settings."""

from dataclasses import astuple, fields
from typing import Any

from openpyxl.utils import get_column_letter

from softsense.export.form import Input, LinearForm

SECONDS_IN_A_DAY = 86_400
TERM_FIELDS = ["tag", "part", "filter", "lag", "centre", "gain", "doubt"]
LIMIT_FIELDS = [field.name for field in fields(Input)]


class Formula(str):
    """The only text that is ever written as a formula."""


def channel_name(form: LinearForm, channel: int) -> str:
    constant = form.channels[channel].time_constant
    return form.tag_of(channel) + (f", filter {constant:g}" if constant else "")


def term_cell(term: int, field: str) -> str:
    return f"Coefficients!${get_column_letter(TERM_FIELDS.index(field) + 1)}${term + 2}"


def limit_cell(source: int, field: str) -> str:
    return f"Limits!${get_column_letter(LIMIT_FIELDS.index(field) + 1)}${source + 2}"


def coefficients(form: LinearForm) -> list[list[Any]]:
    rows: list[list[Any]] = [["Tag", "Part", "Filter, periods", "Lag, periods", "Centre", "Gain", "Doubt"]]
    for at, part in enumerate(form.parts, 1):
        for term in part.terms:
            filtered = form.channels[term.channel].time_constant
            constant = Formula(f"=Filter_{term.channel + 1}") if filtered else None
            rows.append(
                [form.tag_of(term.channel), at, constant, term.lag, term.centre, term.gain, term.doubt]
            )
    return rows


def limits(form: LinearForm) -> list[list[Any]]:
    rows = [[*(name.replace("_", " ").capitalize() for name in LIMIT_FIELDS), "Heading matches"]]
    for at, source in enumerate(form.inputs, 2):
        matches = Formula(f"=IFERROR(TRIM(INDEX(Inputs!$1:$1,{at}))=TRIM(A{at}),FALSE)")
        rows.append([*astuple(source), matches])
    return rows


def settings(form: LinearForm) -> list[list[Any]]:
    """Name, value and meaning. Formulas refer to each by its name."""
    matches = f"Limits!${(letter := get_column_letter(len(LIMIT_FIELDS) + 1))}:${letter}"
    period = Formula(f"={form.period!r}/{SECONDS_IN_A_DAY}") if form.timed else form.period
    rows: list[list[Any]] = [
        ["Period", period, "The sample period" + (", in days." if form.timed else ", in row numbers.")],
        ["First_time", Formula("=MIN(Inputs!$A:$A)"), "Where the clock starts."],
        ["Headings_match", Formula(f"=COUNTIF({matches},TRUE)={len(form.inputs)}"), "If not, rows are bad."],
        ["Warmup_rows", form.warmup, "How long lags and filters take to fill."],
        ["Max_hold", form.max_hold, "For how many rows the last good value bridges missing ones."],
        ["Longest_spike", form.longest_spike, "A jump that lasts more rows than this is real."],
    ]
    for at, part in enumerate(form.parts, 1):
        rows.append([f"Level_{at}", part.level, f"Part {at} is this, plus gain x (signal - centre) by term."])
        if part.knee is not None:
            rows.append(
                [f"Knee_{at}", part.knee, f"Part {at} is a logarithm, and turns straight above this."]
            )
        rows.append([f"Weight_{at}", part.weight, f"The share of part {at} in the estimate."])
    for at, channel in enumerate(form.channels, 1):
        if channel.time_constant:
            meaning = f"A time constant for {form.tag_of(at - 1)}, in periods."
            rows.append([f"Filter_{at}", channel.time_constant, meaning])
    for at, rule in enumerate(form.shutdown, 1):
        meaning = f"The plant is down while {form.inputs[rule.input].tag} {rule.side} this."
        rows.append([f"Shutdown_limit_{at}", rule.limit, meaning])
    if feedback := form.feedback:
        rows += [
            ["Bias_gain", feedback.gain, "The share of the model's error that each result closes."],
            ["Bias_fade", feedback.fade, "The time constant of the bias's fading, in periods."],
            ["Error_limit", feedback.limit, "A result further than this from the estimate is doubted."],
            ["Lab_delay", feedback.delay, "Periods until a result without a result time is known."],
            ["Lab_window", feedback.window, "For how many periods a composite sample collects."],
            ["Horizon", feedback.horizon, "A sample more periods old than this is not used."],
            ["Max_gap", form.max_gap, "Nor is one taken more periods than this after a row."],
            ["Stale_after", feedback.stale_after, "Periods without a sample until the status is degraded."],
        ]
    return [row for row in rows if row[1] is not None]
