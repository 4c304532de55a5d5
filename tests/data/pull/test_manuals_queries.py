"""The queries of docs/guides/pull.md, taken from the page and run on PostgreSQL."""

import re

import pandas as pd
import pytest
import yaml

from softsense.data import read_lab
from softsense.data.pull.merging import Changes
from softsense.data.pull.source import read_source
from support.historians import (
    START,
    as_ingested,
    assert_same,
    on_change,
    pull_to,
    source_file,
    steady,
    table_of,
)
from support.programs import REPOSITORY

pytestmark = pytest.mark.slow

PAGE = (REPOSITORY / "docs/guides/pull.md").read_text(encoding="utf-8")
HOUR = pd.Timedelta(hours=1)


def example(heading):
    return yaml.safe_load(re.search(rf"### {heading}\n.*?```yaml\n(.*?)```", PAGE, re.S)[1])


def test_long(tmp_path, database, login):
    database.store("history", "tag text, time timestamp, value text, quality text", records := on_change(3))
    for end in ("2025-01-08 03:33", "2025-01-09"):
        pull_to(tmp_path, "2025-01-07 09:00", end, window="5h", **login, **example("Long"))
    expected = as_ingested(tmp_path, records, every="1min", max_age="7d")["2025-01-07 09:00":"2025-01-08"]
    assert_same(table_of(tmp_path / "pulled"), expected)


def test_wide(tmp_path, database, login):
    records = steady().pivot_table("value", "time", "tag").tz_localize("UTC")
    database.store("readings", "time timestamptz, flow numeric, level real", records.reset_index())
    pull_to(tmp_path, "2025-01-06 05:00", "2025-01-07 19:00", window="5h", **login, **example("Wide"))
    expected = records["2025-01-06 05:00":"2025-01-07 18:50"].rename_axis(columns=None)
    assert table_of(tmp_path / "pulled").to_dict() == expected.to_dict()


def test_ignition(tmp_path, database, login):
    records = on_change(4).query("tag in ('flow', 'setpoint', 'level')").drop_duplicates(["tag", "time"])
    records = records.assign(
        time=(records["time"] + pd.Timedelta(days=24)).dt.tz_localize("UTC"),
        tag=records["tag"].map({"flow": "unit1/flow", "setpoint": "unit1/setpoint", "level": "unit2/level"}),
        value=records["value"].astype(float).mask(records["tag"] == "setpoint", lambda v: v.round()),
        quality=records["quality"].map({"Good": 192, "Bad": 0, "Uncertain": 64, "Frozen": 20}),
    )
    paths = pd.DataFrame(
        {"id": [1, 2, 3, 4], "path": ["unit1/flow", "unit1/setpoint", "unit2/level", "unit1/flow"]}
    )
    database.store("sqlth_te", "id int, tagpath varchar(255)", paths)
    ids = records["tag"].map(paths[:3].set_index("path")["id"])
    ids = ids.mask((ids == 1) & (records["time"] > "2025-02-02"), 4)
    stamps, whole = records["time"].dt.as_unit("ms").astype(int), records["value"].where(ids == 2)
    rows = [ids, whole.astype("Int64"), records["value"].where(ids != 2), records["quality"], stamps]
    for month in (1, 2):
        name = f"sqlt_data_1_2025_0{month}"
        columns = "tagid int, intvalue bigint, floatvalue float8, dataintegrity int, t_stamp bigint"
        database.store(name, columns, pd.concat(rows, axis=1)[records["time"].dt.month == month])
        start, end = (pd.Timestamp(2025, month + later, 1).value // 10**6 for later in (0, 1))
        columns = "pname varchar(255), start_time bigint, end_time bigint, blocksize int"
        database.store("sqlth_partitions", columns, pd.DataFrame([[name, start, end, 0]]))

    ours = records[records["tag"] != "unit2/level"].rename(columns={"quality": "dataintegrity"})
    expected = as_ingested(tmp_path, ours, every="1min", max_age="7d")
    for start in ("2025-02-01 00:10", "2025-01-31"):
        pulled = pull_to(tmp_path, start, "2025-02-04", **login, **example("Ignition"))
        assert_same(table_of(tmp_path / "pulled"), expected[pd.Timestamp(start, tz="UTC") :])
        assert [warning for warning in pulled.warnings if "uncertain" not in warning] == []


def test_lims_with_late_corrected_and_withdrawn_results(tmp_path, database, login):
    def report(*rows):
        columns = "sample_id int, test text, value text, unit text, status text, reported timestamp"
        rows = [
            (sample, "purity", value, "%", status, START + at * HOUR) for sample, value, status, at in rows
        ]
        database.store("result", columns, pd.DataFrame(rows))

    samples = [(hour, "C101 top" if hour != 2 else "feed", START + hour * HOUR) for hour in range(24)]
    database.store("sample", "id int, point text, sampled timestamp", pd.DataFrame(samples))
    report(*[(hour, 90.5 + hour, "Approved", hour + 2) for hour in range(6)], (6, 50, "Rejected", 8))
    assert pull_to(tmp_path, end="2025-01-07", **login, **example("LIMS")).lab

    database.run("UPDATE result SET value = '80' WHERE sample_id = 1; DELETE FROM result WHERE sample_id = 3")
    report((4, 81, "Approved", 30), (7, 82, "Approved", 31))
    assert pull_to(tmp_path, end="2025-01-08", **login, **example("LIMS")).changes == Changes(2, 1, 1)
    assert not pull_to(tmp_path, **login, **example("LIMS")).changes
    found = read_lab(tmp_path / "pulled")
    hours = [(found.results[name] - START) / HOUR for name in ("sampled", "known")]
    assert list(zip(*hours, found.results["value"], strict=True)) == [
        *[(0, 2, 90.5), (1, 48, 80), (4, 30, 81), (5, 7, 95.5), (7, 31, 82)]
    ]
    assert found.units == {"purity": "%"}


@pytest.mark.parametrize("heading", ["AVEVA Historian", "Aspen IP.21"])
def test_those_for_servers_that_cannot_be_had_are_at_least_valid_sources(tmp_path, heading):
    assert read_source(source_file(tmp_path, **example(heading))).bounds == "datetime"
