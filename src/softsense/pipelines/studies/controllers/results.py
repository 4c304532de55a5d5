"""The controllers study's results, beside the papers'."""

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Results, Workspace
from softsense.pipelines.studies.controllers.outcome import Paper
from softsense.pipelines.studies.controllers.study import PAPERS, ControllersStudy
from softsense.report.summary import Table


def results(study: ControllersStudy, workspace: Workspace) -> Results:
    rows = [[paper, *row] for paper in PAPERS for row in Paper.read(workspace.sim / paper).comparisons]
    table = Table("Four control papers (simulated)", ["", "figure", "paper", "ours"], rows)
    advice = f"Plots are in the folders of {workspace.sim}."
    return Results([table], read_metrics(workspace.sim), advice=advice)
