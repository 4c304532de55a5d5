"""How often `degraded` marks rows whose inputs are all present and moving, on twenty plants.

Each case is fitted on its first rows with `auto`, and judged on all the rest. A tag is moving unless it has
stood still for long enough to count as frozen. The files are other people's: see docs/development.md.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from softsense.data.cleaning.guards import FROZEN, Guard, judge_tag
from softsense.data.spans import ticks
from softsense.models import SoftSensor, fit_sensor

DATASETS = Path(os.environ.get("SOFTSENSE_DATASETS", Path(__file__).resolve().parents[2] / "shared" / "data"))
PLANTS = DATASETS / "plants"
GOAL = 0.1


def present_and_moving(sensor: SoftSensor, history: pd.DataFrame) -> np.ndarray:
    features, clock = sensor.features, ticks(history.index)
    frozen = [
        judge_tag(features.guards.get(tag, Guard()), history[tag].to_numpy(float), clock, features.step)
        == FROZEN
        for tag in features.tags
    ]
    return history[features.tags].notna().all(axis=1).to_numpy() & ~np.any(frozen, axis=0)


def shares(name: str, fit_rows: int, delay: int | None, models: Path | None) -> tuple[float, int, float]:
    """The share of all later rows that is degraded; how many are sound; and the share of those."""
    history = pd.read_csv(PLANTS / f"{name}.csv.gz", index_col="time")
    lab = history.pop("y").dropna()
    if models and (models / name).exists():
        sensor = SoftSensor.load(models / name)
    else:
        sensor = fit_sensor(history.iloc[:fit_rows], lab[lab.index < fit_rows], lab_delay=delay)
        if models:
            sensor.save(models / name)
    degraded = (sensor.predict(history, lab)["status"] == "degraded").to_numpy()[fit_rows:]
    sound = present_and_moving(sensor, history)[fit_rows:]
    return degraded.mean(), sound.sum(), degraded[sound].sum() / max(sound.sum(), 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=Path, help="keep the fitted sensors here, and use those it has")
    models = parser.parse_args().models
    if not PLANTS.is_dir():
        print("Skipped: the real plant files are absent. Name their folder in SOFTSENSE_DATASETS.")
        return 0
    table = Table(
        "case", "degraded, all rows", "present and moving", "degraded, of those", box=box.SIMPLE_HEAD
    )
    worst = 0.0
    for case in pd.read_csv(PLANTS / "cases.csv").itertuples():
        delay = None if pd.isna(case.lab_delay) else int(case.lab_delay)
        overall, count, share = shares(case.case, case.fit_rows, delay, models)
        worst = max(worst, share)
        table.add_row(case.case, f"{overall:.1%}", f"{count:,}", f"{share:.1%}")
    Console(width=120).print(table)
    print(f"Worst {worst:.1%} (goal: under {GOAL:.0%}).")
    return 0 if worst < GOAL else 1


if __name__ == "__main__":
    sys.exit(main())
