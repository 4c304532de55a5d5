"""The iterated fit: starts and physical parameters, then PLS on their error, until neither moves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from softsense.arrays import Floats, Mask
from softsense.errors import InputError
from softsense.models.hybrid.habits import Habits
from softsense.models.hybrid.interval import Interval
from softsense.models.hybrid.linearised import Linearised
from softsense.models.hybrid.model import HybridModel
from softsense.models.hybrid.physics import Physics
from softsense.models.hybrid.runs import Run
from softsense.models.hybrid.tracking import candidate_starts, soundness
from softsense.models.sensor.linear import LinearModel

# Settled means that a round moves no fitted value by more than this share of the readings' noise.
SETTLED = 0.02
NUDGE = 1e-6
SD_PER_MAD = 1.4826
# A row is `outside` once an input leaves its fitted range by this share of that range.
MARGIN = 0.25


class Models(NamedTuple):
    """All share one PLS model. Each of `blind_to_run`, if asked for, learnt its habit without that run."""

    by_group: dict[str, HybridModel]
    by_unit: dict[str, HybridModel]
    blind_to_run: list[HybridModel]

    def with_interval(self, interval: Interval | None) -> Self:
        by_group, by_unit = (
            {name: replace(model, interval=interval) for name, model in models.items()}
            for models in (self.by_group, self.by_unit)
        )
        return self._replace(by_group=by_group, by_unit=by_unit)


class Iteration:
    """A fit in progress. `unknowns` holds every run's start, then each group's fitted fields."""

    def __init__(
        self, runs: Sequence[Run], physics: Mapping[str, Physics], starts: Floats | None = None
    ) -> None:
        self.runs = runs
        self._guess = {run.group: physics[run.group] for run in runs}
        self._fields = [(group, name) for group, guess in self._guess.items() for name in guess.fitted]
        self._groups = np.array([run.group for run in runs])
        self._run = np.repeat(np.arange(len(runs)), [len(run.rows) for run in runs])
        self._readings = np.concatenate([run.readings for run in runs])
        inputs = np.vstack([run.values[run.rows] for run in runs])
        self._centre = inputs.mean(axis=0)
        self._spread = np.where(np.ptp(inputs, axis=0) > 0, inputs.std(axis=0), np.inf)
        self._inputs = (inputs - self._centre) / self._spread

        fields = [getattr(self._guess[group], name) for group, name in self._fields]
        first = map(self._first_start, runs) if starts is None else starts
        self.unknowns = np.array([*first, *fields], np.float64)
        self._gains = np.zeros(len(self._centre))
        self._physical = self._outputs(self.unknowns)
        if not np.isfinite(self._physical).all():
            failed = runs[self._run[~np.isfinite(self._physical)][0]]
            raise InputError(
                f"From no start does the physics hold over run {failed.name!r}. "
                "Check its tags' units and the first guess of the parameters."
            )
        self.weights = np.ones(len(self._readings))
        self.rounds = 0
        self.settled = False

    @property
    def residuals(self) -> Floats:
        return np.asarray(self._readings - self._physical - self._inputs @ self._gains)

    @property
    def noise_sd(self) -> float:
        """From successive differences, which slow model error does not reach."""
        steps = np.diff(self.residuals)[np.diff(self._run) == 0]
        return self._robust_sd(steps / np.sqrt(2))

    @property
    def spare_readings(self) -> int:
        return len(self.weights) - len(self.unknowns)

    def only(self, kept: Mask) -> Self:
        """A new fit to some of the runs, which sets out from this one's physics, starts and weights."""
        starts = self.unknowns[: len(self.runs)][kept]
        part = type(self)(list(compress(self.runs, kept)), self._physics(self.unknowns), starts)
        part.weights = self.weights[kept[self._run]]
        return part

    def settle(self, components: int, most_rounds: int) -> None:
        self.rounds, self.settled = 0, False
        while self.rounds < most_rounds and not self.settled:
            before = self.residuals
            [(self._gains, step)] = self.linearised().solve([components])
            whole_step = self._take(step)
            scatter = self._robust_sd(self.residuals)
            # Weights that went on changing could keep a borderline reading swinging for ever.
            if self.rounds < 6:
                self.weights = np.maximum(soundness(self.residuals, scatter), 1e-6)
            self.rounds += 1
            self.settled = whole_step and bool(np.abs(self.residuals - before).max() < SETTLED * scatter)

    def linearised(self) -> Linearised:
        count = len(self.runs)
        slopes = np.zeros((len(self._readings), len(self.unknowns)))
        # Runs do not affect each other, nor do groups, so one nudge serves them all.
        nudges = np.zeros(len(self.unknowns))
        nudges[:count] = [NUDGE * np.ptp(self._guess[run.group].start_range) for run in self.runs]
        slopes[np.arange(len(slopes)), self._run] = self._change(nudges) / nudges[self._run]
        for field in dict.fromkeys(name for _, name in self._fields):
            chosen = np.array([False] * count + [name == field for _, name in self._fields])
            nudges = chosen * NUDGE * np.where(self.unknowns, np.abs(self.unknowns), 1)
            change = self._change(nudges)
            for column in np.flatnonzero(chosen):
                own = self._groups[self._run] == self._fields[column - count][0]
                slopes[own, column] = change[own] / nudges[column]
        errors = self._readings - self._physical
        return Linearised(self._run, errors, self._inputs, self.weights, slopes, *self._anchors())

    def models(self, habits: bool, blind: bool = False) -> Models:
        physics, starts = self._physics(self.unknowns), self.unknowns[: len(self.runs)]
        usual = {group: float(np.median(starts[self._groups == group])) for group in physics}
        response = self.linearised().slopes[np.arange(len(self._run)), self._run]
        errors = self.residuals + response * (starts - [usual[run.group] for run in self.runs])[self._run]
        found = Habits(self.runs, errors, self.weights, response, learn=habits)
        values = np.vstack([run.values for run in self.runs])
        lowest, highest = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        bounds = np.array([lowest, highest]) + MARGIN * np.outer([-1, 1], highest - lowest)
        correction = LinearModel(self._centre, self._gains / self._spread, 0.0)

        def model(group: str, unit: str | None, sizes: Floats) -> HybridModel:
            expected = found.expect(group, unit, usual[group], sizes)
            return HybridModel(physics[group], self.runs[0].inputs, correction, bounds, *expected)

        sizes, left_out = found.sizes(), self.runs if blind else []
        return Models(
            by_group={group: model(group, None, sizes) for group in physics},
            by_unit={run.unit: model(run.group, run.unit, sizes) for run in self.runs},
            blind_to_run=[model(run.group, run.unit, found.sizes(i)) for i, run in enumerate(left_out)],
        )

    def _first_start(self, run: Run) -> float:
        physics = self._guess[run.group]
        starts = candidate_starts(physics)[::4]
        misfit = np.abs(run.readings[:, None] - run.outputs(physics, starts)).sum(axis=0)
        return float(starts[np.nan_to_num(misfit, nan=np.inf).argmin()])

    def _physics(self, unknowns: Floats) -> dict[str, Physics]:
        physics = dict(self._guess)
        for (group, name), value in zip(self._fields, unknowns[len(self.runs) :].tolist(), strict=True):
            physics[group] = replace(physics[group], **{name: value})
        return physics

    def _outputs(self, unknowns: Floats) -> Floats:
        physics = self._physics(unknowns)
        return np.concatenate(
            [run.outputs(physics[run.group], unknowns[i : i + 1])[:, 0] for i, run in enumerate(self.runs)]
        )

    def _change(self, nudges: Floats) -> Floats:
        return np.nan_to_num(self._outputs(self.unknowns + nudges) - self._physical)

    def _take(self, step: Floats) -> bool:
        """Go as much of the step as keeps the physics valid; say whether that was all of it."""
        for halvings in range(20):
            unknowns = self.unknowns + step / 2**halvings
            physical = self._outputs(unknowns)
            if np.isfinite(physical).all():
                self.unknowns, self._physical = unknowns, physical
                return not halvings
        return False

    def _anchors(self) -> tuple[Floats, Floats]:
        anchors, errors = [], []
        for group, physics in self._guess.items():
            if physics.usual_start is not None:
                usual, sd = physics.usual_start
                mean = np.zeros(len(self.unknowns))
                mean[: len(self.runs)] = (self._groups == group) / (self._groups == group).sum()
                anchors.append(mean * self.noise_sd / sd)
                errors.append((usual - mean @ self.unknowns) * self.noise_sd / sd)
        return np.reshape(anchors, (-1, len(self.unknowns))), np.array(errors)

    def _robust_sd(self, errors: Floats) -> float:
        return max(SD_PER_MAD * float(np.median(np.abs(errors))), 1e-5 * float(self._readings.std()), 1e-12)
