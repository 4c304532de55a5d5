"""The controllers study's report."""

import pandas as pd

from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import Report
from softsense.pipelines.studies.controllers.study import PAPERS, ControllersStudy
from softsense.report import charts
from softsense.report.blocks import Block, Chart, Picture, Section, Verdict

# For each paper: its heading, and for each trend a title, a pattern for its cases, and the signal.
_TRENDS = {
    "pid": (
        "Multivariable PID",
        [("The paper's plant", "paper", "y1"), ("Wood and Berry's column", "wood_berry", "top")],
    ),
    "reactor": (
        "Reactor power",
        [("Steps in the set point", "up_|down_", "power"), ("A reactivity upset", "upset_", "power")],
    ),
    "hopper": (
        "Hopper",
        [
            ("Weightings", "equal|heavy_", "weight_kg"),
            ("Observers", "minimal_order|deadbeat|inflow_", "weight_kg"),
        ],
    ),
    "tank": ("Tank", [("Concentration over its set point", "", "numerical")]),
}


def report(study: ControllersStudy, workspace: Workspace) -> Report:
    verdict = Verdict(
        "neutral",
        "Four papers' controllers were designed again, and run on those papers' plants.",
        "The table sets each paper's own figures beside the simulated ones.",
    )
    sections = [_paper(workspace, paper) for paper in PAPERS]
    return Report("Published controller designs, simulated", verdict, sections)


def _paper(workspace: Workspace, paper: str) -> Section:
    (heading, trends), folder = _TRENDS[paper], workspace.sim / paper
    table = pd.read_parquet(folder / "trajectories.parquet")
    found: list[Block] = []
    for title, cases, signal in trends:
        runs = charts.runs_of(table[table["case"].str.match(cases)], "case", "second", signal)
        found.append(Chart(title, charts.trends(runs, "seconds", signal), wide=len(trends) == 1))
    return Section(heading, [*found, *map(Picture, sorted(folder.glob("*.png")))])
