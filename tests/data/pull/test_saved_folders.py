"""Folders that a release pulled must open and grow in every later one. Never rewrite the sample.

Its CSV files hold all the source's records, of which the folders have those before `REACHED`.
"""

import shutil

import pandas as pd
import pytest

from softsense.data import ReadOptions, read_lab
from softsense.data.pull.lab import read_pulled_lab
from support.historians import as_ingested, assert_same, store, table_of
from support.programs import REPOSITORY

ZONE = "Europe/Berlin"
REACHED = pd.Timestamp("2025-01-09 15:00")


@pytest.fixture(autouse=True)
def sample(tmp_path):
    shutil.copytree(REPOSITORY / "tests/samples/pull-1", tmp_path, dirs_exist_ok=True)


def test_history_of_format_1_opens_and_grows(cli, tmp_path):
    def check(records):
        expected = as_ingested(tmp_path, records, timezone=ZONE, every="30min", max_age="2d")
        assert_same(table_of(tmp_path / "history"), expected["2025-01-06 11:00Z":])

    records = pd.read_csv("history.csv", parse_dates=["time"])
    check(records[records["time"] < REACHED])
    # The source has forgotten the past, so the table can only be made from what the folder kept.
    store(tmp_path, records[records["time"] >= "2025-01-09"])
    new = (records["time"] >= REACHED).sum()
    assert f"Records: {new} new." in cli("pull", "history.yaml", "--out", "history").out
    check(records)
    for part in tmp_path.glob("history/*.parquet"):
        part.unlink()
    cli("pull", "history.yaml", "--out", "history")
    check(records)


def test_lab_results_of_format_1_open_and_grow(cli, tmp_path):
    def check(records):
        times = records[["sampled", "reported"]].apply(lambda own: own.dt.tz_localize(ZONE))
        # This one was corrected under its old result time, and found by the last pull.
        known = times["reported"].mask(records["value"] == 80, REACHED.tz_localize(ZONE))
        expected = list(zip(times["sampled"], known, records["value"], strict=True))
        folder, plain = tmp_path / "lab", ReadOptions()
        for found in (read_lab(folder), read_pulled_lab(folder, plain, earlier=plain)):
            assert list(found.results[["sampled", "known", "value"]].itertuples(index=False)) == expected
            assert found.units == {"purity": "%"}

    records = pd.read_csv("lab.csv", parse_dates=["sampled", "reported"])
    check(records[records["sampled"] < REACHED])
    store(tmp_path, records, "lims")
    assert "Records: 6 new." in cli("pull", "lab.yaml", "--out", "lab").out
    check(records)
