"""Step `closed-loop`: the registered sensors run the column under each strategy, on every seed."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from softsense.data.write import write_records
from softsense.metrics import spread, write_metrics
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column import pictures, ramp
from softsense.pipelines.studies.column.gate import judge
from softsense.pipelines.studies.column.lineup import Lineup, line_up
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy
from softsense.pipelines.studies.column.trials import run_all
from softsense.registry.versions import Registry, open_registry
from softsense.report import plots


def closed_loop(study: ColumnStudy, workspace: Workspace) -> object:
    mpc_folder = workspace.sim / "mpc"
    shutil.rmtree(mpc_folder, ignore_errors=True)
    lineup = line_up(study, workspace)
    trajectories = run_all(study, lineup.loops)
    errors = _errors(trajectories)
    strategies = {
        str(name): {"sensor": lineup.drivers[str(name)].name} | _scores(runs)
        for name, runs in errors.groupby("strategy", sort=False)
    }
    verdict = judge(errors[errors["strategy"].isin(study.control.gate)])

    figures = {"trends.png": pictures.trends(trajectories), "errors.png": pictures.errors(errors)}
    metrics: dict[str, Any] = {
        "strategies": strategies,
        "gate": {"sensor": lineup.finalist.name, **verdict._asdict()},
    }
    if "mpc" in lineup.loops:
        ramps = ramp.compare(lineup.loops["mpc"], study.control.ramp)
        figures["mpc/ramp.png"] = pictures.ramp(ramps)
        metrics["ramp"] = {kind: ramp.offsets(table) for kind, table in ramps.items()}
    for name, figure in figures.items():
        plots.save(figure, workspace.sim / name)
    write_records(trajectories, workspace.sim / "trajectories.parquet")
    write_metrics(mpc_folder, {"refits": lineup.refits})
    write_metrics(workspace.sim, metrics)

    with open_registry(workspace.root) as registry:
        _attach(registry, study, lineup, strategies, [workspace.sim / name for name in figures])
        for name, version in zip(study.model_names, lineup.finalist.versions, strict=True):
            registry.gate(name, version, verdict.held, verdict.reason)
    return {"strategies": list(strategies)}


def _attach(
    registry: Registry, study: ColumnStudy, lineup: Lineup, strategies: dict[str, Any], files: list[Path]
) -> None:
    """Each version gets the scores of the loops that it ran in, and no others."""
    for pair in dict.fromkeys(lineup.drivers.values()):
        ran = {name: found for name, found in strategies.items() if lineup.drivers[name] is pair}
        for product, model, version in zip(PRODUCTS, study.model_names, pair.versions, strict=True):
            scores = {f"{name}_mse": found[product]["mse"] for name, found in ran.items()}
            scores |= {f"{name}_diverged": found["diverged"] for name, found in ran.items()}
            registry.attach(model, version, scores, files)


def _errors(trajectories: pd.DataFrame) -> pd.DataFrame:
    """Each run's MSE about the specification. One that diverged counts with its error up to that point."""
    squares = {p: (trajectories[p] - trajectories[f"{p}_setpoint"]) ** 2 for p in PRODUCTS}
    runs = trajectories.assign(**squares).groupby(["strategy", "seed"], sort=False)
    return runs.agg({"top": "mean", "bottom": "mean", "diverged": "any"}).reset_index()


def _scores(runs: pd.DataFrame) -> dict[str, Any]:
    by_product = {product: spread("mse", runs[product].tolist()) for product in PRODUCTS}
    return {"runs": len(runs), "diverged": int(runs["diverged"].sum())} | by_product
