import json
import math
import os
import shutil
import sqlite3
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from softsense.errors import InputError
from softsense.models import Estimate, SoftSensor
from softsense.service.journal import DAY, Journal, Result, open_journal
from softsense.service.state import open_state
from softsense.service.tables import Tables
from support.plants import ageing_plant
from support.programs import REPOSITORY

HOUR, START = DAY // 24, pd.Timestamp("2025-01-30").value
SINGLE = float(np.float32(25.13))


@pytest.fixture
def opened(tmp_path):
    with open_journal(tmp_path, create=True) as journal:
        journal.begin_term("model", "", "purity", 0)
        yield journal


def row(hour):
    pump = {"pump": "On" if hour % 3 else "Off"} if hour >= 30 else {}
    return {"flow": hour / 7 if hour % 5 else math.nan, "status": 1.0} | pump


def fill(journal, hours):
    for hour in hours:
        answer = Estimate(hour / 3, 0.0, math.nan, "ok", {"off_spec": 0.5} if hour >= 30 else {})
        journal.add_row(START + hour * HOUR, row(hour), journal.term(), answer)


def present(tags):
    return {tag: value for tag, value in tags.items() if value == value}


# Each call is a source, its results as (sample time, value), and perhaps `since`.
@pytest.mark.parametrize(
    ("calls", "handed", "standing"),
    [
        ([("node", [(1, SINGLE)]), ("file", [(1, 25.13)])], 1, [(1, 25.13)]),
        ([("file", [(1, 25.13)]), ("node", [(1, SINGLE)])], 1, [(1, 25.13)]),
        ([("file", [(1, 25.13), (1, 25.14)]), ("node", [(1, SINGLE)])], 2, [(1, 25.13), (1, 25.14)]),
        ([("file", [(1, 5)]), ("file", [(1, 5), (1, 6)])], 2, [(1, 5), (1, 6)]),
        ([("node", [(1, 5)]), ("node", [(1, 6)])], 2, [(1, 6)]),
        ([("node", [(1, 5)]), ("file", [(1, 5)]), ("file", [(1, 6)]), ("node", [(1, 5)])], 2, [(1, 6)]),
        ([("sql", [(1, 5)], 0), ("sql", [(1, 6)], 0), ("sql", [(1, 5)], 0)], 2, [(1, 5)]),
        ([("sql", [(1, 5), (2, 6), (3, 7)], 0), ("sql", [(3, 7)], 2)], 3, [(1, 5), (3, 7)]),
        ([("sql", [(1, 5)], 0), ("sql", [], 0), ("sql", [(1, 5)], 0)], 1, [(1, 5)]),
        ([("file", [(1, 5), (2, 6)]), ("file", [(1, 5), (3, 6)])], 3, [(1, 5), (3, 6)]),
        ([("file", [(1, 5), (3, 6)]), ("file", [(2, 7), (4, 8)])], 4, [(1, 5), (2, 7), (3, 6), (4, 8)]),
    ],
    ids=[
        *("node then file", "file then node", "replicates", "late replicate", "corrected node"),
        *("stale node", "corrected back", "withdrawn", "empty answer", "time corrected", "only the newest"),
    ],
)
def test_each_result_stands_once(opened, calls, handed, standing):
    new = 0
    for hour, (source, results, *since) in enumerate(calls):
        new += opened.add_results([Result(*result) for result in results], source, *since)
        fill(opened, [hour])
    tables = Tables.read(opened.folder)
    assert [(one.sampled.value, one.value) for one in tables.lab.itertuples()] == standing
    assert new == handed == len(standing) + len(tables.replaced)


class Killed(BaseException):
    pass


@pytest.mark.parametrize("killed_at", [None, *range(4)])
def test_a_roll_changes_nothing_that_is_read_wherever_it_stops(opened, monkeypatch, killed_at):
    fill(opened, range(100))
    before, calls = Tables.read(opened.folder), []

    def then_die(real):
        def call(*given):
            real(*given)
            if calls.append(1) or len(calls) - 1 == killed_at:
                raise Killed

        return call

    def check():
        after = Tables.read(opened.folder)
        pd.testing.assert_frame_equal(after.history.iloc[:100], before.history)
        pd.testing.assert_frame_equal(after.estimates.iloc[:100], before.estimates)
        assert [present(tags) for _, tags in opened.rows()] == [
            present(row(h)) for h in range(len(after.history))
        ]
        assert opened.row_time(back=len(after.history) - 11) == START + 10 * HOUR

    monkeypatch.setattr(os, "replace", then_die(os.replace))
    with suppress(Killed):
        while opened.roll():
            check()
    assert len(calls) == (4 if killed_at is None else killed_at + 1)
    check()
    fill(opened, range(100, 130))
    while opened.roll():
        check()
    assert opened.ends() == (START + 120 * HOUR, START + 129 * HOUR)


def test_a_reader_sees_one_moment_though_a_roll_overtakes_it(opened, monkeypatch):
    fill(opened, range(30))
    rows, real = opened.rows(), Journal.unrolled
    first = next(rows)

    def overtaken(journal, *before):
        if journal is not opened:
            fill(opened, range(30, 80))
            assert opened.roll()
        return real(journal, *before)

    monkeypatch.setattr(Journal, "unrolled", overtaken)
    assert len(Tables.read(opened.folder).history) == 30
    assert [time for time, _ in [first, *rows]] == [START + hour * HOUR for hour in range(80)]


def test_the_database_stops_growing_and_old_months_go(opened):
    opened.database.execute("PRAGMA synchronous = OFF")
    pages = []
    for day in range(0, 40, 4):
        fill(opened, range(24 * day, 24 * day + 96))
        while opened.roll(keep=pd.Timedelta("20D")):
            pass
        pages.append(opened.database.execute("PRAGMA page_count").fetchone()[0])
    assert max(pages) <= pages[1] + 1
    assert Tables.read(opened.folder).history.index[0] == pd.Timestamp("2025-02-01", tz="UTC")


def test_a_month_that_is_damaged_or_newer_is_named_and_no_row_is_lost(opened, caplog):
    fill(opened, range(30))
    opened.roll()
    fill(opened, range(30, 60))
    path = opened.folder / "history" / "2025-01.parquet"
    pq.write_table(pq.read_table(path).replace_schema_metadata({"softsense.journal": "2"}), path)
    with pytest.raises(InputError, match="Upgrade"):
        Tables.read(opened.folder)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(InputError, match="Restore a copy"):
        Tables.read(opened.folder)
    assert (opened.roll(), opened.roll(), opened.ends()[0]) == (0, 0, START + 24 * HOUR)
    assert caplog.text.count("was not rolled") == 1


def test_a_rolled_journal_of_format_1_is_still_read(tmp_path):
    shutil.copytree(REPOSITORY / "tests/samples/watch-1-rolled", tmp_path, dirs_exist_ok=True)
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as database:
        database.executescript((tmp_path / "journal.sql").read_text())
    tables = Tables.read(tmp_path)
    assert [present(tags) for tags in tables.history.to_dict("records")] == [
        present(row(h)) for h in (1, 31, 50)
    ]
    assert list(tables.estimates["estimate"]) == [1 / 3, 31 / 3, 50 / 3]
    assert (list(tables.lab["value"]), list(tables.replaced["value"])) == ([25.31], [25.13])


@pytest.mark.slow
def test_commands_read_a_state_folder_as_they_read_its_tables(cli, model, tmp_path):
    table = ageing_plant(3, rows=800).iloc[600:]
    with open_state(tmp_path / "live.state", SoftSensor.load(model), "model", checkpoint_rows=1000) as state:
        for time, tags in table.iterrows():
            state.step(time.value, tags.drop("purity").to_dict())
            if not math.isnan(tags["purity"]):
                state.journal.add_results([Result(time.value, tags["purity"])], "node")
            state.journal.roll()
    (tmp_path / "live.yaml").write_text("server: opc.tcp://127.0.0.1:1")
    cli("watch", model, "live.yaml", "--tables", "out")
    cli("predict", model, "live.state", "--out", "replay.csv")
    live, replay = pd.read_csv("out/estimates.csv"), pd.read_csv("replay.csv")
    assert len(live) == len(table)
    np.testing.assert_allclose(live["estimate"], replay["estimate"], rtol=1e-9)
    files = ["out/history.csv", "--lab", "out/lab.csv"]
    found = [json.loads(cli("monitor", model, *given, "--json").out) for given in (["live.state"], files)]
    assert found[0]["verdict"] == found[1]["verdict"] == "no alarm"
    assert "read alone" in cli("monitor", model, "live.state", "out/history.csv", code=2).err
    fit = ["--target", "purity", "--method", "static-pls", "--holdout", 0, "--no-track", "--out", "new"]
    cli("fit", "live.state", *fit)
    assert SoftSensor.load("new").provenance.samples == len(pd.read_csv("out/lab.csv"))
