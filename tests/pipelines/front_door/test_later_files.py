"""Later files with other units, names and steps than the fit's."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import softsense
from softsense.data.sources import Sources
from softsense.pipelines.upkeep.records import NewData

FLAGS = ["--method", "static-pls", "--no-track", "--holdout", 0, "--out", "model"]


def plant(seed, start="2025-03-14"):
    """The boiling point is 100 + 2 TI101 - FI102, in °C."""
    rng = np.random.default_rng(seed)
    times = pd.date_range(start, periods=300, freq="10min", name="time")
    table = pd.DataFrame({"TI101": rng.normal(80, 1, 300), "FI102": rng.normal(50, 1, 300)}, times)
    return table.assign(BP=100 + 2 * table["TI101"] - table["FI102"] + rng.normal(0, 0.01, 300))


def in_unit(table, unit):
    values = {"°C": lambda c: c, "°F": lambda c: c * 9 / 5 + 32, "K": lambda c: c + 273.15}[unit]
    changed = table.assign(TI101=values(table["TI101"]), BP=values(table["BP"]))
    return changed.rename(columns={tag: f"{tag} [{unit}]" for tag in ("TI101", "BP")})


def with_units_row(table, unit, path):
    heading, *rows = table.set_axis(["TI101", "FI102", "BP"], axis=1).to_csv().splitlines()
    Path(path).write_text("\n".join([heading, f",{unit},t/h,{unit}", *rows, ""]), encoding="utf-8")


def estimates():
    return pd.read_csv("out.csv")["estimate"]


@pytest.fixture
def later():
    return plant(1, "2025-04-01")


@pytest.fixture
def fitted(cli):
    """Its bias follows the lab, so a result in the wrong unit would show."""
    in_unit(plant(0), "°C").to_csv("history.csv")
    cli("fit", "history.csv", "--target", "BP [°C]", "--lab-delay", 1, "--bias-gain", 0.5, *FLAGS)


@pytest.mark.parametrize("route", ["column", "lab file", "streamed"])
def test_a_heading_in_another_unit(cli, fitted, later, route):
    table, files = (
        in_unit(later, "°F"),
        ["later.parquet", "--stream"] if route == "streamed" else ["later.csv"],
    )
    if route == "lab file":
        in_unit(later, "K")["BP [K]"].to_csv("lab.csv")
        table, files = table.drop(columns="BP [°F]"), [*files, "--lab", "lab.csv"]
    table.to_csv("later.csv")
    table.reset_index().to_parquet("later.parquet")
    said = cli("predict", "model", *files, "--out", "out.csv").out
    np.testing.assert_allclose(estimates(), later["BP"], atol=0.06)
    assert said.count("converted") == 2
    assert pd.read_csv("out.csv")["bias"].nunique() > 100
    if route != "streamed":
        assert "converted" in cli("monitor", "model", *files).out


def test_in_python(fitted, later):
    sensor, table = softsense.load("model"), in_unit(later, "°F")
    table.to_csv("later.csv")
    for data in (table, softsense.read("later.csv")):
        with pytest.warns(UserWarning, match="converted to °C"):
            np.testing.assert_allclose(sensor.predict(data)["estimate"], later["BP"], atol=0.06)
    with pytest.warns(UserWarning, match="converted to °C"):
        assert sensor.step(table.iloc[0]).estimate == pytest.approx(later["BP"].iloc[0], abs=0.06)


def test_a_units_row(cli, later):
    with_units_row(plant(0), "degC", "history.csv")
    cli("fit", "history.csv", "--target", "BP", *FLAGS)
    with_units_row(in_unit(later, "K"), "K", "later.csv")
    cli("predict", "model", "later.csv", "--out", "out.csv")
    np.testing.assert_allclose(estimates(), later["BP"], atol=0.06)
    with_units_row(later, "%", "later.csv")
    found = json.loads(cli("predict", "model", "later.csv", "--out", "out.csv", "--json").out)
    assert "No conversion is known" in found["warnings"][0]


def test_a_challenger_is_fitted_in_the_champions_unit_and_compared_only_in_it(cli, fitted, later):
    in_unit(later, "°F").to_csv("later.csv")
    champion = softsense.load("model")
    new = NewData.read(Sources(history="later.csv"), champion)
    np.testing.assert_allclose(new.samples.values, later["BP"])
    np.testing.assert_allclose(new.data.table["TI101 [°C]"], later["TI101"])
    assert new.data.origin().about.units == champion.provenance.units
    other = softsense.fit(softsense.read("later.csv"), "BP [°F]", method="static-pls", holdout=0).sensor
    assert "the champion has it in °C" in new.compare(champion, other, 0).reason


@pytest.mark.parametrize("files", [["later.csv"], ["later.parquet", "--stream"]])
def test_renamed_tags(cli, later, files):
    plant(0).to_csv("history.csv")
    cli("fit", "history.csv", "--target", "BP", *FLAGS)
    table = later.drop(columns="BP").add_suffix(".PV")
    table.to_csv("later.csv")
    table.reset_index().to_parquet("later.parquet")
    refusal = " ".join(cli("predict", "model", *files, "--out", "out.csv", code=2).err.split())
    flags = refusal.partition("give ")[2].removesuffix(".").split()
    assert sorted(flags) == ["--rename", "--rename", "FI102.PV=FI102", "TI101.PV=TI101"]
    cli("predict", "model", *files, "--out", "out.csv", *flags)
    np.testing.assert_allclose(estimates(), later["BP"], atol=0.06)


def test_hourly_rows_for_a_sensor_of_ten_minutes(cli, fitted, later):
    in_unit(later, "°C")[::6].to_csv("later.csv")
    said = " ".join(cli("predict", "model", "later.csv", "--out", "out.csv").out.split())
    assert "step of 10min" in said
    assert "step of 1h" in said
    assert "ok" not in set(pd.read_csv("out.csv")["status"][1:])


def test_folders(cli, fitted, later):
    table = in_unit(later, "°C")
    for folder, part in (("exports", table.drop(columns="BP [°C]")), ("lab", table["BP [°C]"])):
        Path(folder).mkdir()
        part[:100].to_csv(f"{folder}/1.csv")
        part[100:].to_csv(f"{folder}/2.csv")
    cli("predict", "model", "exports", "--lab", "lab", "--out", "out.csv")
    np.testing.assert_allclose(estimates(), later["BP"], atol=0.06)
    cli("monitor", "model", "exports", "--lab", "lab")
    for out in ("exports/2.csv", "lab/1.csv"):
        refusal = cli("predict", "model", "exports", "--lab", "lab", "--out", out, code=2)
        assert "also an input" in refusal.err
