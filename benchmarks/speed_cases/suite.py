"""The twenty plants of the accuracy suite. The files are other people's: see docs/development.md."""

import os
from pathlib import Path
from typing import NamedTuple

import pandas as pd

DATASETS = Path(os.environ.get("SOFTSENSE_DATASETS", Path(__file__).resolve().parents[3] / "shared" / "data"))
PLANTS = DATASETS / "plants"
ABSENT = "Skipped: the real plant files are absent. Name their folder in SOFTSENSE_DATASETS."


class Case(NamedTuple):
    name: str
    fit_rows: int
    lab_delay: int | None
    best_rmse: float
    picked_rmse: float
    mean_rmse: float

    def read(self) -> tuple[pd.DataFrame, pd.Series]:
        history = pd.read_csv(PLANTS / f"{self.name}.csv.gz", index_col="time")
        return history.drop(columns="y"), history["y"].dropna()


def cases() -> list[Case]:
    return [
        Case(
            row.case,
            row.fit_rows,
            None if pd.isna(row.lab_delay) else int(row.lab_delay),
            row.best_rmse,
            row.picked_rmse,
            row.mean_rmse,
        )
        for row in pd.read_csv(PLANTS / "cases.csv").itertuples()
    ]
