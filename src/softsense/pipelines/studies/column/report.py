"""The column study's report."""

import pandas as pd

from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import Report, registered
from softsense.pipelines.studies.column.comparing import BASELINES
from softsense.pipelines.studies.column.lineup import folders_of
from softsense.pipelines.studies.column.pictures import PPM, PRODUCT_NAMES
from softsense.pipelines.studies.column.scores import Loops
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy
from softsense.report import charts
from softsense.report.blocks import Block, Chart, KeyFigure, Section, Verdict


def report(study: ColumnStudy, workspace: Workspace) -> Report:
    pictures = [workspace.models / "estimates.png", workspace.sim / "errors.png"]
    loops = Loops.read(workspace.sim)
    versions = registered(workspace, folders_of(study, workspace, loops.gate.sensor))
    return Report(
        "Soft sensors for a simulated distillation column, and control on their estimates",
        _verdict(loops, any(version.promoted for version in versions.values())),
        [
            Section(
                "Closed-loop trends", trend_charts(pd.read_parquet(workspace.sim / "trajectories.parquet"))
            )
        ],
        [*pictures, *sorted(workspace.sim.glob("mpc/*.png"))],
    )


def _verdict(loops: Loops, promoted: bool) -> Verdict:
    gate, strategies = loops.gate, loops.strategies
    outcome = "There is a new champion" if promoted else "There is no new champion"
    held = {name: found for name, found in strategies.items() if not found.diverged}
    figures = []
    # The fair baseline, if it ran. Under noise the loops meet another plant, and are no rivals.
    baseline = next((name for name in BASELINES if name in held), None)
    rivals = [name for name in held if name not in BASELINES and not name.endswith("_noise")]
    if baseline and rivals:
        for product in PRODUCTS:
            error, best = min((held[name].mse(product), name) for name in rivals)
            change = error / held[baseline].mse(product) - 1
            figures.append(KeyFigure(f"{change:+.0%}", f"{product} MSE: {best} against {baseline} control"))
    return Verdict(
        "good" if gate.held else "poor",
        f"{outcome}. The sensor “{gate.sensor}” {gate.reason}.",
        f"{len(held)} of {len(strategies)} control strategies held the column on every seed.",
        figures,
    )


def trend_charts(trajectories: pd.DataFrame) -> list[Block]:
    seed = trajectories["seed"].iloc[0]
    shown = trajectories[trajectories["seed"] == seed]
    found: list[Block] = []
    for product, name in PRODUCT_NAMES.items():
        table = shown.assign(hours=shown["minute"] / 60, ppm=shown[product] * PPM)
        setpoint = table.groupby("hours")[f"{product}_setpoint"].first() * PPM
        visible = charts.range_of(table.loc[~table["diverged"], "ppm"])
        runs = charts.runs_of(table, "strategy", "hours", "ppm")
        figure = charts.trends(runs, "hours", "ppm (molar)", setpoint, range=visible)
        found.append(Chart(f"True {name}", figure, f"Seed {seed}. The scale fits the runs that held."))
    return found
