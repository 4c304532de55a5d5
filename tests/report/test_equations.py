"""What a fit says of its equation, its bounds and its units."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import softsense
from support.known_plant import OFFSETS, known_plant

FIT = ("fit", "h.csv", "--lab", "l.csv", "--target", "purity [wt%]", "--out", "m", "--no-track")
KNOWN = ("--calc", "ratio = reflux / feed", "--grade", "Grade", "--max-lag", "30", "--method", "ridge")
MARKUP = "[bold]level</pre><b> " + "of the drum " * 15 + "x"


@pytest.fixture
def files(cli):
    history, _, lab = known_plant()
    history.rename(columns={"level": MARKUP, "T9": "T9 [K]"}).to_csv("h.csv")
    lab.rename("purity [wt%]").to_csv("l.csv")


@pytest.mark.slow
def test_with_terms_the_sensors_own_equation_is_printed_once_and_whole(cli, files, page):
    flags = (*FIT, *KNOWN, "--terms", 3, "--spec", "96.5..100.5")
    facts, said = json.loads(cli(*flags, "--json").out), cli(*flags).out
    assert facts["terms"] == 3
    assert f"* {MARKUP}, 23min ago\n" in facts["equation"]
    assert said.count(facts["equation"]) == said.count("purity [wt%] = ") == 1
    assert "The saved sensor is this equation" in said
    assert sorted(facts["inputs"]) == sorted(["ratio", "T9 [K]", MARKUP])
    assert "RMSE (wt%)" in said
    seen = facts["holdout"]["off_spec"]
    assert seen["caught"] > 0.9 * seen["off_spec"] > 20
    assert f"caught {seen['caught']} of {seen['off_spec']}" in said

    page.goto(Path("m/report.html").resolve().as_uri())
    page.wait_for_selector("body[data-drawn]")
    assert page.locator("pre").all_inner_texts() == [facts["equation"]]
    assert page.locator("article b").count() == 0
    assert "Grade is" not in page.locator("article").inner_text()
    assert page.locator(".legendtext", has_text="specification").count() == 2
    rows = page.locator("table", has_text="Offsets by grade").locator("tbody tr").all_inner_texts()
    offsets = {grade: float(offset) for grade, offset, _ in map(str.split, rows)}
    assert {grade: own - offsets["LD24"] for grade, own in offsets.items()} == pytest.approx(
        OFFSETS, abs=0.03
    )


@pytest.mark.slow
def test_without_terms_the_shortest_is_offered_and_is_not_the_sensor(cli, files):
    facts, said = json.loads(cli(*FIT, *KNOWN, "--json").out), cli(*FIT, *KNOWN).out
    errors = [one["rmse"] for one in facts["by_terms"]]
    short = next(one for one in facts["by_terms"] if one["rmse"] <= 1.05 * min(errors))
    assert 3 <= short["terms"] < facts["terms"] == facts["equation"].count(" * ")
    assert short["equation"] in said
    assert facts["equation"] not in said
    assert "It is not the saved sensor" in said
    assert f"--terms {short['terms']} " in said


def test_only_a_straight_sensor_has_an_equation():
    table = pd.DataFrame({"flow": np.sin(np.arange(90))}).eval("purity = 5 + 2 * flow")
    assert softsense.fit(table, "purity", method="static-pls").equation == "purity = 5\n    + 2 * flow"
    assert softsense.fit(table, "purity", method="local-pls").equation is None


@pytest.mark.slow
def test_a_bound_against_the_truth_binds_and_costs_and_one_with_it_does_neither():
    history, _, lab = known_plant(grades=None)
    fit = softsense.fit(history, "purity", lab=lab, method="ridge", max_lag=30, gain=["T9>0.1", "level>0"])
    checks = {one.tag: one for one in fit.result.assessment.gain_checks}
    assert (checks["T9"].binds, checks["level"].binds) == (True, False)
    assert checks["T9"].cost > 0.5
    assert f"{checks['T9'].cost:+.1%}" in repr(fit)
    assert "bend or learn" in repr(fit)


def test_a_gain_that_turns_round_is_flagged(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(900, 2)), columns=["flow", "level"])
    table["purity"] = 2 * table["flow"] + np.where(table.index < 300, -1, 2) * table["level"]
    fit = softsense.fit(table, "purity", method="static-pls", holdout=0)
    assert fit.gains["flips"].to_dict() == {"flow": False, "level": True}
    assert "from fold to fold for 'level'" in repr(fit)
    fit.save(tmp_path / "m")
    assert (tmp_path / "m/report.html").read_text().count("the sign changes between folds") == 1
