"""Several sensors in one study: in one process, on this machine's cores, and on Dask through Prefect."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import yaml

from softsense.models import SoftSensor
from support.plants import delayed_plant
from support.programs import run

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def test_a_fleet_fans_out_alike_and_one_failure_stops_no_other(cli, tmp_path):
    table = delayed_plant().assign(
        density=lambda t: 3 * t["level"] + t["flow"] / 99, rare=lambda t: t["flow"][:4]
    )
    table.to_csv("plant.csv")
    study = {"kind": "sensor", "data": {"history": "plant.csv"}, "targets": ["purity", "rare", "density"]}
    Path("site.yaml").write_text(yaml.safe_dump(study | {"fit": {"method": "dynamic-pls"}, "holdout": 0}))

    def estimates(workdir):
        folders = [
            Path(workdir, "models/site/candidates", target, "dynamic-pls") for target in ("purity", "density")
        ]
        return [SoftSensor.load(folder).predict(table)["estimate"] for folder in folders]

    cli("step", "site.yaml", "ingest")
    cli("step", "site.yaml", "fit")
    alone = estimates(".")
    np.testing.assert_allclose(alone[1], table["density"], atol=0.05)

    several = {"cwd": tmp_path, "LOKY_MAX_CPU_COUNT": "2", "PREFECT_HOME": str(tmp_path / "prefect")}
    run("softsense", "step", "site.yaml", "fit", **several)
    np.testing.assert_allclose(estimates("."), alone, atol=1e-9)

    done = run(
        "softsense", "run", "site.yaml", "--cluster", "local", "--workdir", "dask", "--json", **several
    )
    assert "Traceback" not in done.stderr
    assert "INFO" not in done.stderr
    assert "Too few lab samples of 'rare'" in json.loads(done.stdout)["failed"]["rare"]
    np.testing.assert_allclose(estimates("dask"), alone, atol=1e-9)
    with closing(sqlite3.connect("prefect/prefect.db")) as database:
        assert database.execute("select count(*) from task_run where name like 'batch%'").fetchone() == (3,)
    assert "No sensor for rare" in cli("results", "site.yaml", "--workdir", "dask").out
