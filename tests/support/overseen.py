"""A site's state folder, with a sensor in each kind of trouble."""

from datetime import UTC, datetime

import numpy as np
import yaml

from softsense.models import FitOptions, fit_sensor
from softsense.pipelines.upkeep.site.digest import Digest
from softsense.service.journal import Result
from softsense.service.state import open_state
from softsense.service.status import SiteStatus
from support.plants import delayed_plant

LIVE = {
    "purity": {},
    "colour": {"status": "outside", "reason": "flow is unlike the fitting data", "suspect": "flow"},
    "viscosity": {},
    "density": {"status": "degraded", "reason": "temperature was missing or frozen"},
    "moisture": {"running": False, "estimate": None, "status": "bad", "problems": ["No node is 'FI-204'."]},
}


def write_site(folder):
    """Returns the errors of those that have a journal. Viscosity's lab reads 1 higher."""
    table, errors = delayed_plant(rows=300), {}
    options = FitOptions(method="dynamic-pls", max_lag=3)
    sensor = fit_sensor(table[:200].drop(columns="purity"), table["purity"][:200], options)
    rows = table[200:].drop(columns="purity")
    for name, offset in (("purity", 0), ("viscosity", 1)):
        lab = table["purity"][210:295:3] + offset
        errors[name] = np.array((sensor.predict(rows)["estimate"] - lab).dropna())
        with open_state(folder / "site.state" / name, sensor, name, checkpoint_rows=1000) as state:
            for time, row in rows.iterrows():
                state.step(time.value, row.to_dict())
                if time in lab.index:
                    state.journal.add_results([Result(time.value, lab[time])], "file")
    sensors = {name: {"model": f"{name}@champion"} for name in LIVE}
    (folder / "site.yaml").write_text(yaml.safe_dump({"server": "opc.tcp://127.0.0.1:1", "sensors": sensors}))
    now = datetime.now(UTC)
    frozen = {"tag": "temperature", "fault": "frozen", "since": now}
    upkeep = {
        "density": {
            "outcome": "broken instrument",
            "reason": "'temperature' has been frozen.",
            "broken": [frozen],
        },
        "purity": {
            "outcome": "promoted",
            "reason": "Version 2 replaces version 1.",
            "alarms": {"bias": "Too high."},
        },
    }
    entries = {name: {"model": f"{name}@champion"} | entry for name, entry in upkeep.items()}
    Digest(site="site.yaml", time=now, sensors=entries).save(folder / "site.state")
    write_status(folder, now)
    return errors


def write_status(folder, time):
    sound = {"running": True, "shadow": None, "time": time, "estimate": 5.25, "status": "ok", "problems": []}
    counts = {"steps": 100, "lab_results": 29, "failures": 0}
    sensors = {name: sound | counts | {"model": f"{name} version 2"} | own for name, own in LIVE.items()}
    status = SiteStatus(health="impaired", time=time, outages=0, round_s=0.1, problems=[], sensors=sensors)
    (folder / "site.state/status.json").write_text(status.model_dump_json())
