"""Step `validate`: fit without each furnace's last runs, and estimate those from two readings each."""

import math
from typing import Any

import pandas as pd

from softsense.data.write import write_records
from softsense.errors import InputError
from softsense.metrics import write_metrics, write_scores
from softsense.models.furnace.fitting import KINDS, PARTS, FleetModel, estimate_runs, fit_fleet
from softsense.models.furnace.fleet import Fleet
from softsense.models.furnace.forecast import forecast_limit
from softsense.models.furnace.limit import limit_day
from softsense.pipelines.graph import Workspace
from softsense.pipelines.plot_data import error_curve, write_plot
from softsense.pipelines.studies.furnace import pictures
from softsense.pipelines.studies.furnace.records import Records
from softsense.pipelines.studies.furnace.scores import Coverage, Errors
from softsense.pipelines.studies.furnace.study import CURVE, PARITY, TREND, FurnaceStudy
from softsense.report import plots

DAYS_AHEAD = 30
COMPARED = (*KINDS, *PARTS)


def validate(study: FurnaceStudy, workspace: Workspace) -> None:
    records = Records.read(workspace.data)
    runs = records.fleet.days.sort_values("time").groupby("furnace")["run"].unique()
    unseen = {run for own in runs for run in own[(len(own) + 1) // 2 :][-study.unseen_runs :]}
    if not unseen:
        raise InputError(
            "No furnace has two runs, so none can be left out. Give more history and decoke dates."
        )
    model = fit_fleet(records.fleet.select(set(records.fleet.runs) - unseen), study.components, parts=True)
    held = records.fleet.select(unseen)
    table = estimate_runs(model, held).merge(records.truth, "left", ["run", "day"])
    table = table[["run", "day", "skin", *KINDS, "status", "gte_trip", "low", "high", *PARTS]]
    table = table.astype({"gte_trip": "boolean"})
    # A plant has only its readings to score on, and the two that start a run are no test of it.
    scored = table if records.generated else table[table["status"] != "warmup"]
    scored = scored.dropna(subset=["skin", *COMPARED])
    if scored.empty:
        raise InputError("No unseen run has more than two readings to score on. Give more readings.")

    folder = workspace.models / "validation"
    write_records(table, workspace.models / "predictions.parquet")
    plots.save(pictures.unseen_run(table, held), folder / "unseen_run.png")
    plots.save(pictures.error_curves(model), folder / "error_against_k.png")
    for kind in COMPARED:
        plots.save(
            plots.parity(scored["skin"], scored[kind], f"{kind}, unseen runs"), folder / f"parity_{kind}.png"
        )
    found = {
        "unseen_runs": len(unseen),
        "models": {kind: _errors(scored, kind) for kind in COMPARED},
        "interval": _coverage(scored, held.readings, records.generated),
        "limit_day": _forecasts(model, held, records) if records.generated else None,
        "rmse_by_components": model.rmse_by_components,
        "loo_rmse_by_components": model.loo_rmse_by_components,
    }
    write_metrics(folder, found)
    scores = {f"{kind}_rmse_k": math.sqrt(_errors(scored, kind).mse) for kind in KINDS}
    write_scores(workspace.scores("models"), {"components": model.components, **scores})
    _write_plots(workspace, model, table[table["run"] == pictures.hardest_run(held)], scored)


def _write_plots(workspace: Workspace, model: FleetModel, run: pd.DataFrame, scored: pd.DataFrame) -> None:
    for plot, rows in {TREND: run, PARITY: scored}.items():
        panels = {
            kind: pd.DataFrame({"time": rows["day"], "estimate": rows[kind], "actual": rows["skin"]})
            for kind in KINDS
        }
        write_plot(workspace, plot, panels)
    curve = error_curve(model.rmse_by_components.tolist(), model.components, first=0)
    write_plot(workspace, CURVE, {"hybrid, with whole runs left out": curve})


def _errors(table: pd.DataFrame, kind: str) -> Errors:
    errors = (table[kind] - table["skin"]).abs()
    largest = errors.groupby(table["run"]).max()
    return Errors(mse=(errors**2).mean(), largest_error_median=largest.median(), largest_error=largest.max())


def _coverage(table: pd.DataFrame, readings: pd.DataFrame, generated: bool) -> Coverage | None:
    def inside(rows: pd.DataFrame) -> float:
        return float(rows["skin"].between(rows["low"], rows["high"]).mean())

    table = table[table["status"] != "warmup"].dropna(subset="low")
    if table.empty:
        return None
    return Coverage(
        readings=inside(table.drop(columns="skin").merge(readings[["run", "day", "skin"]].dropna())),
        true_skin=inside(table) if generated else None,
        median_half_width_k=(table["high"] - table["low"]).median() / 2,
    )


def _forecasts(model: FleetModel, fleet: Fleet, records: Records) -> dict[str, Any] | None:
    """How the limit day was foreseen 30 days ahead, under the feed that followed."""
    outcomes = []
    for run, furnace in fleet.days.groupby("run")["furnace"].first().items():
        reached = limit_day(records.truth.loc[records.truth["run"] == run, "skin"], records.limit_c)
        if reached == math.inf or reached <= DAYS_AHEAD:
            continue
        days, readings = fleet.history(str(run))
        past, future = days.iloc[: int(reached) - DAYS_AHEAD], days.iloc[int(reached) - DAYS_AHEAD :]
        taken, sensor = readings[readings.index <= past.index[-1]], model.sensor(furnace)
        if (taken.index > past.index[0]).sum() >= 2:
            found = forecast_limit(sensor, past, taken, records.limit_c, future["naphtha_flow"].to_numpy())
            held = found.early <= DAYS_AHEAD <= found.late
            outcomes.append((held, found.late - found.early, abs(found.day - DAYS_AHEAD)))
    if not outcomes:
        return None
    table = pd.DataFrame(outcomes, columns=["held", "width_days", "error_days"])
    medians = {f"median_{name}": table[name].median() for name in ("width_days", "error_days")}
    return {"runs": len(table), "days_ahead": DAYS_AHEAD, "coverage": table["held"].mean(), **medians}
