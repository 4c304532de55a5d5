"""Which grade was made when, and a sensor's held-out errors in each."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Ticks
from softsense.data.coding import word_for
from softsense.data.history import History
from softsense.data.spans import ticks
from softsense.data.tags import numbers
from softsense.features.definition import Grades
from softsense.models.figures import GradeErrors
from softsense.models.search.choice import rmse


@dataclass(frozen=True, eq=False)
class Campaigns:
    """From each of the `starts` on, the grade with that code was made. A blank changes nothing."""

    starts: Ticks
    codes: Floats
    words: dict[float, str]

    @classmethod
    def of(cls, history: History, tag: str) -> Self:
        starts, codes = [], []
        for batch in history.batches(range(len(history)), [tag]):
            known = batch[tag].dropna()
            values = numbers(known)
            changes = np.diff(values, prepend=np.nan) != 0
            starts.append(ticks(known.index)[changes])
            codes.append(values[changes])
        words = {float(code): word for word, code in history.states.get(tag, {}).items()}
        return cls(np.concatenate(starts), np.concatenate(codes), words)

    def at(self, times: Ticks) -> Floats:
        return np.append(np.nan, self.codes)[self.starts.searchsorted(times, side="right")]

    def name(self, code: float) -> str:
        return self.words.get(code, word_for(code))


def errors_by_grade(held: pd.DataFrame, campaigns: Campaigns, fitted: Grades) -> tuple[GradeErrors, ...]:
    """`held` is as `Holdout.table`, and `fitted` are the grades that its model knew."""
    scored, found = held.dropna(), []
    codes = campaigns.at(ticks(scored.index))
    for code in dict.fromkeys(codes[~np.isnan(codes)].tolist()):
        own = scored[codes == code]
        errors = {name: (own[name] - own["lab"]).to_numpy() for name in ("estimate", "mean", "last_lab")}
        found.append(
            GradeErrors(
                grade=campaigns.name(code),
                new=code not in fitted.codes.values(),
                samples=len(own),
                rmse=rmse(errors["estimate"]),
                bias=float(errors["estimate"].mean()),
                coverage=float(own["lab"].between(own["low"], own["high"]).mean()),
                mean_rmse=rmse(errors["mean"]),
                last_lab_rmse=rmse(errors["last_lab"]),
            )
        )
    return tuple(sorted(found, key=lambda one: one.grade))
