"""The Fit and Compare screens, with a real registry."""

import multiprocessing
import re
import runpy
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psutil
import pytest

import softsense
from softsense.pipelines.studies.sensor import fit as fit_step
from support.plants import delayed_plant
from support.programs import wait_until
from support.site import aliases
from support.workbench import STUDY

NAME = "plant-purity"


def settled(visitor, **positions):
    words = visitor.words("what-if", **positions)
    return float(re.search(r"settles at (\S+)", words)[1]), words


@pytest.mark.slow
def test_a_fit_is_shown_asked_about_and_taken_away(visitor, plant):
    assert "No sensor yet" in visitor.words("fit")
    for name, value in {"methods": "dynamic-pls", "terms": "2", "spec": "2..8", "holdout": "0.2"}.items():
        visitor.do(f"set/{name}", value=value)
    visitor.fit()
    page = visitor.words("fit")
    assert all(words in page for words in ("Verdict: useful", "version 1, the champion", "last 20%"))
    assert re.search(r"purity = .* flow", visitor.words("fit", view="equation"))

    usual, words = settled(visitor)
    flow, temperature = map(float, re.match(r"flow (\S+) temperature (\S+)", words).groups())
    assert usual == pytest.approx(5 + 2 * flow - temperature, abs=0.03)
    assert "Warning" not in words
    far, words = settled(visitor, **{"0": 80})
    assert far - usual == pytest.approx(2 * 0.8 * np.ptp(plant["flow"][4::2]), rel=0.01)
    assert "flow is outside the fitted range" in words

    Path("exported.py").write_bytes(visitor.send("export/python").data)
    assert runpy.run_path("exported.py")
    assert b"END_FUNCTION_BLOCK" in visitor.send("export/st").data
    assert visitor.send("export/xlsx").data.startswith(b"PK")
    assert b"Verdict: useful" in visitor.send("report").data

    assert "has changed since this fit" not in page
    visitor.do("set/terms", value="1")
    assert "has changed since this fit" in visitor.words("fit")
    visitor.do("undo")
    assert "has changed since this fit" not in visitor.words("fit")
    Path("raw/lab.csv").write_text(plant["purity"][4::3].to_csv())
    assert "has changed since this fit" in visitor.words("fit")


@pytest.mark.slow
def test_an_interrupted_fit_leaves_all_the_earlier_candidates(visitor, plant, monkeypatch):
    visitor.do("set/methods", value="static-pls or ridge")
    visitor.fit()
    before = {path: path.read_bytes() for path in Path("models").rglob("*") if path.is_file()}
    visitor.do("input", value="temperature")

    def ctrl_c_in_the_second(result):
        if result.assessment.method == "ridge":
            raise KeyboardInterrupt

    monkeypatch.setattr(fit_step, "_curve", ctrl_c_in_the_second)
    with pytest.raises(KeyboardInterrupt):
        visitor.fit()
    assert {path: path.read_bytes() for path in Path("models").rglob("*") if path.is_file()} == before


@pytest.mark.slow
def test_a_fit_tells_its_progress_can_be_cancelled_and_says_why_it_failed(visitor, plant):
    others = set(multiprocessing.active_children())
    visitor.do("fit")
    assert "Other work is running" in visitor.mistake("fit")
    wait_until(lambda: visitor.get("job")["doing"].startswith("Fitting: auto: "))
    assert 0 < visitor.get("job")["share"] < 1
    visitor.do("cancel")
    assert "Cancelled." in visitor.words("fit")
    assert set(multiprocessing.active_children()) <= others

    visitor.do("exclude", value=f"{plant.index[10]}..")
    visitor.do("fit")
    wait_until(lambda: not visitor.get("job")["running"])
    assert "Error: Too few lab samples" in visitor.words("fit")


@pytest.mark.slow
def test_a_fit_of_several_targets_leaves_no_process_to_wait_for(visitor, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    visitor.upload("history", delayed_plant().to_csv())
    STUDY.write_text(STUDY.read_text().replace("[]", "[purity, level]").replace("auto", "static-pls"))
    others = set(multiprocessing.active_children())
    visitor.do("fit")
    (worker,) = set(multiprocessing.active_children()) - others
    wait_until(lambda: not visitor.get("job")["running"], patience_s=240)
    wait_until(lambda: not psutil.pid_exists(worker.pid), patience_s=60)
    assert "Verdict" in visitor.words("fit")


@pytest.mark.slow
@pytest.mark.integration
def test_two_versions_are_compared_on_unseen_time_and_the_rule_decides(visitor, plant):
    assert "No versions yet" in visitor.words("compare")
    visitor.do("set/methods", value="static-pls")
    visitor.do("input", value="flow")
    visitor.fit()
    visitor.do("set/methods", value="dynamic-pls")
    visitor.do("input", value="flow")
    visitor.fit()
    assert "Cannot tell: 0 lab samples are new to both" in visitor.words("compare")
    assert "is not promoted" in visitor.do("promote", second="2")

    later = delayed_plant(seed=1).set_axis(plant.index + pd.Timedelta("1D")).rename_axis("time")
    visitor.upload("spare", later.drop(columns="purity").to_csv(), "later.csv")
    visitor.upload("spare", later["purity"][100::10].to_csv(), "later-lab.csv")
    files = {"history": "raw/later.csv", "lab": "raw/later-lab.csv"}
    page = visitor.words("compare", **files)
    assert "Version 2 is clearly better than version 1." in page
    assert "On 50 lab samples that neither was fitted on" in page
    drawn = {
        one["name"]: one
        for one in visitor.get("compared", first=1, second=2, **files)["figure"]["data"][::-1]
    }
    for version in (1, 2):
        estimates = softsense.load(f"{NAME}@{version}").predict(later.drop(columns="purity"))["estimate"]
        assert (
            f"version {version} {np.sqrt(((estimates - later['purity'])[100::10] ** 2).mean()):.4g}" in page
        )
        np.testing.assert_allclose(np.array(drawn[f"version {version}"]["y"], float), estimates, atol=1e-4)

    text = STUDY.read_bytes()
    assert "is now champion" in visitor.do("promote", second="2", **files)
    assert aliases(NAME) == {"champion": 2}
    assert "champion again" in visitor.do("roll-back")
    assert "was rolled back" in visitor.do("promote", second="2", **files)
    assert "no earlier champion" in visitor.mistake("roll-back")
    assert "is now champion" in visitor.do("promote", second="2", force="the meter was at fault")
    assert STUDY.read_bytes() == text

    address, _, page = visitor.client.get("/study/plant/run/2").location.partition("/#")
    query = {"run_id": page.rpartition("/")[2]}
    found = httpx.get(f"{address}/api/2.0/mlflow/runs/get", params=query, trust_env=False).json()
    assert found["run"]["info"]["run_name"] == "dynamic-pls-purity v2"
