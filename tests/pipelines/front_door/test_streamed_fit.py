import json
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from sklearn.cross_decomposition import PLSRegression

import softsense
from softsense.data import history, observations
from softsense.data.archive import route
from softsense.models import SoftSensor
from softsense.models.options import Method
from softsense.models.search import pool

pytestmark = [pytest.mark.usefixtures("small_partitions"), pytest.mark.slow]
FIT = ("--target", "y", "--out", "model", "--no-track", "--json", "--max-lag", "6")


def fitted(folder, **options):
    options = {"max_lag": 6, "method": "dynamic-pls"} | options
    return softsense.fit(softsense.read(folder, stream=True), "y", **options).result


@pytest.fixture
def few_searched(monkeypatch):
    monkeypatch.setattr(pool, "MOST_SAMPLES", 1000)


@pytest.fixture
def rough(plant):
    """Holes, a gap, a placeholder, a wrong result, and a shutdown across a partition's edge."""
    table = plant(3500, every=9)
    table["y"] += 0.3 * table["c"] * table["b"] + np.linspace(0, 3, len(table))
    table.iloc[900:1100, 3] = -90
    table.iloc[880:1130, 2] = 5.5
    table.iloc[1990:2020, 0] = np.nan
    table.iloc[[300, 2500], 1] = -9999
    table.iloc[1800, 4] += 60
    return table.drop(table.index[2960:3010])


def both_ways(cli, folder, table, *flags):
    """The facts of a streamed fit, once they and the estimates are seen to be those of a fit in memory."""
    facts, estimates = {}, {}
    for way in ("--stream", "--no-stream"):
        facts[way] = json.loads(cli("fit", folder, *FIT, way, *flags).out)
        estimates[way] = softsense.load("model").predict(table)
    pd.testing.assert_frame_equal(*estimates.values(), rtol=1e-9, atol=1e-9)
    streamed, whole = facts.values()
    assert (streamed["samples"], streamed["verdict"]) == (whole["samples"], whole["verdict"])
    for key in ("sensor", "mean", "last_lab", "samples", "coverage"):
        assert streamed["holdout"][key] == pytest.approx(whole["holdout"][key], rel=1e-9)
    assert [note for note in streamed["notes"] if "samples" in note] == [
        note for note in whole["notes"] if "samples" in note
    ]
    return streamed


@pytest.mark.parametrize(
    "flags",
    [
        *(f"--method {method} --lab-delay 20" for method in get_args(Method)),
        "--max-lag 40",
        "--method ridge --most-tags 2 --log-target --keep-outliers",
        "--method lasso --past-labs 2 --lab-delay 1h --bias-gain 0.2 --manipulated b",
        "--method pcr --lab-window 45min --exclude 2024-01-02T09:00..2024-01-02T10:00 --range a=0..",
    ],
)
def test_streaming_changes_no_method_or_option(cli, rough, stored, flags):
    rules = ("--shutdown", "d<-80", "--missing", "b=-9999")
    both_ways(cli, stored(rough, [700, 1000, 2222]), rough, *rules, *flags.split())


def test_streaming_changes_nothing_with_a_lab_file(cli, rough, stored):
    results = rough["y"].dropna().shift(20, freq="s")
    pd.concat([results, results[::5] + 0.1]).to_csv("lab.csv")
    flags = ("--method", "ridge", "--lab", "lab.csv", "--lab-delay", "70")
    both_ways(cli, stored(rough.drop(columns="y"), [1500]), rough, *flags)


@pytest.mark.parametrize("flags", ["", "--lab-delay 4", "--real-samples", "--log-target"])
def test_streaming_changes_nothing_where_no_column_fits_in_memory(
    cli, plant, stored, monkeypatch, few_searched, flags
):
    monkeypatch.setattr(history, "LONGEST", 2400)
    table = plant()
    table["y"] = table["y"][::3].reindex(table.index).ffill() if "real" in flags else table["y"]
    facts = both_ways(cli, stored(table, [2500]), table, "--method", "dynamic-pls", *flags.split())
    assert facts["samples"] == pytest.approx(2000 if "real" in flags else 6000, abs=10)


@pytest.mark.parametrize("every", [1, 17])
def test_coefficients_are_scikit_learns_on_the_lagged_matrix(plant, stored, few_searched, every):
    table = plant(every=every)
    sensor = fitted(
        stored(table, [1000, 1002, 3777]), method="dynamic-pls", max_components=4, keep_outliers=True
    ).sensor
    features = sensor.features.features
    X = pd.concat(
        {f.name: table[f.tag].shift(f.lag // pd.Timedelta("1min") if f.lag else 0) for f in features}, axis=1
    )
    rows = table["y"].notna() & X.notna().all(axis=1)
    reference = PLSRegression(sensor.about["components"]).fit(X[rows], table["y"][rows])
    assert "a@-3min" in X
    assert sensor.about["samples"] == rows.sum()
    np.testing.assert_allclose(sensor._model.slopes, reference.coef_[0], atol=1e-9)
    np.testing.assert_allclose(sensor.predict(table)["estimate"][rows], reference.predict(X[rows]), atol=1e-9)


def test_the_split_into_files_changes_nothing(plant, stored):
    table = plant(every=3).drop(index=pd.date_range("2024-01-02", periods=40, freq="min"))
    one = fitted(stored(table, name="one", row_group_size=777), lab_delay=5)
    many = fitted(stored(table, [1, 999, 1000, 1003, 4100], name="many"), lab_delay=5)
    assert one.sensor.about == many.sensor.about
    pd.testing.assert_frame_equal(one.sensor.predict(table), many.sensor.predict(table), check_exact=True)
    pd.testing.assert_frame_equal(one.held.table, many.held.table, check_exact=True)


def test_the_holdout_is_scored_by_a_sensor_that_never_saw_it(plant, stored):
    table = plant(every=5)
    table.iloc[4300:, -1] += 50
    scored = fitted(stored(table)).held.table
    errors = scored["lab"] - scored["estimate"]
    assert errors[table.index[4300] :].mean() == pytest.approx(50, abs=0.1)
    labs = table["y"].dropna()
    np.testing.assert_array_equal(scored["last_lab"], labs.shift()[scored.index])
    assert scored["mean"].iloc[0] == pytest.approx(labs[: scored.index[0]].iloc[:-1].mean())


def test_a_bias_update_follows_drift(plant, stored):
    table = plant(every=5)
    table["y"] += np.linspace(0, 20, len(table))
    folder = stored(table)
    unaided, aided = (fitted(folder, lab_delay=delay).assessment.holdout for delay in (None, 10))
    assert aided.sensor.rmse < 0.6 < 5 < unaided.sensor.rmse
    assert 0.9 < aided.coverage < 0.99


def test_holes_in_many_tags_are_rebuilt_and_exclusions_kept_out(plant, stored):
    table = plant()
    table = table.assign(e=table["c"] + table["d"], f=table["c"] - table["d"])
    table.loc[np.arange(len(table)) // 30 % 8 == 0, "e"] = np.nan
    table.loc["2024-01-02", "y"] = 0
    sensor = fitted(stored(table), clean={"exclude": "2024-01-02..2024-01-02"}).sensor
    assert 6000 - 1440 - 20 < sensor.about["samples"] <= 6000 - 1440
    assert sensor.about["cv_rmse"] < 0.35


def test_a_log_target_is_scored_in_its_own_units(plant, stored):
    table = plant(every=2)
    table["y"] = 1000 * np.exp((table["y"] - 595) / 10)
    found = fitted(stored(table), method="ridge", log_target=True)
    assert found.assessment.holdout.sensor.epv > 98
    assert found.sensor.about["cv_rmse"] == pytest.approx(found.assessment.holdout.sensor.rmse, rel=0.3)


def test_noise_is_not_taken_for_a_finding(plant, stored):
    table = plant().assign(y=np.random.default_rng(5).normal(size=6000))
    sensor = fitted(stored(table), holdout=0, method="auto").sensor
    assert not sensor.about["found_something"]
    assert not sensor._model.slopes.any()


def test_a_large_folder_is_streamed_into_the_usual_model_folder(cli, plant, stored, monkeypatch):
    monkeypatch.setattr(route, "MOST_BYTES_IN_MEMORY", 100_000)
    table = plant(every=20)
    table["y"].dropna().to_csv("lab.csv")
    folder = stored(table.drop(columns="y"), [2500])
    (folder / "_SUCCESS").touch()
    facts = json.loads(cli("fit", folder, "--lab", "lab.csv", "--lab-delay", "30", *FIT).out)
    notes = " ".join(facts["notes"])
    assert "2 files were streamed" in notes
    assert any(row["model"].startswith("lasso") for row in facts["leaderboard"])
    assert facts["holdout"]["sensor"]["rmse"] < 0.5 < facts["holdout"]["last_lab"]["rmse"]
    assert SoftSensor.load("model").lab_delay == 30
    assert "6,000 rows" in Path("model/report.html").read_text(encoding="utf-8")


def test_a_report_needs_no_holdout(cli, plant, stored):
    facts = json.loads(cli("fit", stored(plant(every=200)), "--stream", "--holdout", "0", *FIT).out)
    assert facts["holdout"] is None
    assert Path(facts["report"]).exists()


def test_a_small_or_mixed_folder_is_read_whole(cli, plant, stored, monkeypatch):
    table = plant(600, every=5)
    folder = stored(table[:300])
    assert not route.Route.of(route.Sources(history=folder), None).streamed
    monkeypatch.setattr(route, "MOST_BYTES_IN_MEMORY", 100)
    table[300:].to_csv(folder / "later.csv")
    facts = json.loads(cli("fit", folder, "--method", "pcr", "--holdout", "0", *FIT).out)
    assert "2 files were read whole" in facts["notes"][0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--every", "5min"], "softsense ingest --every"),
        (["--bias-gain", "0.5"], "Give --lab-delay"),
        (["--target", "z"], "no tag 'z'"),
        (["--range", "y=0..1"], "Too few lab samples"),
        (["--shutdown", "a>0"], "the plant was down"),
        (["--no-stream", "--cluster", "local"], "Leave out --cluster"),
    ],
)
def test_what_cannot_be_streamed_is_refused(cli, plant, stored, flags, words):
    assert words in cli("fit", stored(plant(600)), "--stream", *FIT, *flags, code=2).err


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t.assign(time=t["time"] - pd.Timedelta("1min")), "one file only"),
        (lambda t: t.iloc[[0, 2, 1, *range(3, len(t))]], "not later than the row before"),
        (lambda t: t.drop(columns="c"), "lacks 'c'"),
        (lambda t: t.assign(e=1.0), "lacks 'e'"),
        (lambda t: t.assign(c="Bad"), "not numbers"),
        (lambda t: t.assign(time=t["time"].astype(str)), "time stamps"),
        (lambda t: t.assign(time=t["time"].dt.tz_localize("UTC")), "have a zone"),
        (lambda t: t.assign(time=t["time"].where(t.index != 9)), "without a time"),
        (None, "cannot be read as Parquet"),
    ],
)
def test_a_bad_file_is_named(cli, plant, stored, spoil, words):
    folder = stored(plant(600), [300])
    file = folder / "98.parquet"
    if spoil:
        spoil(pd.read_parquet(file)).to_parquet(file)
    else:
        file.write_bytes(file.read_bytes()[:-100])
    message = cli("fit", folder, "--stream", *FIT, code=2).err
    assert words in message
    assert file.name in message


@pytest.mark.parametrize("delay", [None, 10])
def test_a_target_on_every_row_is_fitted_whole_and_kept_in_part(
    plant, stored, monkeypatch, few_searched, delay
):
    monkeypatch.setattr(observations, "MOST_SCORED", 500)
    found = fitted(stored(plant()), lab_delay=delay)
    assert found.sensor.about["samples"] >= 6000 - 6
    assert found.sensor.about["cv_rmse"] == pytest.approx(0.3, rel=0.1)
    assert 400 < len(found.held.table) <= 500
    assert 0.92 < found.assessment.holdout.coverage < 0.99
    assert any("the other samples too" in note for note in found.sensor.notes)


def test_no_lag_reaches_into_an_earlier_run(cli, plant, stored):
    table = plant(3000).assign(run=np.arange(3000) // 499)
    flags = ("--stream", "--holdout", "0", "--method", "dynamic-pls", "--keep-outliers")
    facts = json.loads(cli("fit", stored(table, [1200]), *flags, *FIT).out)
    reach = SoftSensor.load("model").features.reach // pd.Timedelta("1min").value
    assert facts["samples"] == (np.arange(3000) % 499 >= reach).sum() < 2990
    assert "run" not in facts["inputs"]


def test_with_feedback_samples_from_before_a_change_of_the_plant_stay_out(plant, stored, few_searched):
    table = plant()
    table.iloc[:4000, -1] += 0.3 * table["b"].iloc[:4000]
    sensor = fitted(stored(table), lab_delay=10, holdout=0).sensor
    assert sensor.about["samples"] <= 1000
    assert sensor._model.slopes[sensor.features.names.index("b")] == pytest.approx(-1, abs=0.05)


def test_wrong_results_among_those_that_the_search_never_saw_stay_out(plant, stored, few_searched):
    table = plant()
    table.iloc[7::600, -1] = 1e4
    found = fitted(stored(table), holdout=0)
    assert found.assessment.lab_results.left_out["far from the model"] == 10
    assert found.effects[0].response.gain == pytest.approx(2, abs=0.02)


def test_streamed_files_get_the_readers_checks(cli, plant, stored):
    table = plant(every=9).assign(id=np.arange(6000))
    table["y"] += np.linspace(0, 5, len(table))
    table.iloc[[20, 90], 2] = -9999
    facts = both_ways(cli, stored(table, [2500]), table, "--method", "static-pls")
    assert "id" not in facts["inputs"]
    assert "--missing c=-9999" in " ".join(facts["notes"])
