"""The gate, on a plant whose history hides which of two tags really drives the product."""

import json
import re
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.signal import lfilter

from support.programs import REPOSITORY

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def lagged(signal, minutes):
    pole = np.exp(-1 / minutes)
    return lfilter([0, 1 - pole], [1, -pole], signal)


def write_history(steam_follows_feed):
    """The plant of the manual's example."""
    rng = np.random.default_rng(0)
    feed, own = np.repeat(rng.uniform(-1, 1, (2, 60)), 50, axis=1)
    steam = 0.5 * feed if steam_follows_feed else own
    purity = np.roll(lagged(lagged(steam, 4), 8), 2) - 0.9 * lagged(feed, 12)
    tags = {"steam": 10 + steam, "feed": 50 + feed, "tray": 80 + 2 * lagged(steam, 4) - lagged(feed, 6)}
    table = pd.DataFrame(
        tags | {"purity": 95 + purity}, pd.date_range("2024-01-01", periods=3000, freq="min")
    )
    (table + rng.normal(0, 0.002, table.shape)).rename_axis("time").to_csv("history.csv")


def run_study(cli, inputs, **trial):
    example = re.search(r"```yaml\n(.*?)```", (REPOSITORY / "docs/guides/trial.md").read_text(), re.S)[1]
    study = {"kind": "sensor", "data": {"history": "history.csv"}, "targets": "purity"}
    study["fit"] = {"method": "dynamic-pls", "inputs": inputs}
    study["trial"] = yaml.safe_load(example)["trial"] | {"seeds": 3, "duration": "10h"} | trial
    Path("site.yaml").write_text(yaml.safe_dump(study))
    for step in ("ingest", "fit", "register", "trial"):
        cli("step", "site.yaml", step)
    uri = f"sqlite:///{Path('tracking/mlflow.db').resolve()}"
    aliases = mlflow.MlflowClient(uri, uri).get_registered_model("site-purity").aliases
    return json.loads(cli("results", "site.yaml", "--json").out), {k: int(v) for k, v in aliases.items()}


def test_the_gate_refuses_a_sensor_with_a_good_score_and_an_unstable_loop(cli):
    # While steam followed the feed, more steam went with less purity. The plant does the opposite.
    write_history(steam_follows_feed=True)
    found, aliases = run_study(cli, ["steam"], mpc=None)
    assert found["targets"]["purity"]["candidates"]["dynamic-pls"]["holdout"]["sensor"]["epv"] > 95
    assert found["trial"]["strategies"]["cascade"]["failed"] == 3
    assert aliases == {"challenger": 1}
    assert "The gate refused" in cli("results", "site.yaml").out

    write_history(steam_follows_feed=False)
    found, aliases = run_study(cli, ["tray", "feed"])
    errors = {name: runs["targets"]["purity"]["mse"] for name, runs in found["trial"]["strategies"].items()}
    assert errors["mpc"] < errors["cascade"] < errors["without the sensor"]
    assert aliases == {"champion": 2}


def run_from_history(cli, **tunings):
    """The manual's second example. The history's steam was stepped by hand."""
    write_history(steam_follows_feed=False)
    example = re.findall(r"```yaml\n(.*?)```", (REPOSITORY / "docs/guides/trial.md").read_text(), re.S)[1]
    study = {"kind": "sensor", "data": {"history": "history.csv"}, "targets": "purity"}
    study["fit"] = {"method": "dynamic-pls", "inputs": ["tray", "feed"]}
    study["trial"] = yaml.safe_load(example)["trial"] | {"seeds": 4}
    for loop, tuning in tunings.items():
        study["trial"][loop] = study["trial"].get(loop, {}) | tuning
    Path("site.yaml").write_text(yaml.safe_dump(study))
    for step in ("ingest", "fit", "register", "identify", "trial"):
        cli("step", "site.yaml", step)
    return json.loads(cli("results", "site.yaml", "--json").out)["trial"]


def test_a_trial_from_history_identifies_the_plant_and_designs_its_loops(cli):
    tuning = {"type2": False, "horizon": 40, "move_weights": {"tray_setpoint": 1}}
    verdict = run_from_history(cli, mpc={"moves": {"tray_setpoint": 0.5}, "tuning": tuning})
    assert verdict["held"]
    for strategy in ("cascade", "mpc"):
        saving = verdict["strategies"][strategy]["savings"]["purity"]
        assert 0 < saving["low"] < saving["share"] < saving["high"] < 1
    plant = yaml.safe_load(Path("features/site/plant.yaml").read_text())["plant"]
    assert plant["tray"]["steam"]["gain"] == pytest.approx(2, rel=0.03)
    assert plant["purity"]["feed"]["gain"] == pytest.approx(-0.9, rel=0.03)


def test_a_trial_is_lost_on_an_unstable_inner_loop_though_the_baseline_is_as_bad(cli):
    inner, cascade = {"gain": 4.4, "integral_time": "4min"}, {"gain": 0.001, "integral_time": "1h"}
    verdict = run_from_history(cli, inner=inner, cascade=cascade)
    assert not verdict["held"]
    assert verdict["reason"].startswith("Lost the loop in 4 runs")
