"""What one sensor costs to fit, register and run: the figures behind the size of a site.

The plant is generated: 90 days of minutes, 20 tags, and a lab sample every two hours.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import softsense
from softsense.models import SoftSensor
from softsense.registry.opening import open_registry

ROWS, TAGS, STEPS = 90 * 1440, 20, 2000


@contextmanager
def timed(work: str, count: int = 1) -> Iterator[None]:
    started = time.perf_counter()
    yield
    print(f"{work:<48}{(time.perf_counter() - started) / count * 1000:>12.2f} ms")


def main(root: Path) -> None:
    rng = np.random.default_rng(0)
    index = pd.date_range("2025-01-01", periods=ROWS, freq="min")
    tags = pd.DataFrame(lfilter([0.14], [1, -0.99], rng.normal(size=(ROWS, TAGS)), axis=0), index).add_prefix(
        "x"
    )
    truth = tags["x0"].ewm(alpha=0.1).mean() - tags["x1"].shift(10) + np.linspace(0, 1, ROWS)
    lab = (truth + rng.normal(0, 0.1, ROWS)).iloc[::120].rename("y")
    for method in ("dynamic-pls", "auto"):
        with timed(f"fit, {method}, with holdout and report"):
            softsense.fit(tags, "y", lab=lab, lab_delay="60min", method=method).save(root / method)
    with open_registry(root) as registry:
        registry.register("site", "first", root / "auto")
        with timed("register a version, SQLite", 3):
            for _ in range(3):
                registry.register("site", "sensor", root / "auto")
    sensor = SoftSensor.load(root / "auto")
    rows = tags[:STEPS].to_dict("records")
    sensor.step(rows[0])
    with timed("one live row", STEPS):
        for row in rows:
            sensor.step(row)
    size = sum(file.stat().st_size for file in (root / "auto").iterdir())
    print(f"{'a model folder':<48}{size / 1e6:>12.2f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        main(Path(folder))
