from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from softsense.models import FitOptions, fit_sensor

pytestmark = pytest.mark.usefixtures("small_partitions")


@pytest.fixture
def rough(cli, plant):
    """A history with gaps and holes, and in `model` a sensor that learns from each result."""
    table = plant(2500, every=7).rename(columns={"c": "=c [t/h]"})
    options = FitOptions(method="recursive-pls", max_lag=4)
    fit_sensor(table[:800], table["y"][:800], options, lab_delay=12).save("model")
    table.iloc[990:1020, 0] = np.nan
    table.iloc[1200:1210, 2] += 12
    table.iloc[1300, 1] = np.inf
    return table[np.random.default_rng(2).random(len(table)) > 0.1].drop(
        table.index[1490:1540], errors="ignore"
    )


@pytest.mark.parametrize(("lab", "out"), [(False, "parquet"), (True, "csv")])
def test_streaming_gives_the_same_table(cli, rough, stored, lab, out):
    flags = ["--contributions"]
    if lab:
        rough = rough.tz_localize("Europe/Berlin")
        results = rough.pop("y").dropna()
        results.shift(20, freq="s").to_csv("lab.csv")
        flags += ["--lab", "lab.csv"]
    folder = stored(rough, [3, 500, 1111], row_group_size=300)
    for way in ("stream", "no-stream"):
        cli("predict", "model", folder, "--out", f"{way}.{out}", f"--{way}", *flags)
    streamed, whole = (getattr(pd, f"read_{out}")(f"{way}.{out}") for way in ("stream", "no-stream"))
    assert whole["bias"].nunique() > 100
    assert {"ok", "outside", "degraded", "warmup"} <= set(whole["status"])
    pd.testing.assert_frame_equal(streamed, whole, rtol=1e-9, atol=1e-9)


def test_a_failure_late_in_the_history_keeps_the_earlier_output(cli, rough, stored):
    folder = stored(rough.iloc[[*range(2000), 1990, 2001]], [1000])
    Path("out.parquet").write_text("earlier")
    assert "98.parquet" in cli("predict", "model", folder, "--out", "out.parquet", "--stream", code=2).err
    assert Path("out.parquet").read_text() == "earlier"
    assert not list(Path().glob(".*part*"))


def test_a_sensor_that_gets_no_results_says_so(cli, rough, stored):
    folder = stored(rough.drop(columns="y"))
    assert "got none of 'y'" in cli("predict", "model", folder, "--out", "out.csv", "--stream").out
