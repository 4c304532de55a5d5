"""Comparing runs: `dvc plots` and `dvc exp` on a user's project, and metrics that other machines repeat."""

import csv
import io
import json
import platform
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from softsense.metrics import read_metrics, rounded, write_metrics
from support.plants import delayed_plant
from support.programs import run

ODD = "Вязкость </script> 1.5/2 [cP]"


def make_project(cli, timed=False, **settings):
    table = delayed_plant(rows=200, timed=timed)
    table[ODD] = 40 + 3 * table["level"] + np.random.default_rng(1).normal(0, 0.3, len(table))
    for folder in ("raw", "pipelines"):
        Path(folder).mkdir()
    table.to_csv("raw/history.csv", index=timed)
    study = {"kind": "sensor", "data": {"history": "raw/history.csv"}, "targets": ["purity", ODD]}
    Path("pipelines/plant.yaml").write_text(yaml.safe_dump(study | {"methods": ["static-pls"]} | settings))
    cli("init", ".")


@pytest.mark.slow
@pytest.mark.integration
def test_dvc_compares_an_experiment_with_the_commit(cli, tmp_path):
    def dvc(*arguments):
        return run("dvc", *arguments, cwd=tmp_path).stdout

    make_project(cli)
    dvc("repro", "plant-fit")
    for command in ("config user.name A", "config user.email a@example.org", "add -A", "commit -m first"):
        run("git", *command.split(), cwd=tmp_path)
    # The study file has no `holdout`, and the stage must still notice one.
    dvc("exp", "run", "plant-fit", "-n", "half", "-S", "pipelines/plant.yaml:+holdout=0.5")

    shown = list(csv.DictReader(io.StringIO(dvc("exp", "show", "--csv"))))
    first, half = shown[1], shown[2]
    assert half["Experiment"] == "half"
    assert len(half) < 40
    assert half[f"{ODD}.verdict"] == "useful"
    assert float(half[f"{ODD}.holdout_rmse"]) < 0.5 < float(half[f"{ODD}.mean_rmse"])
    changed = json.loads(dvc("metrics", "diff", "--json"))["models/plant-scores.json"]["purity.holdout_rmse"]
    assert [changed["old"], changed["new"]] == [float(own["purity.holdout_rmse"]) for own in (first, half)]

    plots = json.loads(dvc("plots", "diff", "HEAD", "half", "--json"))
    assert "errors" not in plots
    rows = {name: pd.DataFrame(plot["content"]["data"]["values"]) for name, (plot,) in plots["data"].items()}
    assert set(rows) == {"trend-plant", "parity-plant", "components-plant"}
    assert all(table.groupby(["rev", "panel"]).ngroups == 4 for table in rows.values())
    assert "</" not in json.dumps(plots), "it would end the page's script"
    for rev, own, start in [("HEAD", first, 140), ("half", half, 100)]:
        trend = rows["trend-plant"].query(f"rev == '{rev}' and panel == 'purity'")
        assert trend["time"].min() == pytest.approx(start, abs=3)
        rmse = np.sqrt(((trend["estimate"] - trend["actual"]) ** 2).mean())
        assert rmse == pytest.approx(float(own["purity.holdout_rmse"]), rel=1e-4)


def test_a_fit_without_a_holdout_has_empty_plots_and_older_outputs_are_still_read(cli):
    make_project(cli, timed=True, holdout=0, targets=["purity"])
    cli("step", "plant", "ingest")
    cli("step", "plant", "fit")
    assert json.loads(Path("models/plant/plot-trend.json").read_text()) == []
    exact = json.loads(cli("results", "plant", "--json").out)
    assert exact["targets"] != rounded(exact["targets"])

    # As an earlier release left it.
    for file in [
        *Path().glob("*/plant/exact.json"),
        *Path().glob("*/plant/plot-*"),
        *Path().glob("*/*.json"),
    ]:
        file.unlink()
    Path("models/plant/metrics.json").write_text(json.dumps(exact))
    assert json.loads(cli("results", "plant", "--json").out) == exact


@pytest.mark.slow
@pytest.mark.integration
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names another processor of that family")
def test_another_processor_writes_the_same_metrics(cli, tmp_path):
    cli("step", "mpc", "simulate", "--workdir", "here")
    run(
        "softsense",
        "step",
        "mpc",
        "simulate",
        "--workdir",
        "there",
        cwd=tmp_path,
        OPENBLAS_CORETYPE="Nehalem",
    )
    if read_metrics(Path("here/sim/mpc")) == read_metrics(Path("there/sim/mpc")):
        pytest.skip("this machine's linear algebra cannot be made to round otherwise")
    for file in ("sim/mpc/metrics.json", "sim/mpc-scores.json"):
        assert Path("here", file).read_text() == Path("there", file).read_text()


def test_rounding_drops_noise_and_keeps_small_figures():
    assert rounded([2.602050726896895e-18, 123456789, 1025.5, True]) == [2.6021e-18, 123456789, 1025.5, True]
    assert json.dumps(rounded([-8e-16, 3e-15, 0.19999999966], decimals=7)) == "[0.0, 0.0, 0.2]"
    assert rounded(1 / 256 + 1e-17) == rounded(1 / 256 - 1e-17)


def test_exact_figures_are_read_only_beside_their_own_rounded_ones(tmp_path):
    write_metrics(tmp_path, {"rmse": 1 / 3, "hash": "abc"}, exact_only=["hash"])
    assert json.loads((tmp_path / "metrics.json").read_text()) == {"rmse": 0.33333}
    assert read_metrics(tmp_path) == {"rmse": 1 / 3, "hash": "abc"}
    (tmp_path / "metrics.json").write_text('{"rmse": 0.25}')
    assert read_metrics(tmp_path) == {"rmse": 0.25}
