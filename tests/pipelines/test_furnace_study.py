"""The furnace study's steps, on a generated fleet and on the same fleet exported as a plant would."""

import json
from dataclasses import asdict
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
import yaml

from softsense.models.furnace import TAGS
from softsense.pipelines.study_file import find_study, load_study
from softsense.sim.plants.furnace import generate_fleet

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def test_the_generated_study(cli):
    for step in load_study(find_study("furnace")).steps():
        cli("step", "furnace", step.name, "--set", "seed=77")
    shown = cli("results", "furnace").out
    assert all(words in shown for words in ("generated data", "physical + habit", "95% interval"))

    table = pd.read_parquet("models/furnace/predictions.parquet")
    errors = table[["physical", "hybrid"]].sub(table["skin"], axis=0).abs()
    assert errors.notna().all(axis=None)
    assert (errors["hybrid"] ** 2).mean() <= 0.7 * (errors["physical"] ** 2).mean()
    assert errors["hybrid"].groupby(table["run"]).max().median() <= 20
    facts = json.loads(cli("results", "furnace", "--json").out)
    for part in ("physical_habit", "physical_pls"):
        assert facts["models"][part]["mse"] == pytest.approx(((table[part] - table["skin"]) ** 2).mean())
    started = table[table["status"] != "warmup"]
    inside = (started["low"] <= started["skin"]) & (started["skin"] <= started["high"])
    assert facts["interval"]["true_skin"] == pytest.approx(inside.mean())
    assert "data_hash" in facts.keys() - json.loads(Path("models/furnace/metrics.json").read_text()).keys()
    scores = json.loads(Path("models/furnace-scores.json").read_text())
    assert scores["hybrid_rmse_k"] == pytest.approx(facts["models"]["hybrid"]["mse"] ** 0.5, rel=1e-4)
    parity = pd.read_json("models/furnace/plot-parity.json").query("panel == 'hybrid'")
    assert (parity["estimate"] - parity["actual"]).std() == pytest.approx(scores["hybrid_rmse_k"], rel=0.2)

    plan = pd.read_csv("sim/furnace/plan.csv", parse_dates=["early", "decoke"]).dropna(subset="decoke")
    days_down = pd.concat([plan["decoke"] + pd.Timedelta(days=day) for day in range(3)])
    assert len(plan) >= 12
    assert days_down.value_counts().max() <= 2
    assert (plan["decoke"] <= plan["early"].clip(lower=plan["decoke"].min())).all()

    uri = f"sqlite:///{Path('tracking/mlflow.db').resolve()}"
    client = mlflow.MlflowClient(uri, uri)
    runs = client.search_runs([client.get_experiment_by_name("furnace").experiment_id])
    assert {run.info.run_name for run in runs} >= {"physical", "pls", "hybrid"}
    assert [list(model.aliases) for model in client.search_registered_models()] == [["champion"]] * 4
    cli("step", "furnace", "register")
    assert cli("results", "furnace").out.count("the challenger. It is the same model as version 1") == 4

    cli("step", "furnace", "plan", "--set", "plan={most_down: 1, decoke_days: 30}")
    assert "No plan keeps every furnace" in cli("results", "furnace").out

    # Without its PLS part the hybrid is worse on the days to come, so only force can crown it.
    for step in ("fit", "register"):
        cli("step", "furnace", step, "--set", "components=0")
    for found in json.loads(cli("results", "furnace", "--json").out)["registered"]:
        assert (found["alias"], "not a clear gain" in found["reason"]) == ("challenger", True)
    assert "is now champion" in cli("promote", found["name"], "--force", "simpler").out


def export(fleet):
    """Kilograms per hour of naphtha, kelvin at the outlet, and the plant's own names."""
    days = fleet.days.assign(
        naphtha_flow=fleet.days["naphtha_flow"] * 1000,
        outlet_temperature=fleet.days["outlet_temperature"] + 273.15,
    )
    wide = days.pivot(index="time", columns="furnace", values=list(TAGS))
    wide = wide.set_axis([f"{furnace}.{tag}" for tag, furnace in wide.columns], axis=1)
    wide[: days.groupby("furnace")["time"].max().min()].to_csv("daily.csv")
    readings = fleet.readings.merge(days).assign(Tag=lambda table: table["furnace"] + ".TMT")
    readings[["time", "Tag", "skin"]].rename(columns={"skin": "Value"}).to_csv("pyrometer.csv", index=False)
    decokes = (days.loc[days["day"] == 1, "time"] - pd.Timedelta(days=1)).dt.date.groupby(days["furnace"])
    tags = {tag: f"{{furnace}}.{tag}" for tag in TAGS} | {"skin": "{furnace}.TMT"}
    tags["naphtha_flow"] = {"tag": tags["naphtha_flow"], "scale": 0.001}
    return {
        **{"history": "daily.csv", "readings": "pyrometer.csv", "limit_c": 1025, "tags": tags},
        "types": {name: asdict(geometry) for name, geometry in fleet.geometry.items()},
        "furnaces": {name: {"type": fleet.types[name], "decokes": list(dates)} for name, dates in decokes},
    }


def test_a_plants_own_files(cli):
    fleet = generate_fleet(np.random.default_rng(78), 3).fleet
    plant = export(fleet)
    Path("site.yaml").write_text(yaml.safe_dump({"kind": "furnace", "plant": plant, "unseen_runs": 1}))
    assert "subtract 273.15" in cli("step", "site.yaml", "ingest", code=2).err

    plant["tags"]["outlet_temperature"] = {"tag": "{furnace}.outlet_temperature", "offset": -273.15}
    Path("site.yaml").write_text(yaml.safe_dump({"kind": "furnace", "plant": plant, "unseen_runs": 1}))
    for step in ("ingest", "validate", "fit", "plan"):
        cli("step", "site.yaml", step)
    both = pd.read_parquet("data/site/days.parquet").merge(fleet.days, on=["furnace", "time"], how="left")
    for column in ("day", "naphtha_flow", "outlet_temperature"):
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"])
    found = json.loads(cli("results", "site.yaml", "--json").out)
    assert found["models"]["hybrid"]["mse"] < found["models"]["physical"]["mse"]
    assert found["interval"]["true_skin"] is None
    assert 0.88 < found["interval"]["readings"] < 0.99
    assert sum(bool(row["limit"]) for row in found["plan"]["furnaces"]) >= 12
