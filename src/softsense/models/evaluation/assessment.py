"""A fit's figures, and the one verdict on them. Everything else only shows the verdict or acts on it."""

from typing import Self

import pandas as pd

from softsense.metrics import Metrics
from softsense.models.regression import score
from softsense.models.sensor.about import Entry, Verdict

CLEAR_GAIN = 0.95


class Errors(Metrics):
    rmse: float
    epv: float | None


class HeldOut(Metrics):
    """All are scored on the same samples: those that the sensor had an estimate for."""

    share: float
    samples: int
    coverage: float
    unscored: int
    sensor: Errors
    mean: Errors
    last_lab: Errors

    @classmethod
    def of(cls, table: pd.DataFrame, share: float) -> Self:
        answered, scored = table.dropna(subset="estimate"), table.dropna(subset=["estimate", "last_lab"])

        def errors(column: str) -> Errors:
            found = score(scored["lab"].to_numpy(), scored[column].to_numpy())
            return Errors(rmse=found.rmse, epv=None if pd.isna(found.epv) else found.epv)

        return cls(
            share=share,
            samples=len(scored),
            coverage=float(answered["lab"].between(answered["low"], answered["high"]).mean()),
            unscored=len(table) - len(scored),
            sensor=errors("estimate"),
            mean=errors("mean"),
            last_lab=errors("last_lab"),
        )

    @property
    def baselines(self) -> dict[str, Errors]:
        return {"the mean": self.mean, "the last lab value": self.last_lab}

    @property
    def contenders(self) -> dict[str, Errors]:
        return {"the sensor": self.sensor, **self.baselines}

    @property
    def beaten(self) -> list[str]:
        return [
            name for name, errors in self.baselines.items() if self.sensor.rmse < CLEAR_GAIN * errors.rmse
        ]


class Assessment(Metrics):
    """The names are the keys of `fit --json`, and of a study's metrics."""

    target: str
    samples: int
    method: str
    found_something: bool
    cv_rmse: float
    bias_gain: float
    inputs: list[str]
    notes: list[str]
    leaderboard: list[Entry]
    holdout: HeldOut | None

    @property
    def verdict(self) -> Verdict:
        """The search and the held-out time must agree. Where they do not, or one lacks, there is doubt."""
        held = self.holdout
        if held and self.found_something and len(held.beaten) == len(held.baselines):
            return Verdict.USEFUL
        helps = self.found_something if held is None else len(held.beaten) + self.found_something > 1
        return Verdict.UNPROVEN if helps else Verdict.USELESS
