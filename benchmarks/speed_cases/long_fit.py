"""`softsense fit` on a year of minutes: how its time grows, and all the memory that its process takes."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from softsense.registry.candidate import Record
from speed_cases import metered
from speed_cases.comparison import Comparison
from speed_cases.plant import TARGET, plant_history
from speed_cases.startup import SOFTSENSE, output_of

ROWS, TAGS = 365 * 24 * 60, 200
ROWS_PER_LAB = 60


def write_history(path: Path, n_rows: int) -> None:
    history, lab = plant_history(n_rows, TAGS)
    history.join(lab.iloc[::ROWS_PER_LAB]).to_parquet(path)


def fit(n_rows: int) -> tuple[float, float]:
    """Seconds, and peak bytes."""
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "history.parquet"), Path(folder, "model")
        write_history(path, n_rows)
        command = [SOFTSENSE, "fit", path, "--target", TARGET, "--lab-delay", "30min", "--out", out]
        measured = output_of(
            sys.executable, metered.__file__, *command, "--method", "dynamic-pls", "--no-track"
        )
        metrics = Record.read(out).metrics
    assert metrics["holdout_rmse"] < metrics["holdout_rmse_mean"] / 2
    seconds, peak = map(float, measured.split())
    return seconds, peak


def compare() -> Iterator[Comparison]:
    fit(ROWS // 100)  # Compiling would flatter the ratio, since it would fall on the shorter fit.
    (tenth, _), (seconds, peak) = fit(ROWS // 10), fit(ROWS)
    work = f"fit, a year of minutes, {TAGS} tags"
    yield Comparison(f"{work}: time", "a tenth of the rows", seconds, tenth, at_most=12)
    yield Comparison(
        f"{work}: memory", "the float64 table", peak, 8 * ROWS * TAGS, at_most=3, quantity="memory"
    )
