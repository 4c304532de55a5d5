"""The furnace study's report."""

import pandas as pd

from softsense.models.evaluation.comparison import CLEAR_GAIN
from softsense.models.furnace.fitting import KINDS
from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import Report
from softsense.pipelines.studies.furnace.scores import Fitted, Planned
from softsense.pipelines.studies.furnace.study import FurnaceStudy
from softsense.pipelines.studies.furnace.tables import accuracy
from softsense.report import charts
from softsense.report.blocks import Block, Chart, KeyFigure, Section, Verdict
from softsense.report.plots import GREY

RUNS_SHOWN = 4


def report(study: FurnaceStudy, workspace: Workspace) -> Report:
    fitted = Fitted.read(workspace.models)
    source = "a generated fleet" if fitted.generated else "the plant's records"
    return Report(
        f"Tube skin temperatures and a decoke plan, from {source}",
        _verdict(fitted, Planned.read(workspace.sim)),
        [
            Section("Where the gain comes from", [*accuracy(fitted)]),
            Section("Runs that the fit had not seen", _runs(workspace)),
        ],
        [workspace.sim / "fleet.png", *sorted(workspace.models.glob("validation/*.png"))],
    )


def _verdict(fitted: Fitted, plan: Planned) -> Verdict:
    rmse = {kind: fitted.models[kind].mse ** 0.5 for kind in KINDS}
    better, feasible = rmse["hybrid"] < CLEAR_GAIN * rmse["physical"], plan.feasible
    gain = 1 - rmse["hybrid"] / rmse["physical"]
    return Verdict(
        "poor" if not feasible else "good" if better else "fair",
        f"The hybrid model beats physics alone: its error on unseen runs is {gain:.0%} lower."
        if better
        else "The hybrid model is no better than physics alone on unseen runs.",
        "The plan below decokes each planned furnace by the early end of its interval."
        if feasible
        else plan.note,
        [KeyFigure(f"{error:.1f} K", f"RMSE, {kind}") for kind, error in rmse.items()],
    )


def _runs(workspace: Workspace) -> list[Block]:
    """Evenly spaced from the best to the worst, so that the choice flatters nothing."""
    table = pd.read_parquet(workspace.models / "predictions.parquet")
    ranked = (table["hybrid"] - table["skin"]).abs().groupby(table["run"]).max().dropna().sort_values().index
    places = {round(at * (len(ranked) - 1) / (RUNS_SHOWN - 1)) for at in range(RUNS_SHOWN)}
    found: list[Block] = [f"{len(places)} of {len(ranked)} runs, from the hybrid model's best to its worst."]
    for name in ranked[sorted(places)]:
        run = table[table["run"] == name].set_index("day")
        figure = charts.trends({kind: run[kind] for kind in KINDS}, "days on stream", "skin temperature, C")
        if "low" in run:  # An earlier release wrote no interval.
            edges = (
                charts.line(f"hybrid, {end}", run.index, run[end], GREY, dash="dot")
                for end in ("low", "high")
            )
            figure["data"].extend(edges)
        figure["data"].append(charts.dots("actual", run.index, run["skin"], GREY, size=4))
        found.append(Chart(str(name), figure, wide=False))
    return found
