"""Date order, clock changes, duplicates and the grid."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from softsense.data.reading import read_history
from softsense.data.write import write_table
from softsense.errors import InputError

NAN = np.nan
AUTUMN = [f"2018-10-28 {time},{value}" for value, time in enumerate(["02:00", "02:30", "02:00", "02:30"])]


def day(*rows, header="Time,FI1"):
    return [header, *(f"2024-03-14 {row}" for row in rows)]


def test_date_order(history, save):
    lines = ["Date,FI1", "12.01.2017,1", "01.02.2017,2"]
    with pytest.raises(InputError, match="--day-first"):
        history(*lines)
    assert list(history(*lines, "13.02.2017,3").table.index.month) == [1, 2, 2]
    assert list(read_history([save(lines), save([lines[0], "13.02.2017,3"])]).table.index.month) == [1, 2, 2]
    assert history(lines[0], "2018-04-11,1", day_first=True).table.index[0].month == 4


def test_the_repeated_hour_is_resolved_for_each_tag(history):
    utc = pd.date_range("2018-10-28", periods=4, freq="30min", tz="UTC")
    wide = history("Time,a", *AUTUMN, timezone="Europe/Berlin").table
    long = history(
        "Tag,Time,Value", *(f"{tag},{row}" for tag in "ab" for row in AUTUMN), timezone="Europe/Berlin"
    )
    assert wide["a"].to_dict() == long.table["b"].to_dict() == dict(zip(utc, range(4), strict=True))


def test_the_repeated_hour_without_a_zone_is_not_averaged(history):
    reading = history("Time,a", *AUTUMN)
    assert list(reading.table["a"]) == [0, 1]
    assert "--timezone" in reading.report.warnings[0]


def test_files_with_and_without_a_zone(save):
    with pytest.raises(InputError, match="--timezone"):
        read_history([save(day("08:00Z,1")), save(day("09:00,2"))])


def test_equal_and_complementary_rows_merge(history):
    reading = history(*day("08:00,1,", "08:00,1,", "08:00,,5", "09:00,2,6", header="Time,a,b"))
    assert_array_equal(reading.table, [[1, 5], [2, 6]])
    assert reading.report.files[0].set_aside == {"duplicate": 2}
    assert not reading.report.warnings


@pytest.mark.parametrize(
    ("rule", "values"), [(None, [1, 7]), ("last", [3, 7]), ("mean", [2, 7]), ("spread", [1, 3, 7])]
)
def test_differing_rows_follow_the_rule(history, rule, values):
    reading = history(*day("08:00,1", "08:00,3", "09:00,7"), duplicates=rule)
    assert list(reading.table["FI1"]) == values
    assert reading.report.files[0].rows_kept == len(values)
    assert "--duplicates" in reading.report.warnings[0]


def test_differing_rows_can_be_refused(history):
    with pytest.raises(InputError, match="2024-03-14 08:00"):
        history(*day("08:00,1", "08:00,3"), duplicates="refuse")


def test_values_are_held_and_never_interpolated(history):
    assert list(history(*day("12:00,101", "12:01,102"), every="30s").table["FI1"]) == [101, 101, 102]


def test_means_are_weighted_by_time_over_the_past_step(history):
    rows = day("12:00:00,10", "12:00:45,30", "12:01:00,50", "12:01:30,Bad", "12:03:00,Bad")
    assert_allclose(history(*rows, every="1min", aggregate="mean").table["FI1"], [10, 15, 50, NAN])


def test_a_mean_stops_where_the_value_grows_too_old(history):
    reading = history(*day("12:00,10", "12:45,40"), every="1h", aggregate="mean", max_age="15min")
    assert_allclose(reading.table["FI1"], [10, 25])


def test_a_silent_tag_is_held_for_eight_hours(history):
    rows = day("00:00,1", "11:00,2")
    reading = history(*rows, every="1h")
    assert_array_equal(reading.table["FI1"], [1] * 9 + [NAN, NAN, 2])
    assert reading.report.missing == {"FI1": {"older than --max-age": 2}}
    assert history(*rows, every="1h", max_age="10h").table["FI1"].notna().all()


def test_a_fault_ends_the_hold_and_a_blank_does_not(history):
    reading = history(*day("08:00,1", "09:00,", "10:00,Shutdown", "12:00,2"), every="1h")
    assert_array_equal(reading.table["FI1"], [1, 1, NAN, NAN, 2])


def test_irregular_tags_get_a_round_step(history):
    rows = ["08:00:02,a,1", "08:00:31,b,5", "08:01:04,a,2", "08:01:59,a,3", "08:02:40,b,6"]
    reading = history(*day(*rows, header="Time,Tag,Value"))
    assert reading.settled.every == pd.Timedelta("1min")
    assert_array_equal(reading.table, [[1, 5], [3, 5], [3, 6]])


def test_samples_are_not_held_and_keep_their_own_times(history):
    rows = day("08:00,1,", "08:20,2,0.5", "11:00,3,", header="Time,FI1,C4")
    reading = history(*rows, every="1h", sampled=("c4 ", "absent"))
    assert_array_equal(reading.table["C4"], [NAN, 0.5, NAN, NAN])
    assert reading.results[["tag", "sampled"]].to_numpy().tolist() == [
        ["C4", pd.Timestamp("2024-03-14 08:20")]
    ]


def test_an_earlier_grid_applies_to_exports_but_not_twice(history, tmp_path):
    rows = day("08:00,1", "08:30,3", "09:00,5", "10:00,9")
    first = history(*rows, every="1h", aggregate="mean")
    assert list(history(*rows, earlier=first.settled).table["FI1"]) == [1, 2, 5]
    write_table(first.table, tmp_path / "table.csv")
    assert list(read_history([tmp_path / "table.csv"], earlier=first.settled).table["FI1"]) == [1, 2, 5]
    assert len(history("a,b", "1,2", "3,4", earlier=first.settled).table) == 2


@pytest.mark.parametrize("stray", ["1970-01-01 00:00", "2099-01-01 00:00"])
def test_a_stray_stamp_does_not_stretch_the_grid(history, stray):
    rows = [*day("08:00,1", "08:01,2", "08:02,3"), f"{stray},9"]
    reading = history(*rows, every="1min")
    assert list(reading.table["FI1"]) == [1, 2, 3]
    assert reading.report.files[0].set_aside == {"stray time": 1}
    assert len(history(*rows, stray_times="keep").table) == 4


def shown(reading):
    return list(reading.table.index.strftime("%d %H:%M"))


def by_shift(*times):
    return ["Date,Time,a", *(f"2024-05-{time.replace(' ', ',')},{n}" for n, time in enumerate(times))]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["13 23:00", "13 0:00", "14 01:00"], ["13 23:00", "14 00:00", "14 01:00"]),
        (
            ["12 02:00", "13 10:00", "13 18:00", "13 02:00", "14 10:00", "14 18:00"],
            ["13 02:00", "13 10:00", "13 18:00", "14 02:00", "14 10:00", "14 18:00"],
        ),
    ],
)
def test_time_that_turns_back_at_night_is_the_next_day(history, written, meant, order):
    header, *rows = by_shift(*written)
    reading = history(header, *rows[::order])
    assert (shown(reading), list(reading.table["a"])) == (meant, list(range(len(meant))))
    assert "moved to the next day" in reading.report.warnings[0]
    assert not history(header, *rows, day_starts="00:00").report.warnings


def test_a_day_that_may_begin_the_evening_before_is_refused(history):
    lines = by_shift(*(f"{day} {hour}:00" for day in (13, 14) for hour in (22, "06", 14)))
    with pytest.raises(InputError, match="--day-starts, such as 22:00"):
        history(*lines)
    assert shown(history(*lines, day_starts="22:00"))[:3] == ["12 22:00", "13 06:00", "13 14:00"]


def test_a_clock_of_twelve_hours_without_am_and_pm_is_refused(history):
    with pytest.raises(InputError, match="AM and PM"):
        history(*by_shift("13 11:00", "13 12:00", "13 01:00", "13 02:00"))


def test_a_row_that_was_entered_late_stays_on_its_date(history):
    reading = history(*by_shift("13 06:00", "13 22:00", "14 22:00", "14 06:00", "15 06:00", "15 22:00"))
    assert list(reading.table["a"]) == [0, 1, 3, 2, 4, 5]
    assert "put in order as dated" in reading.report.warnings[0]


@pytest.mark.parametrize("heading", ["Time", "Kl."])
@pytest.mark.parametrize("cells", [["6.30", "14.00", "22.15"], ["630", "1400", "2215"]])
def test_times_of_day_as_numbers(history, heading, cells):
    reading = history(f"Date,{heading},a", *(f"2024-05-13,{cell},1" for cell in cells))
    assert (shown(reading), list(reading.table)) == (["13 06:30", "13 14:00", "13 22:15"], ["a"])


def test_decimal_hours(history):
    assert shown(history("Date,Hour,a", "2024-05-13,6.5,1", "2024-05-13,14.75,2")) == ["13 06:30", "13 14:45"]


@pytest.mark.parametrize("stamps", [["2024051323", "2024051324"], ["202405132300", "202405140000"]])
def test_digits_that_run_together_under_any_heading(history, stamps):
    assert shown(history("obs,a", f"{stamps[0]},1", f"{stamps[1]},2")) == ["13 23:00", "14 00:00"]


def test_a_totaliser_is_no_clock(history):
    assert list(history("total,a", *(f"{45_000 + n * n * 0.37},1" for n in range(9))).table) == ["total", "a"]


@pytest.mark.parametrize(("month", "number"), [("M\ufffdr", 3), ("d?c", 12), ("aoÃ»t", 8)])
def test_a_month_that_lost_its_accent(history, month, number):
    assert history("Time;a", f"14-{month}-24 08:00;1", "15-jan-24 08:00;2").table.index[-1].month == number


@pytest.mark.parametrize(
    ("heading", "zone", "utc"),
    [("Time", "UTC+1", "07:00"), ("Time", "-03:30", "11:30"), ("Time (UTC+05:30)", None, "02:30")],
)
def test_fixed_offsets_as_zones(history, heading, zone, utc):
    assert shown(history(f"{heading},a", "2024-05-13 08:00,1", timezone=zone)) == [f"13 {utc}"]


@pytest.mark.parametrize(
    "lines",
    [
        ["Date,Time,Half,a", "2024-05-13,11:00,AM,1", "2024-05-13,01:00,PM,2"],
        ["Date Time,a", "05/13/24 11:00:00 fm,1", "05/13/24 01:00:00 em,2"],
        ["Data,Hora UTC,a", "2024/05/13,1100 UTC,1", "2024/05/13,1300 UTC,2"],
        ["Date,Time,TZ,a", "2024-05-13,11:00,EDT,1", "2024-05-13,13:00,EST,2"],
        ["#YY,MM,DD,hh,a", "2024,5,13,13,2", "2024,5,13,11,1"],
    ],
)
def test_parts_of_a_time_are_neither_keys_nor_tags(history, lines):
    reading = history(*lines)
    assert (shown(reading), reading.table.to_dict("list")) == (["13 11:00", "13 13:00"], {"a": [1, 2]})
