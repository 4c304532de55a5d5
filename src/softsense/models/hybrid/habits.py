"""What repeats from run to run in the error that physics and PLS leave, and what does not.

A linear mixed model splits that error into a curve over the time on stream that all units share, each
unit's own offset and slope, each run's start and slope, and noise. The first two are a unit's habit, and
are known before its next run begins. The spreads of the rest are that run's prior.
"""

from collections.abc import Sequence

import numpy as np

from softsense.arrays import Floats
from softsense.models.hybrid.runs import Run
from softsense.models.hybrid.tracking import Prior

# As shares of the longest run. They crowd early, where a fresh surface changes fastest.
KNOTS = np.linspace(0, 1, 8) ** 2
ROUNDS = 30


class Habits:
    """By reading: `errors` against the usual start, their `weights`, and their `response` to the start."""

    def __init__(
        self, runs: Sequence[Run], errors: Floats, weights: Floats, response: Floats, learn: bool
    ) -> None:
        self._run = np.repeat(np.arange(len(runs)), [len(run.rows) for run in runs])
        self._groups = list(dict.fromkeys(run.group for run in runs))
        self._units = list(dict.fromkeys(run.unit for run in runs))
        self._longest = max(int(run.rows.max()) for run in runs)
        self._response = float(np.sqrt(np.mean(response**2))) or 1.0

        age = np.concatenate([run.rows for run in runs])[:, None] / self._longest
        start = response[:, None] / self._response
        of_run = np.eye(len(runs))[self._run]
        of_unit = of_run @ np.equal.outer([run.unit for run in runs], self._units)
        of_group = of_run @ np.equal.outer([run.group for run in runs], self._groups)
        curve = np.column_stack([np.interp(age[:, 0], KNOTS, hat) for hat in np.eye(len(KNOTS))])
        apart = learn and len(self._units) > len(self._groups)
        effects = {
            "group start": of_group * start,
            "curve": curve * learn,
            "unit offset": of_unit * apart,
            "unit slope": of_unit * age * apart,
            "run start": of_run * start,
            "run slope": of_run * age,
        }
        self._effect = np.repeat(list(effects), [columns.shape[1] for columns in effects.values()])
        self._design = np.hstack(list(effects.values())) * np.sqrt(weights)[:, None]
        self._errors = errors * np.sqrt(weights)
        self._gram = self._design.T @ self._design
        self._estimate_variances(float(weights.sum()))

    def expect(self, group: str, unit: str | None, usual_start: float, sizes: Floats) -> tuple[Prior, Floats]:
        """The prior of a unit's next run, and its habit: the rows of the knots, then the values there."""
        habit = sizes[self._effect == "curve"]
        if unit in self._units:
            offset, slope = (
                self._of(f"unit {part}", sizes)[self._units.index(unit)] for part in ("offset", "slope")
            )
            habit = habit + offset + slope * KNOTS
        prior = Prior(
            start=usual_start + self._of("group start", sizes)[self._groups.index(group)] / self._response,
            start_sd=self._sd("run start") / self._response,
            noise_sd=float(np.sqrt(self._noise)),
            drift_sd=self._sd("run slope") / self._longest,
        )
        return prior, np.array([KNOTS * self._longest, habit])

    def sizes(self, without_run: int | None = None) -> Floats:
        """Every effect's estimate."""
        gone = self._run == (-1 if without_run is None else without_run)
        gram = self._gram - self._design[gone].T @ self._design[gone]
        moments = self._design.T @ np.where(gone, 0, self._errors)
        return np.asarray(np.linalg.solve(gram + np.diag(self._noise / self._variance), moments), np.float64)

    def _estimate_variances(self, readings: float) -> None:
        """MacKay's fixed point: each kind's sum of squares over the number that the data determine."""
        total = max(float(np.mean(self._errors**2)), 1e-18)
        self._noise, self._variance = total, np.full(len(self._effect), total)
        moments = self._design.T @ self._errors
        for _ in range(ROUNDS):
            shrinkage = self._noise / self._variance
            inverse = np.linalg.inv(self._gram + np.diag(shrinkage))
            sizes, determined = inverse @ moments, 1 - shrinkage * inverse.diagonal()
            left = self._errors - self._design @ sizes
            self._noise = max(float(left @ left) / max(readings - determined.sum(), 1), 1e-8 * total)
            for name in np.unique(self._effect):
                own = self._effect == name
                found = sizes[own] @ sizes[own] / max(determined[own].sum(), 1e-9)
                # Never quite 0, or later readings could not bend a run that does depart.
                self._variance[own] = max(found, (0.1 if name.startswith("run") else 1e-3) * self._noise)

    def _of(self, effect: str, by_column: Floats) -> list[float]:
        return list(map(float, by_column[self._effect == effect]))

    def _sd(self, effect: str) -> float:
        return float(np.sqrt(self._of(effect, self._variance)[0]))
