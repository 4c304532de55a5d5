"""The fitting samples as the search sees them: features, past lab values, and what was known when."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from softsense.arrays import Floats, Ints, Mask, Rows, evenly
from softsense.data.spans import Span
from softsense.features.definition import Feature
from softsense.jit import jit
from softsense.models.design import Design
from softsense.models.sensor.blend.feedback import PastLabs
from softsense.models.sensor.blend.logs import NO_KNEE, knee_for, to_log
from softsense.models.sensor.blend.members import Fixed

MOST_TESTED_IN_A_FOLD = 200
BLOCK_SAMPLES = 1024
# Of like instruments: the spread beside the level, the ratio of levels, and the most that a spread is raised.
STEADY, SAME_LEVEL, MOST_UNLIKE = 0.02, 1.5, 5

Folds = list[tuple[Rows, Rows]]


def in_blocks(rows: Rows) -> list[Rows]:
    """The matrix is the largest thing in a fit, so it is worked on without copying it whole."""
    return [rows[start : start + BLOCK_SAMPLES] for start in range(0, len(rows), BLOCK_SAMPLES)]


@dataclass(frozen=True, eq=False)
class Table:
    """`past_values` is how many earlier lab values follow the features among the `inputs`."""

    design: Design
    past_values: int = 0
    log_asked_for: bool = False
    given_folds: Folds | None = None

    @property
    def y(self) -> Floats:
        return self.design.samples.values

    @cached_property
    def knee(self) -> float:
        return knee_for(self.y, self.log_asked_for) if self.y.min() > 0 else NO_KNEE

    @cached_property
    def log_y(self) -> Floats:
        """Zeros, if the target has no logarithm."""
        return to_log(self.y, self.knee) if self.y.min() > 0 else np.zeros(len(self.y))

    @property
    def feedback(self) -> bool:
        return self.design.samples.known is not None

    @cached_property
    def arrivals(self) -> Rows:
        return np.argsort(self._due, kind="stable")

    @cached_property
    def arrived(self) -> Rows:
        """By sample, how many results were in when it was taken."""
        return np.searchsorted(self._due[self.arrivals], self.design.samples.sampled, side="right")

    @cached_property
    def newest(self) -> Rows:
        """By sample, the newest one whose result was in when it was taken; -1 for none."""
        return self.newest_among(np.ones(len(self.y), np.bool_))

    def newest_among(self, counted: Mask) -> Rows:
        arrivals = np.where(counted[self.arrivals], self.arrivals, -1)
        return np.append(-1, np.maximum.accumulate(arrivals))[self.arrived]

    @cached_property
    def usual_age(self) -> float:
        """How old the newest known sample usually is, in ticks."""
        sampled, known = self.design.samples.sampled, self.newest >= 0
        return float(np.median(sampled[known] - sampled[self.newest[known]])) if known.any() else 1.0

    def inputs(self, rows: Rows | slice) -> Floats:
        return np.hstack([self.design.X[rows], self._labs[rows]])

    def chosen(self, rows: Rows, columns: Ints) -> Floats:
        """Some of the inputs. As in `columns`, any past values come last."""
        width = self.design.X.shape[1]
        own, past = columns[columns < width], columns[columns >= width] - width
        return np.hstack([_gathered(self.design.X, rows, own), self._labs[np.ix_(rows, past)]])

    def estimates(self, member: Fixed) -> Floats:
        return np.concatenate(
            [member.estimate(self.inputs(rows)) for rows in in_blocks(np.arange(len(self.y)))]
        )

    @cached_property
    def _labs(self) -> Floats:
        if not self.past_values:
            return np.empty((len(self.y), 0))
        past, sampled = PastLabs(self.past_values, self.log_asked_for), self.design.samples.sampled
        after = [past.inputs()]
        for sample in self.arrivals.tolist():
            past.learn(int(sampled[sample]), float(self.y[sample]))
            after.append(past.inputs())
        labs = np.array(after)[self.arrived]
        # The first few samples have no past: they get the first value, standing still.
        still = np.eye(1, self.past_values)[0] * (np.log(self.y[0]) if self.log_asked_for else self.y[0])
        return np.where(np.isnan(labs), still, labs)

    def columns(self, features: tuple[Feature, ...], past_values: int = 0) -> Ints:
        own = [self._places[f.tag, f.lag, f.filter, f.kind] for f in features]
        return np.array([*own, *range(len(self._places), len(self._places) + past_values)], np.int64)

    def read_by(self, features: tuple[Feature, ...], past_values: int = 0) -> Ints:
        """The columns of a model on these features. One with grades reads no past values."""
        return np.append(self.columns(features, past_values), self.indicators)

    @cached_property
    def term_features(self) -> tuple[Feature, ...]:
        """Those that can be an equation's terms: no age, total or grade."""
        features, graded = self.design.features.features, self.design.features.grade_columns
        return tuple(one for at, one in enumerate(features) if one.kind == "value" and at not in graded)

    @cached_property
    def indicators(self) -> Ints:
        """The grades' columns."""
        return np.array(self.design.features.grade_columns[:-1], np.int64)

    @cached_property
    def grades(self) -> Ints:
        """By sample, a number for its grade."""
        codes = self.design.X[:, self.design.features.grade_columns[-1:]].sum(axis=1)
        return np.unique(codes, return_inverse=True)[1]

    @cached_property
    def trust(self) -> Floats:
        trust = self.design.samples.trust
        return np.ones(len(self.y)) if trust is None else trust

    @cached_property
    def folds(self) -> Folds:
        """Lab feedback needs test samples that follow each other; without it, every so many will do."""
        if self.given_folds is not None:
            return self.given_folds
        most, folds = MOST_TESTED_IN_A_FOLD, self.design.folds()
        # A grade that a fold's model never saw would be flagged in service, and says nothing of the gains.
        known = [(train, test[np.isin(self.grades[test], self.grades[train])]) for train, test in folds]
        if 4 * sum(len(test) for _, test in known) >= sum(len(test) for _, test in folds):
            folds = [(train, test) for train, test in known if len(test)]
        if self.feedback:
            return [(train, test[:most]) for train, test in folds]
        return [(train, test[:: -(-len(test) // (2 * most))]) for train, test in folds]

    @cached_property
    def tested(self) -> Rows:
        return np.concatenate([test for _, test in self.folds])

    def corrected(self, errors: Floats, gain: float, fade: float | None) -> Floats:
        """Forward errors, a row for each tested sample, as a bias update would have left them."""
        if not gain:
            return errors
        columns, rate = np.ascontiguousarray(errors).reshape(len(errors), -1), 1 / fade if fade else 0.0
        left = np.empty_like(columns)
        for own, sampled, order, counts in self._timings:
            left[own] = _corrected(columns[own], sampled, order, counts, float(gain), rate)
        return left.reshape(errors.shape)

    @cached_property
    def _timings(self) -> list[tuple[Rows | slice, Ints, Rows, Rows]]:
        """Each grade has a bias of its own. Its tested samples, and the rest as `_corrected` takes it."""
        grades, found = self.grades[self.tested], []
        for grade in np.unique(grades):
            own: Rows | slice = np.flatnonzero(grades == grade) if grades.any() else slice(None)
            sampled, due = self.design.samples.sampled[self.tested][own], self._due[self.tested][own]
            order = np.argsort(due, kind="stable")
            found.append((own, sampled, order, np.searchsorted(due[order], sampled, side="right")))
        return found

    def fragility(self, columns: Ints, slopes: Floats) -> Floats:
        """By row of slopes, the variance added if the tags are off at random by their `offsets`."""
        return np.asarray(((slopes @ self.offsets[columns]) ** 2).sum(axis=1))

    @cached_property
    def offsets(self) -> Floats:
        """By input and tag, the scale of a lasting offset, which moves all of a tag's lags and filters alike.

        That is the standard deviation of its smoothest feature. Tags that hardly move from much the same
        level, as a column's thermometers do, are like instruments. One is no truer for moving less.
        """
        features, X = self.design.features, self.design.X[evenly(len(self.y), BLOCK_SAMPLES)]
        read = [feature.tag if feature.kind == "value" else None for feature in features.features]
        owners = np.array(read)[:, None] == np.array(features.read_tags, object)
        owners[features.grade_columns] = False
        owners = owners[:, owners.any(axis=0)]
        spreads = np.where(owners, X.std(axis=0)[:, None], np.inf).min(axis=0)
        levels = np.abs(X.mean(axis=0))[owners.argmax(axis=0)]
        steady = spreads < STEADY * levels
        alike = steady & steady[:, None] & (levels < SAME_LEVEL * levels[:, None])
        largest = np.minimum(((alike & alike.T) * spreads).max(axis=1), MOST_UNLIKE * spreads)
        return np.pad(owners * np.maximum(spreads, largest), ((0, self.past_values), (0, 0)))

    @cached_property
    def _due(self) -> NDArray[Any]:
        return np.maximum(self.design.samples.usable_from, self.design.samples.sampled + 1)

    @cached_property
    def _places(self) -> dict[tuple[str, Span, Span, str], int]:
        """Tuples are found many times faster than the features themselves."""
        return {
            (f.tag, f.lag, f.filter, f.kind): place for place, f in enumerate(self.design.features.features)
        }


@jit
def _corrected(errors: Floats, sampled: Ints, order: Rows, counts: Rows, gain: float, rate: float) -> Floats:
    """The rule of `Bias`, for many models at once. So many `counts` of the results in `order` are in."""
    left, bias, newest, learnt = np.empty_like(errors), np.zeros(errors.shape[1]), sampled[0], 0
    for row in range(len(errors)):
        for earlier in order[learnt : counts[row]]:
            if sampled[earlier] >= newest:
                kept = (1 - gain) * np.exp((newest - sampled[earlier]) * rate)
                for model in range(len(bias)):
                    bias[model] = kept * bias[model] + gain * errors[earlier, model]
                newest = sampled[earlier]
        learnt, faded = counts[row], np.exp((newest - sampled[row]) * rate)
        for model in range(len(bias)):
            left[row, model] = errors[row, model] - faded * bias[model]
    return left


@jit
def _gathered(X: Floats, rows: Rows, columns: Ints) -> Floats:
    found = np.empty((len(rows), len(columns)))
    for row in range(len(rows)):
        for column in range(len(columns)):
            found[row, column] = X[rows[row], columns[column]]
    return found
