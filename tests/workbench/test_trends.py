import numpy as np
import pandas as pd
import pytest

from softsense.workbench.trends import Window

YEAR = pd.date_range("2025-01-01", periods=525_600, freq="min", unit="ns")


@pytest.mark.parametrize("reach", [2, 30, 1500, 1700, 40_000, 600_000])
@pytest.mark.parametrize("row", [0, 123_457, len(YEAR) - 1])
def test_a_spike_of_one_minute_shows_at_every_zoom(reach, row):
    values = np.random.default_rng(0).normal(size=len(YEAR))
    values[row] = -50
    ends = (str(YEAR[row] + pd.Timedelta(minutes=side * reach)) for side in (-1, 1))
    window = Window.of(YEAR, *ends)
    line, _ = window.lines("flow", values, "black")
    assert window.start <= YEAR[row].value <= window.end
    assert line["y"][line["x"].index(YEAR[row].isoformat())] == -50
    assert len(line["x"]) < 3300


def test_zooming_brings_every_row():
    line, _ = Window.of(YEAR, "2025-03-01", "2025-03-02").lines(
        "row", np.arange(len(YEAR), dtype=float), "black"
    )
    assert set(range(59 * 1440, 60 * 1440 + 1)) <= set(line["y"])


def test_no_line_crosses_a_gap_and_a_lone_value_is_a_dot():
    index = pd.Index([*range(20), *range(100, 120)])
    values = np.where(np.isin(index, [104, 106]), np.nan, 1.0)
    line, dots = Window.of(index, None, None).lines("flow", values, "black")
    assert [x for x, y in zip(line["x"], line["y"], strict=True) if y is None] == [19, 104, 106]
    assert dots["x"] == [105]


def test_a_minute_that_is_excluded_is_shaded_in_a_whole_year():
    shade = Window.of(YEAR, None, None).shade("excluded", np.arange(len(YEAR)) == 1000, "black", "/")
    first, last = pd.to_datetime([min(shade["x"]), max(shade["x"])], format="ISO8601")
    assert first < YEAR[1000] < last
    assert pd.Timedelta("5h") < last - first < pd.Timedelta("1D")
