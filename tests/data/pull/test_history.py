"""However a history is fetched, its table is the one that `ingest` makes of the same records."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

import softsense
from softsense import InputError
from softsense.data.pull import store as stored
from softsense.data.pull import tables
from softsense.data.pull.merging import Changes
from support.historians import (
    QUERY,
    START,
    as_ingested,
    assert_same,
    execute,
    files_of,
    on_change,
    pull_to,
    steady,
    store,
    table_of,
)

SEEDING = f"""{QUERY} UNION ALL SELECT * FROM history h
WHERE time = (SELECT max(time) FROM history WHERE tag = h.tag AND time < :start)"""


@pytest.fixture
def short_stretches(monkeypatch):
    monkeypatch.setattr(stored, "PART_CELLS", 500)
    monkeypatch.setattr(tables, "STRETCH_CELLS", 900)


@pytest.mark.parametrize(
    "options",
    [
        {"every": "5min"},
        {"every": "7min", "aggregate": "mean", "max_age": "1h", "uncertain": "keep", "duplicates": "last"},
        {"every": "1h", "sampled": "setpoint", "rename": "flow=feed", "missing": ">60"},
    ],
)
def test_many_sittings_and_stretches_give_the_table_of_ingest(tmp_path, short_stretches, options):
    store(tmp_path, records := on_change())
    for end in ("2025-01-07 03:33", "2025-01-08", "2025-01-10"):
        pull_to(tmp_path, end=end, read=options)
    assert len(list(tmp_path.glob("pulled/_records/*.carry"))) > 1
    assert_same(table_of(tmp_path / "pulled"), as_ingested(tmp_path, records, **options)[:"2025-01-09"])


@pytest.mark.parametrize(
    ("zone", "first", "during"),
    [
        ("Europe/Berlin", "2025-10-25", "2025-10-26 00:40Z"),
        ("Europe/Berlin", "2025-10-25", "2025-10-26 01:20Z"),
        ("America/Denver", "2025-03-08", "2025-03-09 09:10Z"),
    ],
)
def test_a_sitting_may_end_as_the_clocks_change(tmp_path, short_stretches, zone, first, during):
    records = on_change(3).query("tag != 'late'")
    times = (records["time"] - START + pd.Timestamp(first)).dt.tz_localize("UTC")
    local, options = records.assign(time=times.dt.tz_convert(zone).dt.tz_localize(None)), {"every": "5min"}
    for sitting in (times < during, times >= during):
        store(tmp_path, local[sitting])
        pull_to(tmp_path, f"{first} 00:00Z", timezone=zone, **options)
    pull_to(tmp_path, f"{first} 00:00Z", out="at-once", timezone=zone, **options)
    found = table_of(tmp_path / "pulled")
    assert_same(found, table_of(tmp_path / "at-once"))
    assert_same(found, as_ingested(tmp_path, local, timezone=zone, **options))


@pytest.mark.parametrize(
    "records", [on_change(), steady(), steady().drop([7, 300])], ids=["uneven", "shared", "gaps"]
)
def test_the_grid_is_chosen_as_by_ingest(tmp_path, records):
    store(tmp_path, records)
    pull_to(tmp_path, end="2025-01-06 00:40")
    pull_to(tmp_path)
    assert_same(table_of(tmp_path / "pulled"), as_ingested(tmp_path, records))


def test_a_later_stretch_that_needs_a_grid_or_words_gives_them_to_all(tmp_path, short_stretches):
    records = steady(8, "20min", ("flow", "level", "motor")).astype({"value": object})
    motor = records.index[records["tag"] == "motor"]
    records.loc[motor, "value"] = ["On", "Off"] * (len(motor) // 2)
    records.loc[motor[-9], "value"] = "Flushing"
    records.loc[len(records) - 5, "time"] += pd.Timedelta(seconds=40)
    store(tmp_path, records := records.drop(range(90, 120)))
    pull_to(tmp_path, end="2025-01-11")
    pull_to(tmp_path)
    assert_same(table_of(tmp_path / "pulled"), as_ingested(tmp_path, records))


def test_a_wide_result_holds_its_blanks_over_every_edge(tmp_path, short_stretches):
    records = on_change().query("tag in ('flow', 'setpoint')").pivot_table("value", "time", "tag", "first")
    store(tmp_path, records := records.astype(float).reset_index())
    pull_to(tmp_path, every="5min", max_age="3d", window="7h", end="2025-01-10")
    assert_same(table_of(tmp_path / "pulled"), as_ingested(tmp_path, records, every="5min", max_age="3d"))


@pytest.mark.parametrize("where", ["time BETWEEN :start AND :end", "time > :start AND time <= :end"])
def test_a_query_may_take_either_end(tmp_path, where):
    records = steady(1).iloc[2:]
    store(tmp_path, records.assign(time=records["time"].dt.as_unit("s").astype(int)))
    pulled = pull_to(
        tmp_path, end="2025-01-06 20:00", query=f"SELECT * FROM history WHERE {where}", window="5h"
    )
    expected = as_ingested(tmp_path, records[records["time"] < "2025-01-06 20:00"], timezone="UTC")
    assert_same(table_of(tmp_path / "pulled"), expected)
    assert (pulled.changes, pulled.warnings) == (Changes(new=expected.size), [])


def test_the_last_value_before_the_start_is_held_into_the_table(tmp_path):
    store(tmp_path, records := on_change(2))
    expected = as_ingested(tmp_path, records, every="5min", max_age="2d")
    for start in ("2025-01-07 09:00", "2025-01-06 20:00"):
        pull_to(tmp_path, start, query=SEEDING, every="5min", max_age="2d")
        assert_same(table_of(tmp_path / "pulled"), expected[start:])


def test_a_pull_adds_parts_and_one_that_finds_nothing_changes_nothing(tmp_path):
    records = steady(5)
    store(tmp_path, records[records["time"] < "2025-01-08 10:00"])
    pull_to(tmp_path, end="2030-01-01")
    before = files_of(tmp_path / "pulled")
    assert not pull_to(tmp_path).changes
    assert files_of(tmp_path / "pulled") == before

    # The historian catches up, has a new tag, and has forgotten its past.
    execute(tmp_path, "DELETE FROM history")
    records = pd.concat([records, records[-1:].assign(tag="new")])
    store(tmp_path, records[records["time"] >= "2025-01-08 10:00"])
    pull_to(tmp_path, None)
    after = files_of(tmp_path / "pulled")
    changed = {Path(name).stem for name in before if after[name] != before[name]}
    assert changed == {"_pull", "20250108T000000"}
    expected = as_ingested(tmp_path, records)
    assert_same(table_of(tmp_path / "pulled"), expected)
    assert_same(softsense.read(tmp_path / "pulled", stream=True).table, expected)


def test_late_and_corrected_values_are_taken_in_the_look_back(tmp_path):
    records = steady(1, "1min")
    late = (records["tag"] == "level") & (records["time"] > "2025-01-06 19:00")
    store(tmp_path, records[~late])
    pull_to(tmp_path)
    store(tmp_path, records[late])
    execute(tmp_path, f"UPDATE history SET value = -1 WHERE value IN (0.5, {records['value'].iloc[-2]})")
    assert pull_to(tmp_path).changes == Changes(new=late.sum(), corrected=1)
    assert pull_to(tmp_path, look_back="2d").changes == Changes(corrected=1)
    records.loc[[0, len(records) - 2], "value"] = -1
    assert_same(table_of(tmp_path / "pulled"), as_ingested(tmp_path, records))


def test_other_options_remake_the_table_without_the_source_and_flags_are_remembered(tmp_path):
    store(tmp_path, records := on_change(1))
    pull_to(tmp_path, flags={"every": "1h"})
    execute(tmp_path, "DELETE FROM history")
    pull_to(tmp_path, uncertain="keep")
    assert_same(table_of(tmp_path / "pulled"), as_ingested(tmp_path, records, every="1h", uncertain="keep"))


@pytest.mark.parametrize("keys", [{"query": f"{QUERY} AND value > 3"}, {"timezone": "UTC+1"}, {"lab": True}])
def test_a_folder_refuses_another_selection(tmp_path, keys):
    store(tmp_path, steady(1, "2h"))
    pull_to(tmp_path, end="2025-01-07")
    before = files_of(tmp_path / "pulled")
    pull_to(tmp_path, end="2025-01-07", query=f"-- ours\n{QUERY.replace(' AND', chr(10) + '  AND')};")
    with pytest.raises(InputError, match=f"another '{next(iter(keys))}'.*new folder"):
        pull_to(tmp_path, **keys)
    assert files_of(tmp_path / "pulled") == before


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("tag, time AS stamp, value", "no column 'time'"),
        ("tag AS name, time, value", "no column 'tag'"),
        ("tag, time || 'Z' AS time, value", "times have a zone"),
    ],
)
def test_a_view_that_was_changed_is_named_and_spoils_nothing(tmp_path, columns, message):
    store(tmp_path, steady())
    execute(tmp_path, "CREATE VIEW plant AS SELECT * FROM history")
    query = "SELECT * FROM plant WHERE :start < :end"
    pull_to(tmp_path, end="2025-01-07", query=query)
    before = files_of(tmp_path / "pulled")
    execute(tmp_path, "DROP VIEW plant")
    execute(tmp_path, f"CREATE VIEW plant AS SELECT {columns} FROM history")
    with pytest.raises(InputError, match=message):
        pull_to(tmp_path, end="2025-01-08", query=query)
    assert files_of(tmp_path / "pulled") == before


def test_a_dense_window_is_asked_for_again_in_smaller_ones(tmp_path, short_stretches):
    records = steady(1, "1min")
    store(tmp_path, records.assign(time=records["time"].dt.as_unit("ms").astype(int)))
    pull_to(tmp_path, START - pd.Timedelta(days=400), "2025-01-07")
    rows = [len(pd.read_parquet(file)) for file in tmp_path.glob("pulled/_records/*.records")]
    assert sum(rows) == len(records)
    assert max(rows) * 3 <= 4 * stored.PART_CELLS


def test_two_pulls_at_once_take_turns(tmp_path):
    store(tmp_path, records := steady(2))
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(pull_to, tmp_path, name=f"{n}.yaml", end="2025-01-08", window="9h") for n in "ab"]
    assert sorted(run.result().changes.new for run in runs) == [0, len(records)]
    assert_same(table_of(tmp_path / "pulled"), as_ingested(tmp_path, records))


@pytest.mark.slow
def test_a_kill_before_any_write_loses_and_repeats_nothing(tmp_path, short_stretches, monkeypatch):
    store(tmp_path, records := on_change(3))
    expected, replace = as_ingested(tmp_path, records, every="10min")[:"2025-01-08"], Path.replace

    def sittings(out):
        pull_to(tmp_path, "2025-01-07", "2025-01-08 06:00", out, every="10min", query=SEEDING)
        pull_to(tmp_path, "2025-01-06", "2025-01-09", out, every="10min", query=SEEDING)

    for fatal in count():
        writes = count()

        def dying(scratch, target, writes=writes, fatal=fatal):
            if next(writes) == fatal:
                raise SystemExit
            return replace(scratch, target)

        monkeypatch.setattr(Path, "replace", dying)
        try:
            sittings(f"out-{fatal}")
            break
        except SystemExit:
            pull_to(tmp_path, "2025-01-06", "2025-01-09", f"out-{fatal}", every="10min", query=SEEDING)
        assert_same(table_of(tmp_path / f"out-{fatal}"), expected)
    assert fatal > 20
