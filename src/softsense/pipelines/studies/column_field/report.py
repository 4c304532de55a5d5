"""The field study's report."""

import pandas as pd

from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import Report
from softsense.pipelines.studies.column.report import trend_charts
from softsense.pipelines.studies.column_field.scores import Loops
from softsense.pipelines.studies.column_field.study import BASELINE, FieldStudy
from softsense.report.blocks import KeyFigure, Section, Verdict


def report(study: FieldStudy, workspace: Workspace) -> Report:
    trends = trend_charts(pd.read_parquet(workspace.sim / "trajectories.parquet"))
    return Report(
        "Control on a soft sensor, on a simulated column with noise, drift and a slow lab",
        _verdict(Loops.read(workspace.sim)),
        [Section("Closed-loop trends", trends)],
        [workspace.sim / "errors.png"],
    )


def _verdict(loops: Loops) -> Verdict:
    held = [name for name, found in loops.strategies.items() if not found.diverged]
    better = [name for name, ratios in loops.ratios.items() if name in held and max(ratios.values()) < 1]
    figures = [
        KeyFigure(f"{ratio - 1:+.0%}", f"{product} MSE: {name} against {BASELINE} control")
        for name, ratios in loops.ratios.items()
        if name in held
        for product, ratio in ratios.items()
    ]
    winners = " and ".join(better)
    return Verdict(
        "good" if better else "poor",
        f"Under {winners}, the sensors beat {BASELINE} control at both ends."
        if better
        else f"No strategy was shown to beat {BASELINE} control at both ends.",
        f"{len(held)} of {len(loops.strategies)} control strategies held the column on every seed.",
        figures,
    )
