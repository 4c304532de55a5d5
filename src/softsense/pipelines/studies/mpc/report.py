"""The MPC study's report."""

import pandas as pd

from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import Report
from softsense.pipelines.studies.mpc.scores import Simulated
from softsense.pipelines.studies.mpc.study import MpcStudy
from softsense.report import charts
from softsense.report.blocks import Block, Chart, KeyFigure, Section, Verdict


def report(study: MpcStudy, workspace: Workspace) -> Report:
    found = Simulated.read(workspace.sim)
    stable = sum(bool(run.metrics.stable) for run in found.runs)
    ordinary, type2 = found.ramp_offset_ordinary, found.ramp_offset_type2
    verdict = Verdict(
        "good" if type2 < ordinary else "poor",
        f"On a ramp, type 2 leaves {'less' if type2 < ordinary else 'no less'} offset than ordinary MPC.",
        f"{stable} of the {len(found.runs)} simulated loops are stable.",
        [
            KeyFigure(f"{ordinary:.3g}", "offset of ordinary MPC"),
            KeyFigure(f"{type2:.3g}", "offset of type 2 MPC"),
            KeyFigure(f"{found.pot_worst_error:.3g}", "the pot's worst final error under type 2"),
        ],
    )
    trends: list[Block] = []
    table = pd.read_parquet(workspace.sim / "trajectories.parquet")
    for (experiment, panel), runs in table.groupby(["experiment", "panel"], sort=False):
        setpoint = runs.groupby("second")["output_setpoint"].first()
        figure = charts.trends(
            charts.runs_of(runs, "case", "second", "output"), "seconds", "output", setpoint
        )
        trends.append(Chart(f"{experiment}: {panel}", figure, wide=False))
    sections, pictures = [Section("Closed-loop trends", trends)], sorted(workspace.sim.glob("plots/*.png"))
    return Report("Model predictive control under drifting disturbances", verdict, sections, pictures)
