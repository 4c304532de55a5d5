"""Every result that is written in a file is used, or left out with a reason."""

import html
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import softsense
from softsense.models.search import pool
from support.plants import damaged, delayed_plant

FLAGS = ["--target", "purity", "--method", "static-pls", "--no-track", "--holdout", 0, "--out", "model"]


def spoilt(seed):
    """A plant with holes, and results of which some are text, placeholders, typing errors or too late."""
    rng, table = np.random.default_rng(seed), delayed_plant(seed=seed)
    lab = table.pop("purity")[4 :: rng.integers(2, 5)].round(3).astype(object)
    for fault in ("ND", "lost", -9999, 500.0, 40.0):
        lab.iloc[rng.choice(len(lab), rng.integers(1, 5))] = fault
    return damaged(table[:-30], seed), lab


@pytest.mark.parametrize("seed", range(8))
def test_the_sum_holds_on_random_plants(seed, tmp_path, monkeypatch):
    history, lab = spoilt(seed)
    if seed % 4 > 1:
        monkeypatch.setattr(pool, "MOST_SAMPLES", 60)
    if seed % 2:
        history.to_csv(tmp_path / "history.csv")
        lab.to_csv(tmp_path / "lab.csv")
    else:
        lab = lab[lab.index.isin(history.index)]
        history.assign(purity=lab).to_csv(tmp_path / "history.csv")
    data = softsense.read(
        tmp_path / "history.csv", lab=tmp_path / "lab.csv" if seed % 2 else None, missing=-9999
    )
    rules = {"range": "purity=..100", "exclude": "2024-03-01 02:00..2024-03-01 02:30"}
    method, delay = ("recursive-pls", 2) if seed > 5 else ("dynamic-pls", None)
    fit = softsense.fit(data, "purity", method=method, lab_delay=delay, max_lag=4, holdout=0, **rules)
    account = fit.result.assessment.lab_results
    assert account.total == account.used + sum(account.left_out.values()) == len(lab)
    assert account.used == fit.result.assessment.samples
    assert account.left_out.get("ND", 0) == (lab == "ND").sum()
    assert account.left_out.get("out of range", 0) == (lab == 500).sum()


def test_a_streamed_target(tmp_path):
    table = delayed_plant()
    table.iloc[[10, 20, 30], -1] = -9999, -9999, np.inf
    table.reset_index().to_parquet(tmp_path / "history.parquet")
    data = softsense.read(tmp_path / "history.parquet", stream=True, missing=-9999)
    account = softsense.fit(data, "purity", method="static-pls", holdout=0).result.assessment.lab_results
    assert account.total == table["purity"].count()
    assert account.left_out["--missing -9999"] == 2


def test_one_statement_everywhere(cli):
    table = delayed_plant(rows=200)
    lab = pd.DataFrame({"purity": 5 + table["flow"][::4].round(3), "comment": None}).astype(object)
    lab.iloc[[3, 9, 20], 0] = "ND"
    lab.to_csv("lab.csv")
    table.drop(columns="purity").to_csv("history.csv")
    files = ["history.csv", "--lab", "lab.csv"]
    statement = "50 lab results of 'purity' = 47 used + 3 left out: ND (3)."
    flags = [*FLAGS, "--max-lag", 0, "--keep-outliers"]
    assert " ".join(cli("fit", *files, *flags).out.split()).count(statement) == 1
    report = html.unescape(Path("model/report.html").read_text(encoding="utf-8"))
    assert statement in report
    assert "Columns of 'lab.csv'" in report
    found = json.loads(cli("fit", *files, *flags, "--json").out)
    assert found["lab_results"] == {"total": 50, "used": 47, "left_out": {"ND": 3}}

    said = " ".join(cli("predict", "model", *files, "--out", "out.csv").out.split())
    assert "3 lab results of 'purity' were left out on reading: ND (3)." in said

    fit = {"method": "static-pls", "max_lag": 0, "keep_outliers": True}
    study = {"kind": "sensor", "data": {"history": "history.csv", "lab": "lab.csv"}, "targets": "purity"}
    Path("site.yaml").write_text(yaml.safe_dump(study | {"fit": fit, "holdout": 0}))
    for step in ("ingest", "fit"):
        cli("step", "site.yaml", step)
    found = json.loads(Path("models/site/metrics.json").read_text())["targets"]["purity"]
    assert found["candidates"]["static-pls"]["lab_results"]["total"] == 50
