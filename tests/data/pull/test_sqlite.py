"""SQLite compares whatever it is given, so a wrong form of :start and :end would lose rows in silence."""

import pandas as pd
import pytest

from softsense import InputError
from support.historians import QUERY, as_ingested, assert_same, pull_to, steady, store, table_of

RECORDS = steady(2, "1h")
TIMES = RECORDS["time"]
SECONDS = TIMES.dt.as_unit("s").astype(int)
SPELLINGS = {
    "T": TIMES.dt.strftime("%Y-%m-%dT%H:%M:%S"),
    "minutes": TIMES.dt.strftime("%Y-%m-%d %H:%M"),
    "fractions": TIMES.dt.strftime("%Y-%m-%d %H:%M:%S.%f"),
    "Z": TIMES.dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
    "east": (TIMES + pd.Timedelta(hours=9)).dt.strftime("%Y-%m-%d %H:%M:%S+09:00"),
    "west": (TIMES - pd.Timedelta(hours=8)).dt.strftime("%Y-%m-%dT%H:%M:%S-08:00"),
    "mixed": pd.Series([time.isoformat("T "[row % 3 > 0]) for row, time in enumerate(TIMES)]),
    "slashes": TIMES.dt.strftime("%Y/%m/%d %H:%M"),
    "month names": TIMES.dt.strftime("%d-%b-%Y %H:%M:%S"),
    "seconds": SECONDS,
    "milliseconds": SECONDS * 1000,
    "nanoseconds": SECONDS * 10**9,
    "Excel days": SECONDS / 86_400 + 25_569,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_time_gives_each_value_once(tmp_path, spelling):
    store(tmp_path, records := RECORDS.assign(time=SPELLINGS[spelling]))
    pulled = pull_to(tmp_path, "2025-01-06 05:00", "2025-01-07 19:00", window="17h")
    expected = as_ingested(tmp_path, records[(TIMES >= "2025-01-06 05:00") & (TIMES < "2025-01-07 19:00")])
    assert_same(table_of(tmp_path / "pulled"), expected)
    assert (pulled.changes.new, pulled.warnings) == (expected.size, [])


def test_the_query_may_convert_the_times(tmp_path):
    store(tmp_path, RECORDS.assign(time=SECONDS))
    query = QUERY.replace("*", "tag, datetime(time, 'unixepoch') AS stamp, value")
    pull_to(tmp_path, end="2025-01-08", query=f"{query} AND tag != ' :x' -- :start; it's fine")
    assert_same(table_of(tmp_path / "pulled"), as_ingested(tmp_path, RECORDS))


def test_both_passes_of_the_hour_that_repeats_are_kept_at_a_windows_edge(tmp_path):
    times = pd.date_range("2025-10-25 22:00Z", "2025-10-26 04:00Z", freq="20min", inclusive="left")
    local = times.tz_convert("Europe/Berlin").tz_localize(None)
    store(tmp_path, pd.DataFrame({"time": local, "flow": range(len(times))}))
    pull_to(tmp_path, "2025-10-26", "2025-10-26 05:00", timezone="Europe/Berlin", window="1h")
    assert table_of(tmp_path / "pulled")["flow"].to_dict() == {time: row for row, time in enumerate(times)}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"url": "sqlite:///typo.db"}, "no database file"),
        ({"url": "postgresql://reader:hunter2@127.0.0.1/plant"}, "a password does not belong in a file"),
        ({"url": "postgresql://reader:my@hunter2@127.0.0.1/plant"}, "write @ as %40"),
        ({"url": "mssql+pyodbc:///?odbc_connect=UID%3Dme%3BPWD%3Dhunter2"}, "a password does not belong"),
        ({"url_env": "hunter2"}, "`url_env` must name an environment variable"),
        ({"password": "hunter2"}, "`password` is not a setting"),
        ({"url": "mysql+mysqldb://reader@127.0.0.1/plant"}, 'pip install "mysqlclient"'),
        ({"url": "postgress://reader@127.0.0.1/plant"}, "knows no database"),
        ({"query": "SELECT * FROM history"}, "both :start and :end"),
        ({"query": QUERY.replace("SELECT *", "DELETE")}, "only ever read"),
        ({"query": f"{QUERY}; SELECT 1"}, "must be one SELECT"),
        ({"query": f"{QUERY} LIMIT 1000"}, "cut each window short"),
        ({"query": QUERY.replace("*", "TOP (1000) *")}, "cut each window short"),
        ({"query": QUERY.replace("history", "histry")}, "refused the query: no such table: histry"),
        ({"query": QUERY.replace("*", "tag, value")}, "No column of times"),
        ({"query": QUERY.replace("*", "*, value")}, "two columns the name 'value'"),
        ({"start": "2025-03-01"}, "no records from 2025-03-01"),
        ({"start": "2025-01-06T00:00+01:00"}, "the source's times have none"),
        ({"start": "2125-01-06"}, "is not before now"),
        ({"end": "2025-01-05"}, "is not before --to"),
        ({"start": None}, "give --from"),
        ({"look_back": 5}, "give a duration"),
        ({"kind": "sqll"}, "Did you mean 'sql'"),
    ],
)
def test_a_mistake_is_named_without_secrets_and_leaves_nothing(tmp_path, keys, message):
    store(tmp_path, RECORDS)
    with pytest.raises(InputError, match=message) as refusal:
        pull_to(tmp_path, **keys)
    assert "hunter2" not in str(refusal.value)
    assert {file.name for file in tmp_path.iterdir()} == {"plant.db", "source.yaml"}
