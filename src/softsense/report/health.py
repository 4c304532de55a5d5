"""What `monitor` found, for a terminal and as a page."""

import numpy as np
import pandas as pd

from softsense.errors import some
from softsense.models.evaluation.health import Health, Scores
from softsense.models.figures import in_unit, with_unit
from softsense.report.blocks import Block, Bullets, Chart, KeyFigure, Page, Section, Tone, Verdict
from softsense.report.charts import DOTTED, Json, axis, dots, figure, limit_lines, line, points
from softsense.report.plots import BLUE, GREY, ORANGE, PINK
from softsense.report.summary import Summary, Table
from softsense.report.thinning import extremes

TAGS_SHOWN = 8
INK = "#1c2733"
_TONES: dict[str, Tone] = {"alarm": "poor", "cannot tell": "fair", "no alarm": "good"}


def health_summary(found: Health) -> Summary:
    tables = [table for table in (_periods(found), _tags(found)) if table.rows]
    ending = [*(f"Alarm: {alarm}" for alarm in found.alarms.values()), _advice(found)]
    return Summary(
        [*tables, *_trend_words(found), *found.notes, *(ending if found.alarms else [_headline(found)])],
        found.facts,
    )


def health_page(found: Health) -> Page:
    figures = []
    if len(found.scored):
        scores = Scores.of(found.scored)
        figures = [
            KeyFigure(f"{scores.rmse:.3g} {found.unit}".strip(), "RMSE"),
            KeyFigure(f"{found.expected_rmse:.3g} {found.unit}".strip(), "RMSE expected from the fit"),
            KeyFigure(f"{scores.bias:+.3g} {found.unit}".strip(), "bias"),
            KeyFigure(f"{scores.coverage:.0%}", "within the 95% interval"),
        ]
    shares = found.status.value_counts(normalize=True)
    statuses = ", ".join(f"{share:.1%} {status}" for status, share in shares.items())
    sections: dict[str, list[Block]] = {
        "Alarms": [Bullets(list(found.alarms.values()))] if found.alarms else [],
        "Against the lab": [*_charts(found), _periods(found)] if len(found.scored) else [],
        "Inputs": [f"New rows: {statuses}.", *([_tags(found)] if found.tags else [])],
        "Notes": [Bullets(found.notes)] if found.notes else [],
    }
    first, last = found.status.index[[0, -1]]
    return Page(
        f"Health of the sensor for {found.target}",
        f"{first} to {last} · {len(found.status):,} new rows · {len(found.scored):,} lab results checked",
        Verdict(_TONES[found.verdict], _headline(found), _advice(found) if found.alarms else "", figures),
        [Section(title, blocks) for title, blocks in sections.items() if blocks],
    )


def _headline(found: Health) -> str:
    if found.alarms:
        return f"Alarm: {', '.join(found.alarms)}."
    return f"Cannot tell. {found.doubt}" if found.doubt else "No alarm."


def _advice(found: Health) -> str:
    kinds, said = found.alarms.keys(), []
    if kinds != {"overdue"}:
        said.append(f"Look first at {some(found.blamed)}." if found.blamed else "No one input stands out.")
    if "overdue" in kinds:
        said.append("Check that samples are still taken, and that their results reach this file.")
    if found.maybe_stopped:
        said.append(
            "The lab took few samples or none in those rows, so they may be a stop, or a faulty instrument."
        )
    elif "inputs" in kinds:
        said.append("Bring back the inputs that are missing or frozen.")
    if found.maybe_stopped or "overdue" in kinds:
        said.append(
            "If the plant was stopped, fit again with a rule that tells so: `--shutdown 'TAG<VALUE'`."
        )
    # Only lab results can show that the plant has changed, and retraining needs them.
    if kinds - {"overdue", "inputs", "drift"} or ("drift" in kinds and not found.maybe_stopped):
        said.append(
            "If the plant was running, and the instruments and the lab are sound, it has changed: "
            "`softsense retrain`."
        )
    return " ".join(said)


def _trend_words(found: Health) -> list[str]:
    if not (trend := found.trend):
        return []
    luck = "more than chance" if trend.beyond_chance else "which may be chance"
    end = with_unit(f"{trend.end:+.3g}", found.unit)
    return [f"The bias trend runs from {trend.start:+.3g} to {end}, {luck}."]


def _periods(found: Health) -> Table:
    expected = with_unit(f"{found.expected_rmse:.3g}", found.unit)
    return Table(
        f"Against the lab (an RMSE of {expected} is expected)",
        ["from", "samples", in_unit("RMSE", found.unit), in_unit("bias", found.unit), "inside the interval"],
        [
            [start, one.samples, f"{one.rmse:.3g}", f"{one.bias:+.3g}", f"{one.coverage:.0%}"]
            for start, one in found.periods
        ],
    )


def _tags(found: Health) -> Table:
    rows = [
        [
            one.tag,
            f"{one.shift_sd:+.1f}",
            f"{one.share_missing:.0%}",
            f"{one.share_suspected:.0%}",
            f"{one.error_link:.2f}",
        ]
        for one in found.tags[:TAGS_SHOWN]
    ]
    return Table(
        "Inputs lately", ["tag", "shift, sd", "missing", "suspected", "correlation with the error"], rows
    )


def _charts(found: Health) -> list[Chart]:
    scored, unit = found.scored, f" ({found.unit})" if found.unit else ""
    # The same range on every chart, so that they can be read one above the other.
    timed, ends = isinstance(scored.index, pd.DatetimeIndex), scored.index[[0, -1]]
    x = (axis("", type="date") if timed else axis("row", zeroline=False)) | {
        "range": points(found.status.index[[0, -1]])
    }

    def marks(name: str, values: pd.Series, colour: str) -> Json:
        kept = values.iloc[extremes(values)]
        return dots(name, kept.index, kept, colour)

    def curve(name: str, values: np.ndarray, colour: str) -> Json:
        kept = extremes(pd.Series(values))
        return line(name, scored.index[kept], values[kept], colour)

    values = [marks("estimate", scored["estimate"], BLUE), marks("lab", scored["lab"], INK)]
    if found.spec:
        values += limit_lines(found.spec.limits_near(scored["lab"].to_numpy()), ends)
    errors = [marks("error", scored["estimate"] - scored["lab"], BLUE)]
    if "unaided" in scored:
        errors.insert(0, marks("error without lab feedback", scored["unaided"] - scored["lab"], PINK))
    if found.trend:
        errors.append(line("trend", ends, [found.trend.start, found.trend.end], ORANGE, width=2.5))
    charts = [
        Chart(
            "At the lab's samples",
            figure(values, x, axis(in_unit(found.target, found.unit), zeroline=False), 280),
        ),
        Chart(
            "Errors", figure(errors, x, axis(f"estimate less lab{unit}"), 280), " ".join(_trend_words(found))
        ),
    ]
    if sums := found.cusum:
        limit = line("limit", ends, [sums.limit] * 2, GREY, **DOTTED)
        traces = [curve("too high", sums.high, ORANGE), curve("too low", sums.low, BLUE), limit]
        caption = "Errors that stay on one side add up. A sum starts to climb where the change began."
        charts.append(
            Chart("CUSUM", figure(traces, x, axis("in expected errors", rangemode="tozero"), 240), caption)
        )
    return charts
