"""A period's ends, the hour that repeats, misdated records and refused flags leave a true table."""

import numpy as np
import pandas as pd
import pytest

from softsense import InputError
from softsense.data.reading.pulled import doubts
from support.historians import QUERY, as_ingested, assert_same, files_of, pull_to, steady, store, table_of

SEEDING = f"""{QUERY} UNION ALL SELECT * FROM history h
WHERE time = (SELECT max(time) FROM history WHERE tag = h.tag AND time < :start)"""
BERLIN = {"timezone": "Europe/Berlin", "every": "10min", "max_age": "7d"}


def autumn(changes, first="2025-10-20 00:00"):
    """A steady flow, and a set point that is stored on change, in true order and local time."""
    times = pd.date_range("2025-10-25", "2025-10-27", freq="10min", tz="UTC")
    flow = pd.DataFrame({"tag": "flow", "time": times, "value": np.arange(len(times)) + 0.5})
    times = pd.to_datetime([first, *(f"2025-10-26 {time}" for time in changes)], utc=True)
    setpoint = pd.DataFrame({"tag": "setpoint", "time": times, "value": np.arange(len(times)) + 1.5})
    records = pd.concat([flow, setpoint]).sort_values("time", kind="stable")
    return records.assign(time=records["time"].dt.tz_convert("Europe/Berlin").dt.tz_localize(None))


@pytest.mark.parametrize("query", [QUERY, SEEDING], ids=["plain", "seeding"])
@pytest.mark.parametrize("first", ["2025-10-20 00:00", "2025-10-24 20:00"])
def test_a_seldom_tag_is_placed_in_the_repeated_hour_as_by_ingest(tmp_path, query, first):
    store(tmp_path, records := autumn(["00:40", "01:20"], first))
    assert not pull_to(tmp_path, "2025-10-19", "2025-10-28", query=query, **BERLIN).warnings
    assert_same(table := table_of(tmp_path / "pulled"), as_ingested(tmp_path, records, **BERLIN))
    assert table["setpoint"].iloc[-1] == 3.5


@pytest.mark.parametrize("start", ["2025-10-25", "2025-10-26 01:00Z", "2025-10-26 12:00"])
def test_a_record_that_cannot_be_placed_ends_the_hold_and_is_counted_once(tmp_path, start):
    store(tmp_path, autumn(["01:20", "20:00"]))
    pulled = pull_to(tmp_path, start, "2025-10-28", query=SEEDING, window="12h", **BERLIN)
    setpoint = table_of(tmp_path / "pulled")["setpoint"]
    assert setpoint["2025-10-26 00:20Z":"2025-10-26 19:50Z"].isna().all()
    assert setpoint.iloc[-1] == 3.5
    (warning,) = (warning for warning in pulled.warnings if "left out" in warning)
    assert "Ordering by local time mixes" in warning
    assert warning.startswith("1 records")
    before = files_of(tmp_path / "pulled")
    pull_to(tmp_path, start, "2025-10-28", query=SEEDING, look_back="3d", **BERLIN)
    assert files_of(tmp_path / "pulled") == before


def test_so_does_a_cell_of_a_wide_row(tmp_path):
    records = autumn(["01:20"]).query("tag == 'setpoint' or time.dt.hour != 2")
    wide = records.pivot_table("value", "time", "tag").reset_index()
    store(tmp_path, wide.assign(grade=wide["setpoint"].map({1.5: "HD55", 2.5: "LD20"})))
    pull_to(tmp_path, "2025-10-19", "2025-10-28", **BERLIN)
    table = table_of(tmp_path / "pulled")
    assert table.loc["2025-10-26 00:10Z", ["setpoint", "grade"]].tolist() == [1.5, "HD55"]
    assert table.loc["2025-10-26 00:20Z":, ["setpoint", "grade"]].isna().all(axis=None)
    assert table.loc["2025-10-26":, "flow"].notna().all()


def test_an_unreadable_time_is_counted_once_however_many_windows_bring_it(tmp_path):
    records = steady(3)
    store(tmp_path, records.assign(time=records["time"].astype(str).mask(records.index == 9, "2025-01-07 x")))
    assert pull_to(tmp_path, end="2025-01-09", window="6h").warnings[0].startswith("1 records")


def test_no_row_is_at_or_after_the_end_until_a_pull_reaches_it(tmp_path):
    store(tmp_path, records := steady(1))
    expected = as_ingested(tmp_path, records, every="1h")
    for end, rows in (("2025-01-06 12:00", 12), ("2025-01-06 12:30", 13), ("2025-01-07", 24), (None, 25)):
        pull_to(tmp_path, end=end, every="1h")
        assert_same(table_of(tmp_path / "pulled"), expected[:rows])


@pytest.mark.parametrize(("tag", "keys"), [("time", {}), ("flow", {"rename": "flow=time"})])
def test_a_tag_may_be_called_time(tmp_path, tag, keys):
    store(tmp_path, steady(1, tags=(tag, "level")))
    assert "'time (2)'" in " ".join(pull_to(tmp_path, **keys).warnings)
    assert list(table_of(tmp_path / "pulled")) == ["time (2)", "level"]


@pytest.mark.parametrize("flag", ["value_column", "result_time_column"])
def test_a_refused_flag_is_forgotten(tmp_path, flag):
    store(tmp_path, steady(1))
    pull_to(tmp_path, flags={"every": "1h"})
    before = files_of(tmp_path / "pulled")
    with pytest.raises(InputError, match="no column 'nope'"):
        pull_to(tmp_path, flags={flag: "nope"})
    assert not doubts(tmp_path / "pulled")
    pull_to(tmp_path)
    assert files_of(tmp_path / "pulled") == before


def test_a_refused_first_pull_keeps_only_the_flags_that_timed_its_records(tmp_path):
    store(tmp_path, records := steady(1))
    with pytest.raises(InputError, match="no column 'nope'"):
        pull_to(tmp_path, flags={"value_column": "nope", "timezone": "UTC+1"})
    pull_to(tmp_path)
    assert_same(table_of(tmp_path / "pulled"), as_ingested(tmp_path, records, timezone="UTC+1"))


@pytest.mark.parametrize("keys", [{}, {"look_back": "1h"}, {"lab": True}])
def test_a_misdated_record_does_not_stop_increments(tmp_path, keys):
    records = steady(3, "1h")
    store(tmp_path, pd.concat([records[:48], records[:1].assign(time=pd.Timestamp("2025-03-20"))]))
    pull_to(tmp_path, end="2025-04-01", **keys)
    for more in (records[48:96], records[96:]):
        store(tmp_path, more)
        assert pull_to(tmp_path, end="2025-04-01", **keys).changes.new == len(more)
