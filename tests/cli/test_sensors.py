import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from support.plants import delayed_plant

FIT = ("fit", "plant.csv", "--target", "purity", "--out", "model", "--no-track", "--method", "dynamic-pls")


@pytest.fixture
def plant(cli):
    delayed_plant().to_csv("plant.csv")
    return delayed_plant()


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_ingest_fit_and_predict(cli, plant, ending):
    cli("ingest", "plant.csv", "--out", f"table.{ending}")
    facts = json.loads(cli("fit", f"table.{ending}", *FIT[2:], "--json").out)
    assert facts["holdout"]["sensor"]["rmse"] < 0.07 < 2 < facts["holdout"]["mean"]["rmse"]
    cli("predict", "model", "plant.csv", "--out", "estimates.csv")
    found = pd.read_csv("estimates.csv")
    assert list(found.columns[:5]) == ["time", "estimate", "low", "high", "status"]
    assert found["time"][1] == "2024-03-01T00:01:00"
    np.testing.assert_allclose(found["estimate"][3:], plant["purity"][3:], atol=0.25)


def test_lab_results_may_have_their_own_file(cli, plant):
    plant.drop(columns="purity").to_csv("plant.csv")
    plant["purity"].iloc[5::5].shift(freq="20s").to_csv("lab.csv")
    assert "Verdict: useful" in cli(*FIT, "--lab", "lab.csv", "--lab-delay", "30min").out


def test_dynamic_pls_on_the_second_half_of_the_real_debutanizer(cli, datasets):
    raw = np.loadtxt(datasets / "debutanizer.txt", skiprows=5)
    cli("ingest", datasets / "debutanizer.txt", "--out", "all.csv")
    pd.read_csv("all.csv")[:1197].to_csv("first.csv", index=False)
    cli("fit", "first.csv", "--target", "c8", *FIT[4:])
    cli("predict", "model", datasets / "debutanizer.txt", "--out", "estimates.csv")
    errors = (pd.read_csv("estimates.csv")["estimate"].to_numpy() - raw[:, 7])[1197:]
    assert np.sqrt(np.mean(errors**2)) <= 0.145


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fit", "absent.csv", *FIT[2:]), "no file absent.csv"),
        ((*FIT, "--target", "purty"), "Did you mean 'purity'?"),
        ((*FIT, "--ignore", "levle"), "Did you mean 'level'?"),
        ((*FIT, "--method", "magic"), "'dynamic-pls'"),
        ((*FIT, "--lab-delay", "late"), "90min"),
        (("fit", "short.csv", *FIT[2:]), "Too few lab samples"),
        (("predict", "nowhere", "plant.csv", "--out", "out.csv"), "softsense fit"),
        (("ingest", "plant.csv", "--out", "out.txt"), ".csv or .parquet"),
        (("ingest", "plant.csv", "--out", "plant.csv"), "also an input"),
    ],
)
def test_a_mistake_gets_code_2_a_remedy_and_no_output(cli, plant, arguments, message):
    plant[:8].to_csv("short.csv")
    assert message in cli(*arguments, code=2).err
    assert sorted(path.name for path in Path().iterdir()) == ["plant.csv", "short.csv"]


def test_ingest_reports_what_it_found_and_blanks_only_what_was_asked(cli):
    table = delayed_plant()[["flow", "level"]].astype(object)
    table.iloc[5, 0], table.iloc[9, 0], table.iloc[7, 1] = "I/O Timeout", 80.0, 3.5
    pd.concat([table, table[:2]]).to_csv("plant.csv")
    arguments = ("ingest", "plant.csv", "--out", "table.csv", "--range", "level=-3.4..3.4")
    facts = json.loads(cli(*arguments, "--json").out)
    assert (facts["files"][0]["rows_in"], facts["files"][0]["rows_kept"], facts["step"]) == (602, 600, "1min")
    assert (facts["tags"]["flow"]["missing"], facts["tags"]["flow"]["doubtful"]) == (
        {"I/O Timeout": 1},
        {"spike": 1},
    )
    written = pd.read_csv("table.csv")
    assert written["flow"][9] == 80
    assert np.isnan(written["level"][7])
    assert "602 rows in = 600 kept + 2 set aside" in cli(*arguments, "--clean").out
    assert np.isnan(pd.read_csv("table.csv")["flow"][9])


def test_a_model_reads_later_files_as_it_read_its_own(cli, plant):
    german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
    plant.to_csv("plant.csv", **german)
    assert "--day-first" in cli(*FIT, code=2).err
    cli(*FIT, "--day-first")
    delayed_plant(30, seed=1).drop(columns="purity").to_csv("today.csv", **german)
    cli("predict", "model", "today.csv", "--out", "estimates.csv")
    assert pd.read_csv("estimates.csv")["time"][0] == "2024-03-01T00:00:00"


def test_a_long_history_and_a_long_lab_file_with_result_times(cli, plant):
    rows = plant.drop(columns="purity").reset_index().melt("time", var_name="Tag", value_name="Value")
    rows.to_csv("plant.csv", index=False)
    lab = plant["purity"].iloc[5::5].rename("Result").rename_axis("Sample Time").reset_index()
    lab = lab.assign(**{"Test": "Purity", "Result Time": lab["Sample Time"] + pd.Timedelta("12min")})
    pd.concat([lab, lab[::7].assign(Test="Density")]).to_csv("lab.csv", index=False)
    held = json.loads(cli(*FIT, "--lab", "lab.csv", "--every", "1min", "--json").out)["holdout"]
    late = (lab["Result"] - lab["Result"].shift(3))[-held["samples"] :]
    assert held["last_lab"]["rmse"] == pytest.approx(np.sqrt((late**2).mean()))
    assert held["sensor"]["rmse"] < 0.1


def test_files_without_times_are_separate_runs(cli):
    for seed in (0, 1):
        delayed_plant(300, seed, timed=False).to_csv(f"run{seed}.csv", index=False)
    cli("ingest", "run0.csv", "run1.csv", "--out", "plant.csv")
    cli(*FIT)
    cli("predict", "model", "run0.csv", "run1.csv", "--out", "estimates.csv")
    assert pd.read_csv("estimates.csv")["status"][[299, 300]].tolist() == ["ok", "warmup"]


def test_auto_prints_a_leaderboard_and_says_when_it_found_nothing(cli, plant):
    plant.assign(purity=np.random.default_rng(3).normal(size=600)).to_csv("plant.csv")
    out = cli(*FIT[:-2], "--leaderboard").out
    assert all(text in out for text in ("ridge", "lasso", "the last lab value", "Found nothing"))
    cli("predict", "model", "plant.csv", "--out", "estimates.csv", "--contributions")
    found = pd.read_csv("estimates.csv")
    assert found["estimate"].nunique() == 1
    assert {"t2", "spe", "t2:flow"} <= set(found.columns)
