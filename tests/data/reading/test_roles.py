"""Every column, sheet, file and result is accounted for."""

from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from softsense.data.reading import ReadOptions, read_history, read_lab
from softsense.errors import InputError
from softsense.report.reading import file_lines

HOURS = [f"2024-05-{13 + hour // 24} {hour % 24:02}:00" for hour in range(48)]


def results(reading):
    return {tag: list(values) for tag, values in reading.results.groupby("tag")["value"]}


def values(reading):
    return reading.table.fillna(-1).to_dict("list")


def roles(reading):
    return {column.name: column.role for column in reading.report.files[0].columns}


def streams(*labels, minutes=0, hours=12):
    """Lab rows for a top stream near 90 and a bottom stream near 3."""
    return [
        f"{time[:-2]}{minutes * n:02},{label},C4,{level + hour % 5 / 10}"
        for hour, time in enumerate(HOURS[:hours])
        for n, (label, level) in enumerate(zip(labels, (90, 3), strict=True))
    ]


@pytest.mark.parametrize("minutes", [0, 20])
@pytest.mark.parametrize("heading", ["Sample Name", "Tank", "Место", "Product"])
def test_streams_are_told_apart_under_any_heading(lab, heading, minutes):
    reading = lab(f"Sampled,{heading},Component,Result", *streams("Top", "Base", minutes=minutes))
    assert {tag: (len(found), found[0]) for tag, found in results(reading).items()} == {
        "Top C4": (12, 90),
        "Base C4": (12, 3),
    }
    assert roles(reading) == {"Sampled": "time", heading: "key", "Component": "key", "Result": "value"}


def test_a_later_file_of_one_stream_keeps_its_full_name(lab, save):
    header, rows = "Sampled,Tank,Component,Result", streams("Top", "Base")
    later = read_lab(save([header, *rows[1::2]]), earlier=lab(header, *rows).settled)
    assert list(results(later)) == ["Base C4"]


def test_streams_that_no_column_names_are_refused(lab):
    rows = [row.replace(",,", f",S{n},") for n, row in enumerate(streams("", ""))]
    with pytest.raises(InputError, match="differ as different quantities"):
        lab("Sampled,Bottle,Component,Result", *rows)
    assert len(lab("Sampled,Bottle,Component,Result", *rows, point_column="none").results) == 24


def test_periods_of_very_different_results_may_be_grades_or_streams(lab):
    rows = [f"{time},{'AB'[n // 12]},{(2, 40)[n // 12] + n % 4 / 10}" for n, time in enumerate(HOURS[:24])]
    with pytest.raises(InputError, match=r"--key-column 'Silo'.*--unused-column 'Silo'"):
        lab("Sampled,Silo,MI", *rows)
    assert list(results(lab("Sampled,Silo,MI", *rows, key_column="Silo"))) == ["A", "B"]
    assert list(results(lab("Sampled,Silo,MI", *rows, unused_column="Silo"))) == ["MI"]
    assert list(results(lab("Sampled,Grade,MI", *rows))) == ["MI"]


def test_the_parts_of_one_analysis_are_told_apart(lab):
    rows = [
        f"{time},TBP,{cut},{at + n}"
        for n, time in enumerate(HOURS[:3])
        for cut, at in (("T5", 40), ("T95", 170))
    ]
    assert results(lab("Sampled,Analysis,Name,Entry", *rows)) == {
        "TBP T5": [40, 41, 42],
        "TBP T95": [170, 171, 172],
    }


@pytest.mark.parametrize(("heading", "labels"), [("Analyst", ["Ana", "Bo"]), ("Nr", [1, 2])])
def test_replicates_stay_one_test(lab, heading, labels):
    rows = [f"{t},{label},{n % 7 + k / 20}" for n, t in enumerate(HOURS) for k, label in enumerate(labels)]
    assert list(results(lab(f"Sampled,{heading},C4", *rows))) == ["C4"]


def test_one_accent_typed_in_two_ways(lab):
    rows = [f"{t},{point},S,1.5" for t, point in zip(HOURS, ["Entr\u00e9e", "Entre\u0301e."], strict=False)]
    assert results(lab("Sampled,Point,Test,Result", *rows)) == {"S": [1.5, 1.5]}


def test_tags_that_are_numbers_at_staggered_times(history):
    rows = [
        f"{tag},{t}:0{tag},{level + n},128,64"
        for n, t in enumerate(HOURS[:4])
        for tag, level in ((3, 70.5), (4, 9.5))
    ]
    reading = history("ValueID,TimeStamp,RealValue,Quality,Flags", *rows, every="1s")
    assert reading.table.loc["2024-05-13 01:00:03"].to_dict() == {"3": 71.5, "4": 9.5}
    assert roles(reading)["Flags"] == "unused"


def test_a_long_file_in_another_script_with_opc_codes(history):
    cells = ["T1,{},70,192", "F1,{},5,192", "T1,{},0,0", "F1,{},6,192", "T1,{},72,192", "F1,{},7,192"]
    reading = history("태그,시간,값,품질", *(row.format(HOURS[n // 2]) for n, row in enumerate(cells)))
    assert values(reading) == {"T1": [70, -1, 72], "F1": [5, 6, 7]}
    assert "192" in reading.report.warnings[0]


def test_names_and_values_in_pairs(history):
    reading = history(f"{HOURS[0]};a.x;1;a.y;20;", f"{HOURS[1]};a.y;21;a.x;2;")
    assert values(reading) == {"a.x": [1, 2], "a.y": [20, 21]}


@pytest.mark.parametrize(
    "names", [["F1.csv", "T2.csv"], ["F1_2024-05.csv", "T2_2024-05.csv"], ["F1/a.csv", "T2/a.csv"]]
)
def test_a_file_for_each_tag(tmp_path, names):
    for name, level in zip(names, (1, 50), strict=True):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"Timestamp,Value\n{HOURS[0]},{level}\n{HOURS[1]},{level + 1}\n")
    (tmp_path / "plan.pdf").write_text("%PDF")
    reading = read_history(tmp_path)
    assert values(reading) == {"F1": [1, 2], "T2": [50, 51]}
    assert reading.report.unused == {str(tmp_path / "plan.pdf"): "not a table, by its name"}


def test_files_of_one_tag_by_period_stay_one(save):
    files = [save(["Timestamp,Value", *(f"{HOURS[n]},{n}" for n in rows)]) for rows in ([0, 1, 2], [2, 3])]
    assert values(read_history(files)) == {"Value": [0, 1, 2, 3]}


@pytest.mark.parametrize("header", ["Sampled,Test,Result,Status", "Sampled,Test,Result,Verdict"])
def test_off_spec_results_are_kept_and_withdrawn_ones_counted(lab, header):
    kept, gone = (
        ["Pass", "Fail", "Failed", "Out of spec"],
        ["Superseded", "Deleted", "Not authorised", "Void"],
    )
    reading = lab(header, *(f"{HOURS[n]},S,{n},{word}" for n, word in enumerate(kept + gone)))
    assert results(reading) == {"S": [0, 1, 2, 3]}
    assert reading.report.lost == {"S": dict.fromkeys(gone, 1)}


def test_pass_and_fail_in_a_wide_file(lab):
    reading = lab(
        "Sampled,Status,S,N", f"{HOURS[0]},Fail,1,", f"{HOURS[1]},Rejected,2,", f"{HOURS[2]},Pass,3,4"
    )
    assert (results(reading), reading.report.lost) == (
        {"S": [1, 3], "N": [4]},
        {"S": {"Rejected": 1}, "N": {}},
    )


@pytest.mark.parametrize("heading", ["Status", "Kod"])
@pytest.mark.parametrize("named", [("V", "Z"), ("V,Z",), ("{}=V", "{}=z")])
def test_unknown_codes_are_pointed_out_and_can_be_named(lab, heading, named):
    rows = [(0, 8.8, "V"), (0, 1.1, "A"), (1, 1.2, "A"), (2, 6.6, "Z"), (2, 1.3, "A"), (3, 1.4, "A")]
    lines = [f"Sampled,Test,Result,{heading}", *(f"{HOURS[n]},S,{value},{code}" for n, value, code in rows)]
    [warning] = lab(*lines).report.warnings
    assert "--bad-quality" in warning
    reading = lab(*lines, bad_quality=[rule.format(heading) for rule in named])
    assert (results(reading), reading.report.warnings) == ({"S": [1.1, 1.2, 1.3, 1.4]}, ())
    assert reading.report.lost == {"S": {"V": 1, "Z": 1}}


def test_every_written_result_is_kept_or_counted(lab, history):
    cells = ["1.5", "ND", "<LOQ", "ND<0.2", "< 0.3 ppm", "", "-1"]
    lines = [
        "Time,S",
        *(f"{time},{cell}" for time, cell in zip(HOURS, cells, strict=False)),
        "13 o'clock,2.5",
    ]
    lost = {"ND": 1, "<LOQ": 1, "--missing -1": 1, "unreadable time stamp": 1}
    reading = lab(*lines, missing=-1)
    assert reading.results[["value", "limit"]].to_numpy().tolist() == [[1.5, ""], [0.2, "<"], [0.3, "<"]]
    assert reading.report.lost == {"S": lost}
    twice = history(*lines, f"{HOURS[0]},1.6", missing=-1, sampled="S")
    assert twice.report.lost == {"S": lost | {"same stamp as another result": 1}}


def test_negative_numbers_as_accountants_write_them(history):
    assert values(history("Time;P", f"{HOURS[0]};0,5", f"{HOURS[1]};(0,25)", f"{HOURS[2]};1,5-")) == {
        "P": [0.5, -0.25, -1.5]
    }
    assert values(history("Time,P", f"{HOURS[0]},-0.5", f"{HOURS[1]},(0.25)")) == {"P": [-0.5, -1]}


def test_units_that_change_are_converted(history, save):
    reading = history("Time,P", f"{HOURS[0]},900 kW", f"{HOURS[1]},1.5 MW", f"{HOURS[2]},Bad")
    assert (values(reading), reading.units) == ({"P": [900, 1500, -1]}, {"P": "kW"})
    long = history("Time,Tag,Value,Unit", f"{HOURS[0]},T,20,degC", f"{HOURS[1]},T,212,°F")
    assert values(long) == {"T": [20, pytest.approx(100)]}
    files = [save(["Time,P [bar]", f"{HOURS[0]},2"]), save(["Time,P [kPa]", f"{HOURS[1]},300"])]
    assert values(read_history(files)) == {"P [bar]": [2, 3]}


def test_values_in_a_unit_that_cannot_be_converted_are_not_pooled(lab):
    reading = lab("Time,Test,Result,Unit", f"{HOURS[0]},S,900,mg/l", f"{HOURS[1]},S,0.1,wt%")
    assert (results(reading), reading.report.lost) == ({"S": [900]}, {"S": {"in wt%": 1}})


def test_the_time_of_a_maximum_is_no_clock(history):
    rows = [f"{HOURS[n + 1]},3{n},{HOURS[n][:-2]}{minute},{n}.5" for n, minute in enumerate((50, 10, 35, 20))]
    reading = history("Stamp,Top_Max,Top_When,Level", *rows)
    assert reading.table["Level"].to_dict() == {pd.Timestamp(HOURS[n + 1]): n + 0.5 for n in range(4)}
    assert roles(reading)["Top_When"] == "unused"


def test_tables_side_by_side_keep_their_own_clocks(history):
    rows = [f"{HOURS[n]},{n},1{n},{HOURS[2 * n] if n < 2 else ''},{n + 5 if n < 2 else ''}" for n in range(4)]
    assert values(history("Stamp,A,B,Drawn,C", *rows, sampled="C"))["C"] == [5, -1, 6, -1]


def test_settings_above_a_table_without_times(history):
    settings = [
        "Logger\t",
        "Version\t2",
        "Date\t2024/05/13",
        "\t",
        "Channels\t2\t",
        "Samples\t1\t1",
        "Start\t0.0\t0.0",
    ]
    reading = history(
        *settings,
        "Delta\t1.0\t1.0",
        "**End**\t\t",
        "X_Value\tT\tP",
        *(f"{n}.0\t7{n}.5\t2.{n}" for n in range(4)),
    )
    assert values(reading) == {"T": [70.5, 71.5, 72.5, 73.5], "P": [2, 2.1, 2.2, 2.3]}


def test_annotations_above_the_header(history):
    rows = [
        f",{n},{HOURS[0]},{HOURS[h]},{level + h},{tag}"
        for n, (tag, level) in enumerate((("f", 1), ("t", 50)))
        for h in (1, 2)
    ]
    reading = history(
        "#group,false,true,false,false,true",
        "#datatype,long,date,date,double,string",
        ",table,_start,_time,_value,_field",
        *rows,
    )
    assert values(reading) == {"f": [2, 3], "t": [51, 52]}
    assert reading.table.index[0] == pd.Timestamp(HOURS[1])


def test_a_loggers_channel_definitions(history):
    header = ["Date,Time,1,2", ",,level,speed", ",,P1,P1", ",,D20,D21", ",,INT,DINT", ",,S16,S32"]
    reading = history(*header, "2024/05/13,10:00:00,1,2", "2024/05/13,11:00:00,3,4")
    assert (values(reading), reading.units) == ({"level": [1, 3], "speed": [2, 4]}, {})


def test_the_sheet_with_the_numbers_is_read_and_the_others_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in [["When", "What"], *([datetime(2024, 5, 13, 0, n), "Alarm"] for n in range(30))]:
        book.active.append(row)
    for row in [["Time", "T"], [datetime(2024, 5, 13), 1.5]]:
        (book["Trend"] if "Trend" in book else book.create_sheet("Trend")).append(row)
    book.create_sheet("Old").sheet_state = "hidden"
    book.save(path := tmp_path / "export.xlsx")
    reading = read_history(path)
    assert values(reading) == {"T": [1.5]}
    assert reading.report.unused == {f"{path}[Sheet]": "no numbers", f"{path}[Old]": "hidden"}


def test_the_roles_are_shown(lab):
    [file] = lab("Sampled,Test,Result,Limit,Who", f"{HOURS[0]},S,1,5,x", f"{HOURS[1]},S,2,5,x").report.files
    assert file_lines(file)[2:] == [
        "  Time: 'Sampled'",
        "  Key: 'Test'",
        "  Value: 'Result'",
        "  Unused: 'Limit', 'Who' (the same in every row of a tag)",
    ]


def test_tags_are_renamed_now_and_in_later_files(history):
    first = history("Time,A.PV,B", f"{HOURS[0]},1,2", rename={"a.pv": "A"})
    assert list(first.table) == ["A", "B"]
    later = history("Time,A.PV,B2", f"{HOURS[0]},1,2", earlier=first.settled, rename="B2=B")
    assert (list(later.table), later.report.warnings) == (["A", "B"], ())
    assert "Did you mean 'A.PV'" in history("Time,A.PV", f"{HOURS[0]},1", rename="A.P=A").report.warnings[0]
    with pytest.raises(InputError, match="two columns the name 'B'"):
        history("Time,A,B", f"{HOURS[0]},1,2", rename="A=B")


def test_a_fits_options_return_with_its_own_kind_of_file(history):
    lines = ["Time,A,Code", f"{HOURS[0]},1.234,7", f"{HOURS[1]},2.500,8"]
    settled = history(*lines, thousands=".", unused_column="Code").settled
    settled = ReadOptions.model_validate_json(settled.model_dump_json())
    assert values(history(*lines, earlier=settled)) == {"A": [1234, 2500]}
    assert values(history("Zeit,A", f"{HOURS[0]},1.25", earlier=settled)) == {"A": [1.25]}


@pytest.mark.parametrize("stored", [{}, {"own_form": None}])
def test_a_time_format_returns_with_a_file_that_needs_it(history, stored):
    lines = [f"D{day}/5/24,{day}.5" for day in range(1, 5)]
    settled = history(*lines, time_column="1", time_format="D%d/%m/%y").settled.model_copy(update=stored)
    assert history(*lines, earlier=settled).table.index[-1] == pd.Timestamp("2024-05-04")


def test_a_steady_column_that_is_headed_value_is_the_value(history):
    rows = [f"{900 + 7 * n},{HOURS[n // 2]},{('Out', 'Room')[n % 2]},{(8, 20.5)[n % 2]}" for n in range(6)]
    assert values(history("Uptime,Date,What,Value", *rows)) == {"Out": [8] * 3, "Room": [20.5] * 3}


@pytest.mark.parametrize("undated", [False, True])
def test_a_point_and_time_in_a_samples_first_row_only(lab, undated):
    rows = []
    for time, (point, level) in ((time, pair) for time in HOURS[:3] for pair in (("Top", 9), ("Base", 3))):
        rows += [f"{time},{point},pH,{level}", f"{'' if undated else time},,N,{level + 20}"]
    found = results(lab("Sampled,Point,Test,Result", *rows))
    assert found == {"Top pH": [9] * 3, "Top N": [29] * 3, "Base pH": [3] * 3, "Base N": [23] * 3}


def test_a_test_that_lost_all_its_results_is_still_counted(lab):
    reading = lab("Sampled,Test,Result", *(f"{time},S,1" for time in HOURS[:9]), "32 May,N,2")
    assert reading.report.lost["N"] == {"unreadable time stamp": 1}


@pytest.mark.parametrize("header", ["Sampled,Test,Result,Unit", "Sampled,Fe,Unit"])
def test_a_column_of_units_is_no_key(lab, header):
    cells = [f"{2000 + n},ppb" if n % 3 else f"{2 + n / 1000},ppm" for n in range(30)]
    reading = lab(header, *(f"{HOURS[n]},{'Fe,' * ('Test' in header)}{cell}" for n, cell in enumerate(cells)))
    assert results(reading) == {"Fe": pytest.approx([2 + n / 1000 for n in range(30)])}


def test_polled_devices_are_told_apart_though_one_column_is_alike(history):
    rows = [f"{t}:{k}0,n{k},{10 * k + n % 3 / 4},3.{n % 4}" for n, t in enumerate(HOURS) for k in (1, 2)]
    assert list(history("Time,Device,T,Cell", *rows).table) == ["n1 T", "n1 Cell", "n2 T", "n2 Cell"]


def test_a_small_table_above_the_data_is_passed_over(history):
    site = ["From,To,Height", f"{HOURS[0]},{HOURS[9]},36.0", "", "Day,Clock,Air,Mark"]
    reading = history(*site, *(f"{time.replace(' ', ',')},{n}.5,G" for n, time in enumerate(HOURS[:4])))
    assert list(reading.table["Air"]) == [0.5, 1.5, 2.5, 3.5]


def test_a_row_of_formats_names_no_tags(history):
    assert list(history("lev_dt,lev_va,flow_va", "10d,12s,14n", f"{HOURS[0]},1,2").table) == [
        "lev_va",
        "flow_va",
    ]


def test_files_named_like_tags_are_not_one_tag_by_period(save):
    files = [
        save(["Time,Value", f"{HOURS[n]},{n}"], f"{name}.csv") for n, name in enumerate(["TI-101", "PI-202"])
    ]
    assert list(read_history(files).table) == ["TI-101", "PI-202"]
