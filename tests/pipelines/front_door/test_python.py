"""`softsense.read`, `fit` and `load`, beside the commands."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import softsense
from softsense.data import read_history, read_lab
from support.plants import delayed_plant
from support.programs import run

QUICK = {"method": "dynamic-pls", "max_lag": 5}


@pytest.fixture
def table(cli):
    table = delayed_plant().round(4)
    table["purity"] = table["purity"][::4]
    table.drop(columns="purity").to_csv("history.csv")
    table["purity"].dropna().to_csv("lab.csv")
    return table


def folder(name):
    return {file.name: file.read_bytes() for file in Path(name).iterdir()}


@pytest.mark.slow
def test_python_writes_the_folder_that_the_command_writes(cli, table):
    flags = ("--lab", "lab.csv", "--target", "purity", "--lab-delay", "90min", "--out", "purity", "--json")
    facts = json.loads(cli("fit", "history.csv", *flags).out)
    data = softsense.read("history.csv", lab="lab.csv")
    fit = softsense.fit(data, "purity", lab_delay="90min")
    fit.save("own")
    assert folder("own") == folder("purity")
    assert fit.verdict == facts["verdict"] == "useful"
    assert fit.scores.loc["the sensor", "rmse"] == facts["holdout"]["sensor"]["rmse"]
    assert fit.leaderboard.to_dict("records") == facts["leaderboard"]

    cli("predict", "purity", "history.csv", "--lab", "lab.csv", "--out", "estimates.parquet")
    written = pd.read_parquet("estimates.parquet").set_index("time")
    for model in ("own", Path("own"), "purity@champion"):
        pd.testing.assert_frame_equal(softsense.load(model).predict(data), written)


def test_a_target_in_a_long_export_is_not_held_and_later_files_are_read_alike(cli, table):
    table.iloc[50::97, 0] = -9999
    rows = table.reset_index().melt("time", var_name="Tag", value_name="Value").dropna()
    rows.to_csv("long.csv", index=False)
    flags = ("--method", "dynamic-pls", "--max-lag", "5", "--missing", "-9999", "--no-track")
    cli("fit", "long.csv", "--target", "purity", *flags, "--out", "model")
    fit = softsense.fit(softsense.read("long.csv", missing=-9999), "purity", **QUICK)
    assert fit.sensor.about == softsense.load("model").about
    assert fit.sensor.about["samples"] < 150
    cli("predict", "model", "long.csv", "--out", "estimates.parquet")
    written = pd.read_parquet("estimates.parquet").set_index("time")
    pd.testing.assert_frame_equal(fit.sensor.predict(softsense.read("long.csv")), written)


@pytest.mark.parametrize(
    "given",
    [
        lambda table: (table, None),
        lambda table: (table.reset_index(), None),
        lambda table: (table.rename_axis("Stamp").reset_index(), None),
        lambda table: (pd.read_csv("history.csv"), pd.read_csv("lab.csv")),
        lambda table: (pd.read_csv("history.csv").rename(columns={"time": "Date"}), table[["purity"]]),
        lambda table: (
            table.reset_index(drop=True).drop(columns="purity"),
            table["purity"].reset_index(drop=True).dropna().reset_index(),
        ),
        lambda table: (table.drop(columns="purity"), table["purity"].dropna().rename(None)),
        lambda table: (read_history("history.csv"), read_lab("lab.csv")),
        lambda table: (read_history("history.csv").table, read_lab("lab.csv").results),
        lambda table: (softsense.read(["history.csv"]), table[["purity"]]),
    ],
)
@pytest.mark.slow
def test_every_form_of_the_same_data_gives_the_same_estimates(table, given):
    data = softsense.read("history.csv", lab="lab.csv")
    expected = softsense.fit(data, "purity", lab_delay=8, holdout=0, **QUICK).sensor.predict(data)
    history, lab = given(table)
    found = softsense.fit(history, "purity", lab=lab, lab_delay=8, holdout=0, **QUICK).sensor.predict(
        history, lab
    )
    assert expected["bias"].any()
    np.testing.assert_allclose(found["estimate"], expected["estimate"], rtol=1e-12)


def test_a_lab_tables_result_times_are_obeyed(table):
    lab = table["purity"].dropna().rename_axis("sample time").reset_index()
    lab["result time"] = lab["sample time"] + pd.Timedelta("30min")
    history = table.drop(columns="purity")
    stated = softsense.fit(history, "purity", lab=lab, lab_delay="1min", **QUICK)
    delayed = softsense.fit(table, "purity", lab_delay="30min", **QUICK)
    pd.testing.assert_frame_equal(stated.scores, delayed.scores)


def test_the_table_and_results_of_one_file_are_that_file(table):
    table.to_csv("both.csv")
    data = softsense.read("both.csv")
    sensor = softsense.fit(data.table, "purity", lab=data.results, lab_delay=3, **QUICK).sensor
    pd.testing.assert_frame_equal(sensor.predict(data.table, data.results), sensor.predict(data))


def test_streamed_files_that_cannot_be_read_as_the_sensors_were_get_a_warning(table):
    table.to_parquet("both.parquet")
    sensor = softsense.fit(softsense.read("both.parquet", every="2min"), "purity", **QUICK).sensor
    with pytest.warns(UserWarning, match="--every"):
        sensor.predict(softsense.read("both.parquet", stream=True))


def test_the_gains_are_the_plants_and_the_plot_has_the_lab_values(table):
    fit = softsense.fit(table, "purity", **QUICK)
    np.testing.assert_allclose(fit.gains["gain"][["flow", "temperature", "level"]], [2, -1, 0], atol=0.06)
    assert fit.gains["delay"]["flow"] == pd.Timedelta("3min")
    (lab,) = fit.plot().select_traces({"name": "lab"})
    np.testing.assert_allclose(lab.y, table["purity"].dropna(), atol=1e-4)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.verdict = "useless"


def test_a_later_change_to_the_users_table_changes_no_result(table):
    fit = softsense.fit(table, "purity", holdout=0, **QUICK)
    swing = np.ptp(table["flow"].quantile([0.05, 0.95]))
    table.loc[:, "flow"] = 0.0
    assert fit.gains["swing"]["flow"] == pytest.approx(swing)
    assert fit.scores.empty


def test_names_print_as_text(table):
    fit = softsense.fit(table.rename(columns={"purity": "<b>\x1b[2J", "flow": "<i>"}), "<b>\x1b[2J", **QUICK)
    for shown in (fit, fit.sensor):
        assert "'<i>'" in repr(shown)
        assert "\x1b" not in repr(shown)
        assert "&lt;i&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda table: softsense.fit("history.csv", "purity"), "softsense.read"),
        (lambda table: softsense.fit(table, "purity", lab="lab.csv"), "softsense.read"),
        (lambda table: softsense.fit(table, table["purity"]), "lab=SERIES"),
        (lambda table: softsense.fit(pd.concat({"unit": table}, axis=1), "purity"), "one name"),
        (lambda table: softsense.read(table), "straight to softsense.fit"),
        (lambda table: softsense.read("history.csv", dayfirst=True), "Did you mean 'day_first'"),
        (lambda table: softsense.fit(table, "purty"), "Did you mean 'purity'"),
        (lambda table: softsense.fit(table, "purity", shutdwn="flow<0"), "Did you mean 'shutdown'"),
        (lambda table: softsense.fit(table, "purity", holdout=1), "0 to 0.9"),
        (lambda table: softsense.fit(table[::-1], "purity"), "Sort it"),
        (lambda table: softsense.fit(table[:0], "purity"), "Too few lab samples"),
        (
            lambda table: softsense.fit(table.assign(grade="A"), "purity", inputs="grade"),
            "'grade' holds text",
        ),
        (
            lambda table: softsense.fit(table.reset_index().assign(time="1/2/24"), "purity"),
            "pandas.to_datetime",
        ),
        (lambda table: softsense.fit(table, "purity", cluster="local"), "streamed"),
    ],
)
def test_a_mistake_names_its_remedy(table, call, words):
    with pytest.raises(softsense.InputError, match=words):
        call(table)


def test_importing_softsense_imports_nothing_heavy(tmp_path):
    code = "import sys, softsense; print({'numpy', 'pydantic', 'rich'} & {*sys.modules}, dir(softsense))"
    printed = run("python", "-c", code, cwd=tmp_path).stdout
    assert printed.startswith("set()")
    assert "'fit', " in printed
