"""Kim and Kano's locally weighted regression: a fresh fit for every row."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from softsense.arrays import Floats, Ints
from softsense.jit import jit
from softsense.models.regression.kernels import kernel_pls
from softsense.models.sensor.blend.logs import from_log, to_log
from softsense.models.sensor.blend.members import Learning
from softsense.models.sensor.blend.solvers import TINY
from softsense.models.threads import side_by_side

ROWS_FOR_A_THREAD = 256


@dataclass(eq=False, kw_only=True)
class Local(Learning):
    """Each fit is on the last `size` samples.

    A sample weighs ``exp(-locality * distance / spread of the distances)``, less by `forgetting` for each
    newer one. The fit is of the `near` inputs, stretched by `metric`, to what the global `gains` leave over.
    """

    bent_by: ClassVar[str] = "a local model for every row, from a store of samples"

    size: int
    locality: float
    forgetting: float
    near: Ints
    metric: Floats
    samples: Floats

    def as_samples(self, scaled: Floats, targets: Floats) -> Floats:
        return np.column_stack([scaled[:, self.near], targets - super()._transformed(scaled)])

    def forward(self, inputs: Floats, lessons: Floats, values: Floats, delivered: Ints) -> Floats:
        targets = to_log(values, self.knee) if self.log_target else values
        samples = np.vstack([self.samples, self.as_samples(self._scaled(lessons), targets)])
        found = self._fitted(self._scaled(inputs), samples, len(self.samples) + delivered)
        return from_log(found, self.knee) if self.log_target else found

    def _bent(self) -> Ints:
        return self.near

    def _transformed(self, scaled: Floats) -> Floats:
        return self._fitted(scaled, self.samples, np.full(len(scaled), len(self.samples)))

    def _fitted(self, scaled: Floats, samples: Floats, stops: Ints) -> Floats:
        """Each row's fit is on the samples before its stop."""
        import scipy.linalg  # noqa: F401  Compiled products use its BLAS, which must be there to be limited.

        found, rows = super()._transformed(scaled), scaled.take(self.near, axis=1)
        weighing = self.size, self.metric, float(self.locality), float(np.log(self.forgetting))
        samples, is_pls = np.ascontiguousarray(samples), self.solver == "pls"

        def add_fits(start: int) -> None:
            part = slice(start, start + ROWS_FOR_A_THREAD)
            _add_fits(found[part], rows[part], samples, stops[part], weighing, is_pls, float(self.setting))

        side_by_side(add_fits, range(0, len(rows), ROWS_FOR_A_THREAD))
        return found

    def _add(self, scaled: Floats, target: float) -> None:
        added = self.as_samples(scaled[None], np.array([target]))
        self.samples = np.vstack([self.samples, added])[-self.size :]


@jit
def _add_fits(
    found: Floats,
    rows: Floats,
    samples: Floats,
    stops: Ints,
    weighing: tuple[int, Floats, float, float],
    is_pls: bool,
    setting: float,
) -> None:
    size, metric, locality, fading = weighing
    inputs = rows.shape[1]
    for row in range(len(rows)):
        if not np.isfinite(found[row]):
            continue
        store = samples[max(stops[row] - size, 0) : stops[row]]
        mean, covariance = _moments(store, _shares(store, rows[row], metric, locality, fading))
        gains = _pls(covariance, int(setting)) if is_pls else _ridge(covariance, setting)
        found[row] += mean[-1]
        for column in range(inputs):
            found[row] += gains[column] * (rows[row, column] - mean[column])


@jit
def _shares(store: Floats, here: Floats, metric: Floats, locality: float, fading: float) -> Floats:
    count = len(store)
    shares = np.empty(count)
    for sample in range(count):
        squares = 0.0
        for column in range(len(here)):
            squares += ((store[sample, column] - here[column]) * metric[column]) ** 2
        shares[sample] = np.sqrt(squares)
    spread = shares.std() or 1.0
    for sample in range(count):
        shares[sample] = fading * (count - 1 - sample) - locality * shares[sample] / spread
    closest = shares.max()
    for sample in range(count):
        shares[sample] = np.exp(shares[sample] - closest)
    shares /= shares.sum()
    return shares


@jit
def _moments(store: Floats, shares: Floats) -> tuple[Floats, Floats]:
    mean, spread = np.dot(shares, store), np.empty(store.shape)
    for sample in range(len(store)):
        root = np.sqrt(shares[sample])
        for column in range(len(mean)):
            spread[sample, column] = (store[sample, column] - mean[column]) * root
    return mean, np.dot(spread.T, spread)


@jit
def _pls(covariance: Floats, components: int) -> Floats:
    inputs = len(covariance) - 1
    moves, gains = np.ones(inputs + 1), np.zeros(inputs)
    for column in range(inputs):
        moves[column] = covariance[column, column] > TINY
    rotations, _, loadings, _, _ = kernel_pls(covariance, 1.0, moves, inputs, components)
    for component in range(len(rotations)):
        for column in range(inputs):
            gains[column] += rotations[component, column] * loadings[component, 0] * moves[column]
    return gains


@jit
def _ridge(covariance: Floats, penalty: float) -> Floats:
    """Gaussian elimination, in place. The matrix is positive definite, so it needs no pivoting."""
    inputs = len(covariance) - 1
    for pivot in range(inputs):
        covariance[pivot, pivot] += penalty
        for row in range(pivot + 1, inputs):
            share = covariance[pivot, row] / covariance[pivot, pivot]
            for column in range(row, inputs + 1):
                covariance[row, column] -= share * covariance[pivot, column]
    gains = np.empty(inputs)
    for row in range(inputs - 1, -1, -1):
        left = covariance[row, inputs]
        for column in range(row + 1, inputs):
            left -= covariance[row, column] * gains[column]
        gains[row] = left / covariance[row, row]
    return gains
