"""`fit --method auto` on twenty plants, beside tuned rivals. Exits with 1 on a miss.

    python benchmarks/accuracy.py [--terms] [CASE...]

Each case is fitted on its first rows, given only the target and the lab delay, and scored on every later
sample that has a tag. A missing estimate counts as the mean. The `picked` rival is the one that validation
chooses, and the `best` is chosen with hindsight. The files are other people's: see docs/development.md.
With `--terms`, each is fitted as an equation of at most six terms.
"""

import sys

import joblib
import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from softsense.models import FitOptions, fit_sensor
from speed_cases.suite import ABSENT, PLANTS, Case, cases

COLUMNS = {
    "lab delay": "{:.0f}",
    "RMSE": "{:.4g}",
    "over the best": "{:.2f}",
    "over the picked": "{:.2f}",
    "over the mean": "{:.2f}",
    "inside the interval": "{:.1%}",
    "half-width, in RMSE": "{:.2f}",
}


def scores(case: Case, options: FitOptions) -> list[float]:
    history, lab = case.read()
    fitted = lab[lab.index < case.fit_rows]
    sensor = fit_sensor(history[: case.fit_rows], fitted, options, lab_delay=case.lab_delay)
    truth = lab[(lab.index >= case.fit_rows) & history.loc[lab.index].notna().any(axis=1)]
    found = sensor.predict(history, lab).loc[truth.index]
    rmse = float(np.sqrt(np.mean((found["estimate"].fillna(fitted.mean()) - truth) ** 2)))
    return [
        case.lab_delay or np.nan,
        rmse,
        *(rmse / rival for rival in (case.best_rmse, case.picked_rmse, case.mean_rmse)),
        truth.between(found["low"], found["high"]).mean(),
        (found["high"] - found["low"]).median() / 2 / rmse,
    ]


def main(*names: str) -> int:
    if not PLANTS.is_dir():
        print(ABSENT)
        return 0
    options = FitOptions(terms=6 if "--terms" in names else None)
    names = tuple(name for name in names if name != "--terms")
    chosen = [case for case in cases() if not names or case.name in names]
    rows = joblib.Parallel(-1)(joblib.delayed(scores)(case, options) for case in chosen)
    found = pd.DataFrame(rows, [case.name for case in chosen], list(COLUMNS))
    table = Table("case", *COLUMNS, box=box.SIMPLE_HEAD)
    for name, row in found.iterrows():
        table.add_row(
            name, *("" if np.isnan(row[key]) else form.format(row[key]) for key, form in COLUMNS.items())
        )
    Console(width=150).print(table)

    feedback = found["lab delay"].notna()
    for name, part in {"All": found, "With feedback": found[feedback], "Without": found[~feedback]}.items():
        best, picked = np.exp(np.log(part[["over the best", "over the picked"]]).mean())
        print(
            f"{name}: a geometric mean of {best:.3f} over the best rival, and {picked:.3f} over the picked."
        )
    goals = {
        "a geometric mean of at most 0.98": np.log(found["over the best"]).mean() <= np.log(0.98),
        "no case above 1.25": found["over the best"].max() <= 1.25,
        "none worse than the mean": found["over the mean"].max() <= 1,
        "88% inside the interval, in all cases but one": (found["inside the interval"] < 0.88).sum() <= 1,
        "no half-width above 3 RMSE": found["half-width, in RMSE"].max() <= 3,
    }
    if options.terms:
        goals = {
            "a geometric mean of at most 1.00 of the picked": np.log(found["over the picked"]).mean() <= 0
        }
    for goal, met in goals.items():
        print(f"{goal}: {'ok' if met else 'MISSED'}")
    return int(not all(goals.values()))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
