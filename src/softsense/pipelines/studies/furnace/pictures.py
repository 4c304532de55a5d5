"""The furnace study's plots."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from softsense.models.furnace.fitting import FleetModel
from softsense.models.furnace.fleet import Fleet
from softsense.pipelines.studies.furnace.study import Plan
from softsense.report import plots


def hardest_run(fleet: Fleet) -> str:
    """The run in which the gas turbine's exhaust was lost for most days."""
    return str(_tripped(fleet).groupby(fleet.days["run"]).sum().idxmax())


def _tripped(fleet: Fleet) -> pd.Series:
    flow = fleet.days["gte_flow"]
    return flow < 0.6 * flow.groupby(fleet.days["run"]).transform("median")


def unseen_run(table: pd.DataFrame, fleet: Fleet) -> Figure:
    name, tripped = hardest_run(fleet), _tripped(fleet)
    run, days, readings = (rows[rows["run"] == name] for rows in (table, fleet.days, fleet.readings))
    figure, (top, bottom) = plots.panels(2, size=(9, 5.5), heights=(3, 1))
    if run["skin"].notna().all():
        top.plot(run["day"], run["skin"], color="black", linewidth=2, label="true (generated)")
    top.plot(run["day"], run["physical"], color=plots.ORANGE, linewidth=1.2, label="physical")
    top.plot(run["day"], run["hybrid"], color=plots.BLUE, linewidth=1.2, label="hybrid")
    if run["low"].notna().any():
        label = "95% interval for a reading"
        top.fill_between(run["day"], run["low"], run["high"], color=plots.BLUE, alpha=0.15, lw=0, label=label)
    top.plot(readings["day"], readings["skin"], "o", color=plots.GREY, fillstyle="none", label="pyrometer")
    top.set(
        ylabel="skin temperature, °C", title=plots.literal(f"Unseen run {name}, from its first two readings")
    )
    top.legend()
    bottom.plot(days["day"], days["gte_flow"], color=plots.GREEN)
    bottom.set(xlabel="day of the run", ylabel="GTE flow, t/h", xlim=top.get_xlim())
    for day in days.loc[tripped[days.index], "day"]:
        top.axvspan(day - 0.5, day + 0.5, color=plots.GREEN, alpha=0.12, linewidth=0)
    return figure


def error_curves(model: FleetModel) -> Figure:
    figure, (panel,) = plots.panels(size=(6.5, 3.8))
    panel.plot(model.rmse_by_components, marker=".", label="whole runs left out")
    panel.plot(model.loo_rmse_by_components, marker=".", label="one reading left out (thesis)")
    panel.axvline(model.components, color=plots.GREY, linestyle="--", label=f"K = {model.components}")
    panel.set(xlabel="components, K (0 is the physical model alone)", ylabel="RMSE against readings, K")
    panel.legend()
    return figure


def fleet(table: pd.DataFrame, today: pd.Timestamp, plan: Plan, feasible: bool) -> Figure:
    table = table.sort_values(["early", "limit"]).reset_index(drop=True)
    ends = table[["early", "limit", "late"]].to_numpy()
    edge = ends[np.isfinite(ends)].max(initial=10) + plan.decoke_days + 2
    early, limit, late = np.minimum(ends, edge + 1).T
    rows, age = np.arange(len(table)), table["days_on_stream"]
    figure, (panel,) = plots.panels(size=(10, 1.8 + 0.3 * len(table)))
    until = table["decoke"].fillna(pd.Series(early)).fillna(0)
    panel.barh(rows, age + until, 0.5, -age, color=plots.SKY, alpha=0.45, label="on stream")
    panel.barh(rows, plan.decoke_days, 0.7, table["decoke"], color=plots.BLUE, label="planned decoke")
    panel.hlines(rows, early, late, color=plots.ORANGE, label="90% interval")
    panel.plot(limit, rows, "D", color=plots.ORANGE, markersize=5, label="reaches its limit")
    for row in rows[np.isnan(limit)]:
        panel.annotate(" no forecast", (0, row), va="center", color=plots.GREY)
    panel.axvline(0, color="black", linewidth=1)
    panel.set_yticks(rows, [plots.literal(f"{row.furnace} ({row.type})") for row in table.itertuples()])
    verdict = "Decoke plan" if feasible else "No decoke plan exists"
    panel.set(
        xlabel=f"days from {today:%Y-%m-%d}", title=f"{verdict} with at most {plan.most_down} down at once"
    )
    panel.set(xlim=(None, edge), ylim=(len(table) - 0.4, -0.6))
    figure.legend(loc="outside lower center", ncols=4)
    return figure
