"""How soon the workbench redraws a zoom into a year of minutes of 200 tags, in a real browser.

Each zoom is a drag around a spike of one minute, which must be drawn every time. Beside it stands the
time to draw every row of the same tags once, as a page without thinning would.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.programs import chromium
from support.workbench import STUDY, at_the_workbench

ROWS, TAGS, SPIKE_ROW, SPIKE, MOST_S = 525_600, 200, 300_007, 40, 1.2
EVERY_ROW = """async ([rows, tags]) => {
  const x = Array.from({length: rows}, (_, row) => row * 60000), began = performance.now();
  const data = Array.from({length: tags}, (_, at) => ({x, y: x.map(Math.random), yaxis: `y${at + 1}`}));
  const chart = document.body.appendChild(document.createElement("div"));
  await Plotly.newPlot(chart, data, {grid: {rows: tags, columns: 1}});
  return (performance.now() - began) / 1000;
}"""


def write_project(folder: Path) -> pd.Timestamp:
    rng, index = np.random.default_rng(0), pd.date_range("2025-01-01", periods=ROWS, freq="min", name="time")
    tags = {f"x{at}": lfilter([0.14], [1, -0.99], rng.normal(size=ROWS)).round(3) for at in range(TAGS)}
    tags["x0"][SPIKE_ROW] = SPIKE
    table = pd.DataFrame(tags, index)
    lab = (table["x0"].shift(10) + rng.normal(0, 0.3, ROWS)).iloc[120::120].rename("y")
    (folder / STUDY).parent.mkdir(parents=True)
    table.to_parquet(folder / "history.parquet")
    lab.to_csv(folder / "lab.csv")
    (folder / STUDY).write_text("kind: sensor\ndata: {history: history.parquet, lab: lab.csv}\ntargets: y\n")
    return index[SPIKE_ROW]


def main(folder: Path) -> bool:
    spike, seconds, seen = write_project(folder), [], []
    began = time.perf_counter()
    with chromium() as page, at_the_workbench(page, folder) as user:
        print(f"The first screen, with the reading and the ranking: {time.perf_counter() - began:.0f} s")
        for reach in ("100D", "30D", "7D", "2D", "8h", "1h", "10min"):
            ends = [user.pixel(str(spike + side * pd.Timedelta(reach))) for side in (-1, 1)]
            began = time.perf_counter()
            user.drag(*ends)
            seconds.append(time.perf_counter() - began)
            seen.append(SPIKE in (drawn := user.traces()["x0"]["y"]))
            print(f"±{reach:6}{seconds[-1]:6.2f} s{len(drawn):6} points; the spike is drawn: {seen[-1]}")
        began = time.perf_counter()
        user.click("All")
        seconds.append(time.perf_counter() - began)
        seen.append(SPIKE in user.traces()["x0"]["y"])
        began = time.perf_counter()
        user.exclude("2025-03-01", "2025-03-20")
        print(f"Excluding a period, which ranks the tags again: {time.perf_counter() - began:.1f} s")
        plain = page.evaluate(EVERY_ROW, [ROWS, 4])
    usual = statistics.median(seconds)
    print(f"A zoom: median {usual:.2f} s, worst {max(seconds):.2f} s (goal {MOST_S})")
    print(f"Drawing every row of as many tags: {plain:.1f} s, or {plain / usual:.0f} times as long")
    return all(seen) and max(seconds) < MOST_S


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(Path(scratch) / "plant") else 1)
