"""How often `degraded` marks rows whose inputs are all present and moving, on twenty plants.

Each case is fitted on its first rows with `auto`, and judged on all the rest. A tag is moving unless it has
stood still for long enough to count as frozen. The files are other people's: see docs/development.md.
"""

import sys

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from softsense.data.cleaning.guards import FROZEN, Guard, judge_tag
from softsense.data.spans import ticks
from softsense.models import SoftSensor, fit_sensor
from speed_cases.suite import ABSENT, PLANTS, Case, cases

GOAL = 0.1


def present_and_moving(sensor: SoftSensor, history: pd.DataFrame) -> np.ndarray:
    features, clock = sensor.features, ticks(history.index)
    frozen = [
        judge_tag(features.guards.get(tag, Guard()), history[tag].to_numpy(float), clock, features.step)
        == FROZEN
        for tag in features.read_tags
    ]
    return history[features.read_tags].notna().all(axis=1).to_numpy() & ~np.any(frozen, axis=0)


def shares(case: Case) -> tuple[float, int, float]:
    """The share of all later rows that is degraded; how many are sound; and the share of those."""
    (history, lab), fit_rows = case.read(), case.fit_rows
    sensor = fit_sensor(history.iloc[:fit_rows], lab[lab.index < fit_rows], lab_delay=case.lab_delay)
    degraded = (sensor.predict(history, lab)["status"] == "degraded").to_numpy()[fit_rows:]
    sound = present_and_moving(sensor, history)[fit_rows:]
    return degraded.mean(), sound.sum(), degraded[sound].sum() / max(sound.sum(), 1)


def main() -> int:
    if not PLANTS.is_dir():
        print(ABSENT)
        return 0
    table = Table(
        "case", "degraded, all rows", "present and moving", "degraded, of those", box=box.SIMPLE_HEAD
    )
    worst = 0.0
    for case in cases():
        overall, count, share = shares(case)
        worst = max(worst, share)
        table.add_row(case.name, f"{overall:.1%}", f"{count:,}", f"{share:.1%}")
    Console(width=120).print(table)
    print(f"Worst {worst:.1%} (goal: under {GOAL:.0%}).")
    return 0 if worst < GOAL else 1


if __name__ == "__main__":
    sys.exit(main())
