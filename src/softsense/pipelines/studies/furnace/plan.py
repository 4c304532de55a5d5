"""Step `plan`: when each furnace will reach its limit, and a decoke plan that keeps it under."""

import math
from typing import Any

import pandas as pd

from softsense.data.write import write_records
from softsense.errors import InputError, suggest
from softsense.metrics import write_metrics
from softsense.models.furnace.decoke_plan import plan_decokes
from softsense.models.furnace.fleet import Fleet
from softsense.models.furnace.forecast import forecast_limit
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.furnace import pictures
from softsense.pipelines.studies.furnace.records import Records
from softsense.pipelines.studies.furnace.study import FurnaceStudy
from softsense.registry.candidate import safe_name
from softsense.report import plots


def plan(study: FurnaceStudy, workspace: Workspace) -> object:
    records, settings = Records.read(workspace.data), study.plan
    fleet = records.until_today()
    for name in settings.feed.keys() - fleet.types.keys():
        raise InputError(f"`plan.feed` names {name!r}, which is not a furnace. {suggest(name, fleet.types)}")
    table = pd.DataFrame([_outlook(study, workspace, records, fleet, name) for name in fleet.types])
    # The early end of each interval is the deadline: too early costs days, too late costs tubes.
    deadlines = table.dropna(subset="early").set_index("furnace")["early"].to_dict()
    down_for = (settings.decoke_days - table.loc[table["days_down"] > 0, "days_down"]).tolist()
    found = plan_decokes(
        {str(k): v for k, v in deadlines.items()}, settings.decoke_days, settings.most_down, down_for
    )
    table["decoke"] = table["furnace"].map(found.starts or {}).astype(float)

    feasible = found.starts is not None
    plots.save(pictures.fleet(table, records.today, settings, feasible), workspace.sim / "fleet.png")
    dates = {name: _dates(table[name], records.today) for name in ("early", "limit", "late", "decoke")}
    dated = table.assign(**dates)[["furnace", "type", "days_on_stream", "skin_tomorrow", *dates, "note"]]
    write_records(dated, workspace.sim / "plan.csv")
    facts = {"today": records.today.date(), "feasible": feasible, "note": found.note}
    write_metrics(workspace.sim, facts | {"limit_c": records.limit_c, "furnaces": dated.to_dict("records")})
    return {"feasible": feasible}


def _outlook(
    study: FurnaceStudy, workspace: Workspace, records: Records, fleet: Fleet, name: str
) -> dict[str, Any]:
    own = fleet.days[fleet.days["furnace"] == name]
    days, readings = fleet.history(own.sort_values("time")["run"].iloc[-1])
    row = {"furnace": name, "type": fleet.types[name], "days_on_stream": len(days)}
    row |= {"days_down": (records.today - days.index[-1]).days, "note": ""}
    row |= dict.fromkeys(("skin_tomorrow", "early", "limit", "late"), math.nan)
    if days.index[-1] < records.today:
        return row | {"days_on_stream": 0, "note": "Not on stream, so not planned."}
    try:
        sensor = SoftSensor.load(workspace.models / "candidates" / safe_name(fleet.types[name]))
        found = forecast_limit(sensor, days, readings, records.limit_c, study.plan.feed.get(name))
    except InputError as error:
        return row | {"note": f"Not planned. {error}"}
    ahead = {"early": found.early, "limit": found.day, "late": found.late}
    return row | ahead | {"skin_tomorrow": round(found.skin.iloc[0], 1), "note": found.note}


def _dates(days_ahead: pd.Series, today: pd.Timestamp) -> list[str]:
    return [f"{today + pd.Timedelta(days=day):%Y-%m-%d}" if math.isfinite(day) else "" for day in days_ahead]
