"""Late, corrected and withdrawn lab results each count once, and not before they were known."""

import pandas as pd
import pytest

import softsense
from softsense.data import read_lab
from softsense.data.pull.merging import Changes
from softsense.data.pull.run import lab_results
from softsense.data.pull.source import read_source
from support.historians import START, execute, pull_to, source_file, steady, store

HOUR = pd.Timedelta(hours=1)
BY_SAMPLE = "SELECT * FROM lims WHERE sampled >= :start AND sampled < :end"


def results(hours, values=None, after=2):
    sampled = START + pd.Index(hours) * HOUR
    values = values or [hour + 0.25 for hour in hours]
    return pd.DataFrame(
        {"test": "purity", "sampled": sampled, "value": values, "reported": sampled + after * HOUR}
    )


def read(folder):
    steady(3).to_csv(folder / "history.csv", index=False)
    return softsense.read(folder / "history.csv", lab=folder / "pulled")


def in_hours(table):
    rows = table.assign(**{name: (table[name] - START) / HOUR for name in ("sampled", "known")})
    return [tuple(row) for row in rows[["sampled", "value", "known"]].to_numpy()]


def test_late_corrected_and_withdrawn_results(tmp_path):
    store(tmp_path, results([0, 4, 8, 12, 16]), "lims")
    assert pull_to(tmp_path, end="2025-01-07", query=BY_SAMPLE).lab
    execute(tmp_path, "UPDATE lims SET value = 1, reported = '2025-01-07 06:00:00' WHERE value = 0.25")
    execute(tmp_path, "UPDATE lims SET value = 2 WHERE value = 4.25")
    execute(tmp_path, "DELETE FROM lims WHERE value = 8.25")
    revised, late, backdated = results([12], [3], after=20), results([18], after=9), results([14])
    store(tmp_path, pd.concat([revised, late, backdated, results([28, 28])]), "lims")

    assert pull_to(tmp_path, end="2025-01-08", query=BY_SAMPLE).changes == Changes(5, 2, 1)
    assert not pull_to(tmp_path, end="2025-01-09", query=BY_SAMPLE).changes
    expected = [
        *[(0, 1, 30), (4, 2, 48), (12, 3, 32), (14, 14.25, 48), (16, 16.25, 18), (18, 18.25, 27)],
        *[(28, 28.25, 30)] * 2,
    ]
    assert in_hours(read(tmp_path).results) == in_hours(read_lab(tmp_path / "pulled").results) == expected
    assert read(tmp_path).lost("purity") == {"replaced by a later result": 1}
    assert "2 of 9 results appeared or changed after" in " ".join(read(tmp_path).warnings)
    pull_to(tmp_path, query=BY_SAMPLE, replicates=True)
    assert len(read(tmp_path).results) == len(expected) + 1


def test_a_source_that_lags_is_believed(tmp_path):
    for hours in ([0, 4], [8, 12]):
        store(tmp_path, results(hours), "lims")
        pull_to(tmp_path, query=BY_SAMPLE)
    assert in_hours(read(tmp_path).results) == [(hour, hour + 0.25, hour + 2) for hour in (0, 4, 8, 12)]


def test_a_query_may_choose_by_the_time_of_the_result(tmp_path):
    store(tmp_path, results([0, 23, 47], after=30), "lims")
    for end in ("2025-01-08", "2025-01-09", "2025-01-10"):
        pull_to(tmp_path, end=end, query=BY_SAMPLE.replace("sampled", "reported"), look_back="1h")
    assert in_hours(read(tmp_path).results) == [(0, 0.25, 30), (23, 23.25, 53), (47, 47.25, 77)]


def test_without_result_times_a_correction_only_puts_off_the_lab_delay(tmp_path):
    store(tmp_path, results([0, 4, 8]).drop(columns="reported"), "lims")
    pull_to(tmp_path, end="2025-01-07", query=BY_SAMPLE)
    execute(tmp_path, "UPDATE lims SET value = 2 WHERE value = 4.25")
    pulled = pull_to(tmp_path, end="2025-01-08", query=BY_SAMPLE)
    assert "so `known` is blank" in " ".join(pulled.warnings)
    delayed, never = (
        next(read(tmp_path).observations("purity", delay).stretches()) for delay in ("1h", None)
    )
    assert ((delayed.known - START.as_unit("ns").value) / HOUR.value).tolist() == [1, 48, 9]
    assert never.known is None


@pytest.mark.parametrize("keys", [{}, {"lab": True}])
def test_the_least_source_serves_as_a_lab_with_its_limits_statuses_and_units(tmp_path, keys):
    times = START + pd.Index([0, 5, 7, 30, 90]) * HOUR
    records = pd.DataFrame({"tag": ["purity", "water"] * 2 + ["purity"], "time": times})
    records = records.assign(
        value=[1.5, "<0.5", 2.5, 3.5, 4.5], unit="ppm", status=["Approved"] * 4 + ["Rejected"]
    )
    store(tmp_path, records.drop(1))
    pull_to(tmp_path, **keys)
    store(tmp_path, records[1:2])
    pull_to(tmp_path, **keys)
    records.to_csv(tmp_path / "lab.csv", index=False)
    found, expected = read(tmp_path), read_lab(tmp_path / "lab.csv")
    pd.testing.assert_frame_equal(found.results[expected.results.columns], expected.results)
    assert found.units == expected.units


def test_a_service_gets_all_results_since_a_time(tmp_path):
    store(tmp_path, results([0, 4, 8]), "lims")
    source = read_source(source_file(tmp_path, query=BY_SAMPLE, timezone="UTC+1"))
    found = lab_results(source, pd.Timestamp("2025-01-06 03:00Z")).results
    assert found[["sampled", "value"]].to_numpy().tolist() == [
        [pd.Timestamp("2025-01-06 03:00Z"), 4.25],
        [pd.Timestamp("2025-01-06 07:00Z"), 8.25],
    ]
    assert lab_results(source, pd.Timestamp("2025-02-01T00:00Z")) is None


def test_only_a_result_that_changed_counts_from_the_pull_that_found_it(tmp_path):
    records = results([0, 4, 8]).assign(status=["OK", "OK", "Rejected"], analyst="Ada")
    store(tmp_path, records, "lims")
    pull_to(tmp_path, end="2025-01-07", query=BY_SAMPLE)
    execute(tmp_path, "UPDATE lims SET status = 'Approved', value = iif(value = 4.25, 2, value)")
    assert pull_to(tmp_path, end="2025-01-08", query=BY_SAMPLE).changes == Changes(corrected=2, amended=1)
    execute(tmp_path, "UPDATE lims SET analyst = 'Bo'")
    assert pull_to(tmp_path, end="2025-01-09", query=BY_SAMPLE).changes == Changes(amended=3)
    assert in_hours(read(tmp_path).results) == [(0, 0.25, 2), (4, 2, 48), (8, 8.25, 48)]

    # A value that comes back was not known all along.
    execute(tmp_path, "UPDATE lims SET value = 4.25 WHERE value = 2")
    pull_to(tmp_path, end="2025-01-10", query=BY_SAMPLE)
    assert in_hours(read_lab(tmp_path / "pulled").results)[1] == (4, 4.25, 96)


def test_a_correction_in_a_wide_table_leaves_its_neighbours_alone(tmp_path):
    records = results([0, 4, 8]).drop(columns="test").rename(columns={"value": "purity"})
    store(tmp_path, records.assign(sulfur=[1.5, 2.5, 3.5]), "lims")
    pull_to(tmp_path, end="2025-01-07", query=BY_SAMPLE)
    execute(tmp_path, "UPDATE lims SET sulfur = 9 WHERE sulfur = 2.5")
    assert pull_to(tmp_path, end="2025-01-08", query=BY_SAMPLE).changes == Changes(corrected=1)
    assert in_hours(read(tmp_path).results)[2:4] == [(4, 4.25, 6), (4, 9, 48)]


def test_a_mistyped_result_year_is_named_and_makes_no_other_result_late(tmp_path):
    store(tmp_path, results([0, 4]).assign(reported=[pd.Timestamp("2062-01-06"), START + 6 * HOUR]), "lims")
    assert "as far as 2062-01-06" in " ".join(pull_to(tmp_path, query=BY_SAMPLE).warnings)
    store(tmp_path, results([8]), "lims")
    pull_to(tmp_path, query=BY_SAMPLE)
    assert in_hours(read(tmp_path).results)[-1] == (8, 8.25, 10)
