"""A fit's report."""

from typing import Any

import numpy as np
import pandas as pd

from softsense.report.blocks import Block, Bullets, Chart, KeyFigure, Page, Section, Tone, Verdict
from softsense.report.charts import axis, dots, figure, line
from softsense.report.fit import terminal
from softsense.report.fit.accuracy import errors, over_time
from softsense.report.fit.fitted import Fitted
from softsense.report.fit.tags import tags
from softsense.report.plots import BLUE, ORANGE
from softsense.report.summary import Table

_TONES: tuple[Tone, ...] = ("poor", "fair", "good")


def fit_page(fitted: Fitted, facts: dict[str, Any]) -> Page:
    index = fitted.history.index
    period = f"rows {index[0]} to {index[-1]}"
    if isinstance(index, pd.DatetimeIndex):
        period = f"{index[0]:%Y-%m-%d %H:%M} to {index[-1]:%Y-%m-%d %H:%M}"
    return Page(
        f"Soft sensor for {fitted.sensor.target}",
        f"{period} · {len(index):,} rows · {facts['samples']:,} lab samples · method {facts['method']}",
        fit_verdict(facts, fitted.unit(fitted.sensor.target)),
        [over_time(fitted), errors(fitted), tags(fitted), _choice(fitted, facts), _set_aside(fitted)],
    )


def fit_verdict(facts: dict[str, Any], unit: str = "") -> Verdict:
    def error(rmse: float, of: str) -> KeyFigure:
        # No exponents, which are hard to compare at a glance.
        number = np.format_float_positional(round(rmse, 12), 3, fractional=False, trim="-")
        return KeyFigure(f"{number} {unit}".strip(), f"RMSE of {of}")

    nothing = "" if facts["found_something"] else terminal.chosen(facts)
    if not (held := facts["holdout"]):
        board = {row["model"]: row["rmse"] for row in facts["leaderboard"]}
        baselines = [error(board[label], label) for label in terminal.BASELINES.values() if label in board]
        return Verdict(
            "poor" if nothing else "neutral",
            nothing or "The sensor has not been tested on unseen time.",
            "No time was held out. These errors are from the validation that chose it, and flatter it.",
            [error(facts["cv_rmse"], "the sensor"), *baselines],
        )
    figures = [
        error(held[name]["rmse"], of) for name, of in {"sensor": "the sensor", **terminal.BASELINES}.items()
    ]
    detail = (
        f"It was tested on {held['samples']:,} lab samples from the last {held['share']:.0%} of the time, "
        "which it had not seen. The baselines are what a plant has without a sensor: the mean, and the last "
        "lab value. RMSE is the typical size of an error."
    )
    return Verdict(
        "poor" if nothing else _TONES[len(terminal.beaten(held))],
        terminal.against_baselines(held),
        f"{detail}{terminal.unscored(held)} {nothing}".strip(),
        [*figures, KeyFigure(f"{held['coverage']:.0%}", "within the 95% interval")],
    )


def _choice(fitted: Fitted, facts: dict[str, Any]) -> Section:
    about = fitted.sensor.about
    blocks: list[Block] = [
        "Each model was fitted on earlier samples and judged on later ones. The sensor is the weighted mean "
        f"of those with a weight. {terminal.chosen(facts)}",
        terminal.leaderboard(facts),
    ]
    if curve := about.get("cv_rmse_by_components"):
        chosen = min(max(about["components"], 1), len(curve))
        traces = [
            line("RMSE", range(1, len(curve) + 1), curve, BLUE) | {"mode": "lines+markers"},
            dots(f"chosen: K = {chosen}", [chosen], [curve[chosen - 1]], ORANGE, size=12),
        ]
        x = axis("components, K", dtick=max(len(curve) // 15, 1))
        y = axis(fitted.in_unit("forward RMSE"), rangemode="tozero")
        caption = f"For {about['curve_of']}. Too few components miss the signal, and too many fit the noise."
        blocks.append(Chart("Error against K", figure(traces, x, y, 280), caption))
    return Section("How the model was chosen", blocks)


def _set_aside(fitted: Fitted) -> Section:
    rows = [
        [
            file.name,
            *(f"{count:,}" for count in (file.rows_in, file.rows_kept, file.rows_in - file.rows_kept)),
            "; ".join(f"{reason} ({count:,})" for reason, count in file.set_aside.items()) or "none",
        ]
        for file in fitted.files
    ]
    sensor = fitted.sensor
    lines = [f"The fit used {sensor.about['samples']:,} lab samples.", *sensor.notes]
    if not sensor.notes:
        lines.append("Cleaning left out no row, value or lab sample.")
    blank = fitted.history[sensor.features.tags].isna().mean().sort_values(ascending=False)
    if worst := [f"{tag} ({share:.2%})" for tag, share in blank.iloc[:10].items() if share]:
        lines.append(f"The inputs most often blank or unreadable: {', '.join(worst)}.")
    files = (
        [Table("Rows in the files", ["file", "read", "kept", "set aside", "reasons"], rows)] if rows else []
    )
    return Section("Data set aside, and why", [*files, Bullets(lines)])
