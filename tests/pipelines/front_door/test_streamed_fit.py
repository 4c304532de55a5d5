import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.cross_decomposition import PLSRegression

from softsense.data.archive import route
from softsense.data.archive.archive import Archive
from softsense.data.archive.folder import Folder
from softsense.models import FitOptions, SoftSensor
from softsense.models.partitioned import evidence, holdout
from softsense.models.partitioned.fitting import fit_archive
from softsense.parallel import each

pytestmark = pytest.mark.usefixtures("small_partitions")
FIT = ("--target", "y", "--out", "model", "--no-track", "--json", "--max-lag", "6")


def fitted(folder, share=0.3, delay=None, **options):
    options = FitOptions(max_lag=6, **options)
    archive = Archive(Folder.of(sorted(folder.iterdir())), "y", delay=delay, rules=options.clean)
    return fit_archive(archive, options, share, each)


@pytest.mark.parametrize("every", [1, 17])
def test_coefficients_are_scikit_learns_on_the_lagged_matrix(plant, stored, every):
    table = plant(every=every)
    sensor = fitted(stored(table, [1000, 1002, 3777]), method="dynamic-pls", max_components=4).sensor
    features = sensor.features.features
    X = pd.concat(
        {f.name: table[f.tag].shift(f.lag // pd.Timedelta("1min") if f.lag else 0) for f in features}, axis=1
    )
    rows = table["y"].notna() & (np.arange(len(table)) >= 6)
    reference = PLSRegression(sensor.about["components"]).fit(X[rows], table["y"][rows])
    assert "a@-3min" in X
    assert sensor.about["samples"] == rows.sum()
    np.testing.assert_allclose(sensor._model.slopes, reference.coef_[0], atol=1e-9)
    np.testing.assert_allclose(sensor.predict(table)["estimate"][rows], reference.predict(X[rows]), atol=1e-9)


def test_the_split_into_files_changes_nothing(plant, stored):
    table = plant(every=3).drop(index=pd.date_range("2024-01-02", periods=40, freq="min"))
    one = fitted(stored(table, name="one", row_group_size=777), delay=5)
    many = fitted(stored(table, [1, 999, 1000, 1003, 4100], name="many"), delay=5)
    assert one.sensor.about == many.sensor.about
    pd.testing.assert_frame_equal(one.sensor.predict(table), many.sensor.predict(table), check_exact=True)
    pd.testing.assert_frame_equal(one.scored.held.table, many.scored.held.table, check_exact=True)


def test_the_holdout_is_scored_by_a_sensor_that_never_saw_it(plant, stored):
    table = plant(every=5)
    table.iloc[4300:, -1] += 50
    scored = fitted(stored(table)).scored.held.table
    errors = scored["lab"] - scored["estimate"]
    assert errors[table.index[4300] :].mean() == pytest.approx(50, abs=0.1)
    labs = table["y"].dropna()
    np.testing.assert_array_equal(scored["last_lab"], labs.shift()[scored.index])
    assert scored["mean"].iloc[0] == pytest.approx(labs[: scored.index[0]].iloc[1:-1].mean())


def test_a_bias_update_follows_drift(plant, stored):
    table = plant(every=5)
    table["y"] += np.linspace(0, 20, len(table))
    folder = stored(table)
    unaided, aided = (fitted(folder, delay=delay).scored.held for delay in (None, 10))
    assert aided.scores["sensor"].rmse < 0.6 < 5 < unaided.scores["sensor"].rmse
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
    assert found.scored.held.scores["sensor"].epv > 98
    assert found.sensor.about["cv_rmse"] == pytest.approx(found.scored.held.scores["sensor"].rmse, rel=0.3)


def test_noise_is_not_taken_for_a_finding(plant, stored):
    table = plant().assign(y=np.random.default_rng(5).normal(size=6000))
    sensor = fitted(stored(table), share=0).sensor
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
    assert "static-pls, dynamic-pls, ridge" in notes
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
        (["--method", "lasso"], "Choose auto, static-pls"),
        (["--lab-window", "1h"], "cannot use --lab-window"),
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
def test_a_target_on_every_row_is_fitted_whole_and_kept_in_part(plant, stored, monkeypatch, delay):
    monkeypatch.setattr(evidence, "MOST_SAMPLES", 1000)
    monkeypatch.setattr(holdout, "MOST_SCORED", 500)
    found = fitted(stored(plant()), delay=delay)
    assert found.sensor.about["samples"] == 6000 - 6
    assert found.sensor.about["cv_rmse"] == pytest.approx(0.3, rel=0.1)
    assert 400 < len(found.scored.held.table) <= 500
    assert 0.92 < found.scored.held.coverage < 0.99
    assert any("of the samples" in note for note in found.sensor.notes)


def test_no_lag_reaches_into_an_earlier_run(cli, plant, stored):
    table = plant(3000).assign(run=np.arange(3000) // 499)
    flags = ("--stream", "--holdout", "0", "--method", "dynamic-pls")
    facts = json.loads(cli("fit", stored(table, [1200]), *flags, *FIT).out)
    assert facts["samples"] == (np.arange(3000) % 499 >= 6).sum()
    assert "run" not in facts["inputs"]
