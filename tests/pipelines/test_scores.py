"""Reading a ``metrics.json`` back as typed figures."""

import math

import pytest

from softsense.metrics import MseOverSeeds, read_metrics, write_metrics
from softsense.pipelines.studies.column import scores as column
from softsense.pipelines.studies.furnace import scores as furnace
from softsense.pipelines.studies.mpc import scores as mpc
from support.programs import REPOSITORY


@pytest.mark.parametrize(
    ("kind", "folder"),
    [
        (column.Fitted, "models/column"),
        (column.Loops, "sim/column"),
        (furnace.Fitted, "models/furnace"),
        (furnace.Planned, "sim/furnace"),
        (mpc.Simulated, "sim/mpc"),
    ],
)
def test_the_committed_metrics_are_read(kind, folder):
    assert kind.read(REPOSITORY / folder).model_fields_set <= read_metrics(REPOSITORY / folder).keys()


def test_a_figure_that_is_not_finite_is_null_in_the_file_and_nan_after(tmp_path):
    write_metrics(tmp_path, MseOverSeeds(mse=2.0, mse_min=1.0, mse_max=math.inf))
    assert read_metrics(tmp_path) == {"mse": 2.0, "mse_min": 1.0, "mse_max": None}
    assert math.isnan(MseOverSeeds.read(tmp_path).mse_max)
