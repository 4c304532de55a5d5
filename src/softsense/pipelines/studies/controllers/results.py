"""The controllers study's results, beside the papers'."""

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.controllers.study import PAPERS, ControllersStudy
from softsense.report.blocks import Pointer
from softsense.report.summary import Summary, Table


def summarise(study: ControllersStudy, workspace: Workspace) -> Summary:
    rows = [[paper, *row] for paper in PAPERS for row in read_metrics(workspace.sim / paper)["comparisons"]]
    table = Table("Four control papers (simulated)", ["", "figure", "paper", "ours"], rows)
    return Summary(
        [table, Pointer(f"Plots are in the folders of {workspace.sim}.")], read_metrics(workspace.sim)
    )
