"""Calculated tags, grades and a specification, wherever a sensor is fitted or run."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import softsense
from support.known_plant import NOISE, OFFSETS, known_plant
from support.programs import run

pytestmark = [pytest.mark.integration, pytest.mark.slow]

RATIO = "ratio = reflux / feed"
OPTIONS = {"calc": RATIO, "grade": "Grade", "terms": 3, "max_lag": 30, "method": "ridge", "spec": "96..100"}
FLAGS = [word for name, value in OPTIONS.items() for word in (f"--{name.replace('_', '-')}", value)]
LATER = OFFSETS | {"XX9": 4.0}


def table_of(seed=0, **plant):
    history, _, lab = known_plant(seed, **plant)
    return history.assign(purity=lab)


@pytest.mark.parametrize("formula", ["x = __import__('os').getcwd()", "x = " + "+".join(["feed"] * 2000)])
def test_a_formula_that_is_code_or_too_large_exits_with_2(cli, formula):
    table_of(rows=600).to_csv("h.csv")
    cli("fit", "h.csv", "--target", "purity", "--out", "m", "--no-track", "--calc", formula, code=2)
    assert not Path("m").exists()


def test_a_streamed_fit_and_predict_are_those_in_memory(cli):
    table_of().reset_index().to_parquet("h.parquet", row_group_size=1000)
    found = {}
    for how in ("stream", "no-stream"):
        flags = ("--target", "purity", "--lab-delay", "30min", "--out", how, "--no-track", "--json", *FLAGS)
        found[how] = json.loads(cli("fit", "h.parquet", *flags, f"--{how}").out)
        cli(
            "predict",
            how,
            "h.parquet",
            "--out",
            f"{how}.csv",
            f"--{how}",
            "--contributions",
            "--spec",
            "..99",
        )
    assert found["stream"]["streamed"]
    assert found["stream"]["equation"] == found["no-stream"]["equation"]
    pd.testing.assert_frame_equal(*(pd.DataFrame(one["holdout"]["by_grade"]) for one in found.values()))
    streamed, whole = pd.read_csv("stream.csv"), pd.read_csv("no-stream.csv")
    pd.testing.assert_frame_equal(streamed, whole, atol=1e-6)
    assert ((whole["off_spec"] > 0.5) == (whole["estimate"] > 99)).all()
    assert sorted(whole.filter(like="t2:")) == ["t2:T9", "t2:level", "t2:ratio"]


@pytest.mark.parametrize("names", [None, {"LD24": 24.0, "HD55": 55.0, "PP7": 7.0, "XX9": 9.0}])
def test_the_pyfunc_reads_the_sources_and_the_grade(cli, names):
    import mlflow

    old, new = table_of(), table_of(1, rows=1600, grades=LATER).drop(columns="purity")
    if names:
        old, new = (table.assign(Grade=table["Grade"].map(names)) for table in (old, new))
    old.to_csv("h.csv")
    cli("fit", "h.csv", "--target", "purity", "--out", "m", "--holdout", 0, *FLAGS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{Path('tracking/mlflow.db').resolve()}")
        served = mlflow.pyfunc.load_model("models:/m/1")
    found = served.predict(new.reset_index(drop=True).assign(time=new.index.astype(str)))
    truth = known_plant(1, rows=1600, grades=LATER)[1].to_numpy()
    np.testing.assert_allclose(found["estimate"][100:1200], truth[100:1200], atol=2 * NOISE)
    assert set(found["status"][1200:]) == {"outside"}
    np.testing.assert_allclose(found["off_spec"], softsense.load("m").predict(new)["off_spec"])


def test_monitor_blames_no_grade_and_retraining_keeps_the_options(cli):
    table = table_of(rows=12_000)
    table.loc[table.index[6000:], "purity"] += 0.5 * (table["T9"][6000:] - 350)
    table.loc[table.index[7000:7600], "Grade"] = "XX9"
    table = table.rename(columns={"purity": "purity [wt%]"})
    table[:6000].to_csv("old.csv")
    table.to_csv("all.csv")
    cli("fit", "old.csv", "--target", "purity [wt%]", "--out", "m", *FLAGS)
    found = json.loads(cli("monitor", "m", "all.csv", "--json", "--report", "health.html", code=1).out)
    assert found["blamed"] == ["T9"]
    assert {one["tag"] for one in found["tags"]} == {"T9", "level", "ratio"}
    assert "wt%" in found["alarms"]["error"]
    assert any("no samples of the grade 'XX9'" in note for note in found["notes"])

    assert "wt%: a clear gain" in run("softsense", "retrain", "m", "all.csv", cwd=Path.cwd()).stdout
    new = softsense.load("m@champion")
    assert set(new.features.grades.codes) == set(LATER)
    assert new.provenance.fit.options == softsense.load("m").provenance.fit.options
    assert "off_spec" in new.predict(table[:50])


def test_a_study_of_two_targets_with_mappings_and_limits_for_each(cli):
    table = table_of()
    table.assign(density=1000 - 2 * table["purity"]).to_csv("h.csv")
    fit = OPTIONS | {"calc": {"ratio": "reflux / feed"}, "gain": {"level": "-1..1"}, "lab_tolerance": "2min"}
    study = {"kind": "sensor", "data": {"history": "h.csv"}, "targets": ["purity", "density"]}

    def write(spec):
        Path("site.yaml").write_text(yaml.safe_dump(study | {"fit": fit | {"spec": spec}}))

    write(["purty=96.."])
    assert "'purity'" in cli("step", "site.yaml", "ingest", code=2).err
    write({"purity": "96..", "density": [800, 808]})
    for step in ("ingest", "fit", "register"):
        cli("step", "site.yaml", step)
    found = json.loads(cli("results", "site.yaml", "--json").out)["targets"]
    found = {target: own["candidates"]["ridge"] for target, own in found.items()}
    assert {target: own["spec"] for target, own in found.items()} == {"purity": "96..", "density": "800..808"}
    said = cli("results", "site.yaml").out
    assert all(own["equation"] in said and "ratio, 7min ago" in own["equation"] for own in found.values())
    assert "level=-1..1" in said
    assert "<pre>purity = " in Path("sim/site/report.html").read_text()


@pytest.mark.parametrize("grades", [{"A": 0, "B": 2, "C": -1}, {1.1: 0, 2.2: 2, 7.7: -1}])
def test_a_trial_runs_on_one_real_grade_through_the_calculated_tag(cli, grades):
    table_of(rows=6400, grades=grades).to_csv("h.csv")
    trial = {
        "plant": {"purity": {"reflux": {"gain": 0.08, "dead_time": 7}, "T9": {"gain": -0.5, "lags": 10}}},
        "disturbances": {"T9": {"size": 1, "hold": 200}},
        "cascade": {"holds": "purity", "moves": "reflux", "gain": 2, "integral_time": 4},
        "seeds": 1,
        "duration": 800,
    }
    study = {"kind": "sensor", "data": {"history": "h.csv"}, "targets": "purity", "fit": OPTIONS}
    Path("site.yaml").write_text(yaml.safe_dump(study | {"trial": trial}))
    for step in ("ingest", "fit", "register", "trial"):
        cli("step", "site.yaml", step)
    runs = pd.read_parquet("sim/site/trajectories.parquet").query("strategy == 'cascade'")
    assert (runs["purity_estimate"] - runs["purity"]).abs().median() < 0.1
    assert json.loads(cli("results", "site.yaml", "--json").out)["trial"]["held"]
