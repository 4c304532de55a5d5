"""The field study's file, and the whole study on its full history and one short future."""

from pathlib import Path

import pandas as pd
import pytest

from softsense.errors import InputError
from softsense.metrics import read_metrics
from softsense.pipelines.studies.column_field.study import FieldStudy
from softsense.pipelines.study_file import find_study, load_study


def test_the_built_in_file_spells_out_the_defaults():
    assert load_study(find_study("column-field")) == FieldStudy(kind="column-field", name="column-field")


def test_a_history_with_too_few_results_is_refused():
    with pytest.raises(InputError, match="holds 12 lab results"):
        load_study(find_study("column-field"), ["history.hours=24"])


@pytest.mark.integration
@pytest.mark.slow
def test_the_sensors_beat_the_operator(cli):
    small = ("--set", "seed=500", "--set", "seeds=1", "--set", "control.hours=36")
    for step in ("generate", "fit", "closed-loop", "register"):
        cli("step", "column-field", step, *small)
    assert "Generated data: 14 days" in cli("results", "column-field").out
    assert all(Path(stage, "column-field/metrics.json").exists() for stage in ("data", "models", "sim"))

    table = pd.read_parquet("sim/column-field/trajectories.parquet")
    assert table.groupby("strategy").size().to_dict() == {"cascade": 2160, "compensated": 2160, "mpc": 2160}
    mse = ((table[["top", "bottom"]] - 0.001) ** 2).groupby(table["strategy"]).mean()
    ratios = read_metrics(Path("sim/column-field"))["ratios"]
    assert ratios["mpc"] == pytest.approx((mse.loc["mpc"] / mse.loc["compensated"]).to_dict())
    # One short run is too noisy for the study's own figure.
    assert max(*ratios["mpc"].values(), *ratios["cascade"].values()) < 1
