"""A fit's report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from softsense.data.reading import FileReport
from softsense.data.reading.report import unused_lines
from softsense.errors import some
from softsense.models.evaluation.assessment import Assessment
from softsense.models.evaluation.result import FitResult
from softsense.report.blocks import Block, Bullets, Chart, KeyFigure, Page, Section, Tone, Verdict
from softsense.report.charts import axis, dots, figure, line
from softsense.report.fit import terminal
from softsense.report.fit.accuracy import errors, trend
from softsense.report.fit.equations import equations
from softsense.report.fit.grades import grades
from softsense.report.fit.specification import specification
from softsense.report.fit.tags import tags
from softsense.report.plots import BLUE, ORANGE
from softsense.report.summary import Table

_TONES: dict[str, Tone] = {"useful": "good", "unproven": "fair", "useless": "poor"}


def fit_page(fit: FitResult) -> Page:
    history, found = fit.observations.history, fit.assessment
    first, last = history.ends
    timed = isinstance(history.ends, pd.DatetimeIndex)
    period = f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}" if timed else f"rows {first} to {last}"
    return Page(
        f"Soft sensor for {found.target}",
        f"{period} · {len(history):,} rows · {found.samples:,} lab samples · method {found.method}",
        fit_verdict(found),
        [
            Section("Estimate and lab values", [trend(fit)]),
            errors(fit),
            specification(fit),
            equations(fit),
            tags(fit),
            grades(fit),
            _choice(fit),
            _set_aside(fit),
        ],
    )


def fit_verdict(found: Assessment) -> Verdict:
    def amount(error: float) -> str:
        # No exponents, which are hard to compare at a glance.
        number = np.format_float_positional(round(error, 12), 3, fractional=False, trim="-")
        return f"{number} {found.unit}".strip()

    def error(rmse: float, of: str) -> KeyFigure:
        return KeyFigure(amount(rmse), f"RMSE of {of}")

    if held := found.holdout:
        figures = [error(errors.rmse, of) for of, errors in held.contenders.items()]
        figures.append(KeyFigure(f"{held.coverage:.0%}", "within the 95% interval"))
        detail = (
            f"It was tested on {held.samples:,} lab samples from the last {held.share:.0%} of the time, "
            "which it had not seen. The others are what a plant has without it; a sensor that may not "
            "read lab values is judged against the mean. RMSE is the typical size of an error."
            f"{' The baselines know the grade too.' if held.by_grade else ''}{terminal.unscored(held)}"
        )
    else:
        baselines = [row for row in found.leaderboard if row.model.startswith("the ")]
        figures = [error(found.cv_rmse, "the sensor"), *(error(row.rmse, row.model) for row in baselines)]
        detail = "No time was held out. These errors are from the validation that chose it, and flatter it."
    if lab := found.repeatability:
        figures.insert(1, KeyFigure(amount(lab.sd), "the lab's repeatability"))
    detail = " ".join([detail, *terminal.floor(found)])
    detail = detail if found.found_something else f"{detail} {terminal.chosen(found)}"
    return Verdict(_TONES[found.verdict], terminal.headline(found), detail, figures)


def _choice(fit: FitResult) -> Section:
    about = fit.sensor.provenance
    blocks: list[Block] = [
        "Each model was fitted on earlier samples and judged on later ones. The sensor is the weighted mean "
        f"of those with a weight. {terminal.chosen(fit.assessment)}",
        terminal.leaderboard(fit.assessment),
    ]
    if curve := about.cv_rmse_by_components:
        chosen = min(max(about.components, 1), len(curve))
        traces = [
            line("RMSE", range(1, len(curve) + 1), curve, BLUE) | {"mode": "lines+markers"},
            dots(f"chosen: K = {chosen}", [chosen], [curve[chosen - 1]], ORANGE, size=12),
        ]
        x = axis("components, K", dtick=max(len(curve) // 15, 1))
        y = axis(fit.in_unit("forward RMSE"), rangemode="tozero")
        caption = f"For {about.curve_of}. Too few components miss the signal, and too many fit the noise."
        blocks.append(Chart("Error against K", figure(traces, x, y, 280), caption))
    return Section("How the model was chosen", blocks)


def _set_aside(fit: FitResult) -> Section:
    rows = [
        [
            file.name,
            *(f"{count:,}" for count in (file.rows_in, file.rows_kept, file.rows_in - file.rows_kept)),
            "; ".join(f"{reason} ({count:,})" for reason, count in file.set_aside.items()) or "none",
        ]
        for file in fit.origin.files
    ]
    lines = [fit.assessment.account, *fit.assessment.other_notes]
    lines += unused_lines(fit.origin.unused)
    blankest = sorted(fit.usual.items(), key=lambda pair: -pair[1].blank)[:10]
    if worst := [f"{tag} ({usual.blank:.2%})" for tag, usual in blankest if usual.blank]:
        lines.append(f"The inputs most often blank or unreadable: {', '.join(worst)}.")
    files = (
        [Table("Rows in the files", ["file", "read", "kept", "set aside", "reasons"], rows)] if rows else []
    )
    return Section("Data set aside, and why", [*files, Bullets(lines), *_roles(fit.origin.files)])


def _roles(files: Sequence[FileReport]) -> list[Table]:
    """Files that were read alike, such as a year's daily exports, share a table."""
    alike: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    for file in (file for file in files if file.columns):
        alike.setdefault(tuple((one.name, one.role, one.note) for one in file.columns), []).append(file.name)
    return [
        Table(f"Columns of {some(names, 3)}", ["column", "role", "note"], [list(row) for row in rows])
        for rows, names in alike.items()
    ]
