"""Tags whose values are words."""

import pandas as pd
import pytest

from softsense.data.cleaning.rules import Cleaning
from softsense.data.reading import ReadOptions, read_history
from softsense.pipelines.front_door.reading import ingest

HOURS = [f"2024-05-13 {hour:02}:00" for hour in range(24)]


def words(reading, tag):
    return list(
        reading.table[tag].map({number: word for word, number in reading.states[tag].items()}).fillna("")
    )


def wide(heading, *cells):
    return [f"Time,F,{heading}", *(f"{HOURS[n]},{n}.5,{cell}" for n, cell in enumerate(cells))]


@pytest.mark.parametrize("heading", ["Pump", "Status", "Pump State", "Location"])
@pytest.mark.parametrize(
    ("on", "off"), [("Running", "Stopped"), ("EIN", "AUS"), ("Running", "Shutdown"), ("On", "0")]
)
def test_on_is_one_and_off_is_zero_whichever_comes_first(history, heading, on, off):
    reading = history(*wide(heading, *[on] * 4, "I/O Timeout", *[off] * 4))
    assert list(reading.table[heading].fillna(-1)) == [1] * 4 + [-1] + [0] * 4
    assert reading.report.missing == {"F": {}, heading: {"I/O Timeout": 1}}


@pytest.mark.parametrize(
    "cells",
    [
        ["PP-H", "PP-H", "Badger"],
        ["1001", "1002", "1002A"],
        ["24-017", "24-018"],
        ["24E01", "24E02"],
        ["17A", "17A", "2N"],
    ],
)
def test_grades_and_batches_keep_their_words(history, cells):
    reading = history(*wide("Grade", *cells))
    assert (words(reading, "Grade"), reading.report.warnings) == (cells, ())


def test_a_measurement_with_faults_in_any_language_is_no_state(history):
    for cells in (["Störung", "Störung", "4"], ["Shutdown", "Shutdown"], ["1.5", "Aus", "Kein Wert"]):
        assert history(*wide("P", *cells)).states == {}


def test_states_in_a_long_file_are_held_until_they_change(history):
    rows = [f"F,{time},{n}.5" for n, time in enumerate(HOURS)]
    reading = history(
        "Tag,Time,Value",
        *rows,
        f"P,{HOURS[0]},Stopped",
        f"P,{HOURS[20]},Running",
        aggregate="mean",
        every="2h",
    )
    assert list(reading.table["P"]) == [0] * 10 + [1] * 3


def test_a_long_files_words_and_grade_in_columns_of_their_own(history):
    cells = [("F", "1.5", ""), ("M", "", "Auto")]
    rows = [f"{time},{','.join(cell)},{'AB'[n // 3]}1" for n, time in enumerate(HOURS[:6]) for cell in cells]
    reading = history("Time,Tag,Value,Text,Recipe", *rows)
    assert (words(reading, "M"), words(reading, "Recipe")) == (["Auto"] * 6, ["A1"] * 3 + ["B1"] * 3)


def test_files_share_one_coding(save):
    late = save(["Time,F,Grade", f"{HOURS[2]},1,hd", f"{HOURS[3]},1,LD"])
    reading = read_history([late, save(["Time,F,Grade", f"{HOURS[0]},1,LD", f"{HOURS[1]},1,HD"])])
    assert reading.states == {"Grade": {"LD": 0, "HD": 1}}
    assert list(reading.table["Grade"]) == [0, 1, 1, 0]


def test_words_in_place_of_another_files_measurements_are_gaps(save):
    reading = read_history([save(["Time,P", f"{HOURS[0]},1.5"]), save(["Time,P", f"{HOURS[1]},Störung"])])
    assert (reading.states, reading.report.missing) == ({}, {"P": {"Störung": 1}})


def test_remarks_are_left_out_with_the_reason(history):
    [*_, remark] = history(*wide("Note", *(f"note {n}" for n in range(24)))).report.files[0].columns
    assert (remark.role, remark.note) == ("unused", "a different text in most rows")


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_ingest_writes_switches_as_numbers_and_grades_as_text(save, tmp_path, ending):
    export, out = save(wide("Pump,Grade", "On,=A", "Off,=A", "On,", "On,B")), tmp_path / f"table.{ending}"
    ingest([export], ReadOptions(), Cleaning(), False, out)
    assert list((pd.read_csv if ending == "csv" else pd.read_parquet)(out)["Pump"]) == [1, 0, 1, 1]
    assert words(read_history(out), "Grade") == ["=A", "=A", "", "B"]


def test_another_tags_mark_for_a_gap_is_no_state(history):
    reading = history("Time,A,B", f"{HOURS[0]},1.5,MM", f"{HOURS[1]},MM,MM")
    assert (reading.states, reading.report.missing["B"]) == ({}, {"MM": 2})


def test_ingest_blanks_a_shutdown_that_a_state_marks(save, tmp_path):
    export, out = save(wide("Mode", "Make", "Wash", "Hold")), tmp_path / "table.csv"
    ingest([export], ReadOptions(), Cleaning(shutdown="Mode=Wash"), False, out)
    assert list(pd.read_csv(out)["F"].isna()) == [False, True, False]
