"""One round of the fit: the physics as a straight line in its unknowns, and PLS on what that leaves."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from softsense.arrays import Floats, Mask, Rows
from softsense.models.regression import PLS, FoldProducts

MOST_FOLDS = 10


@dataclass(frozen=True, eq=False)
class Linearised:
    """By reading: its `run`, its error against the physics, its scaled inputs and its weight.

    `slopes` holds the physics' response to each unknown: every run's start, then the fitted fields.
    `anchors` are further equations, ``anchors @ step = anchor_errors``, weighted like a reading.
    """

    run: Rows
    errors: Floats
    inputs: Floats
    weights: Floats
    slopes: Floats
    anchors: Floats
    anchor_errors: Floats

    def only(self, kept: Mask) -> Self:
        by_reading = (self.errors, self.inputs, self.weights, self.slopes)
        errors, inputs, weights, slopes = (array[kept] for array in by_reading)
        # An anchor holds the mean start of the runs that remain.
        anchors = self.anchors * slopes.any(axis=0)
        return type(self)(self.run[kept], errors, inputs, weights, slopes, anchors, self.anchor_errors)

    def solve(self, components: Sequence[int]) -> list[tuple[Floats, Floats]]:
        """For each number of components, the PLS gains and the step in the unknowns."""
        absorbed, left = self._separate()
        gains = [_pls_gains(left[:, :-1], left[:, -1], count) for count in components]
        return [(found, absorbed[:, -1] - absorbed[:, :-1] @ found) for found in gains]

    def rmse_leaving_out_runs(self, most: int) -> Floats:
        """From 0 components up: the error over runs that gave the model nothing but their own start.

        All of a run's readings set that start. With only two, their noise would decide between the counts.
        """
        runs = int(self.run.max()) + 1
        folds = min(runs, MOST_FOLDS)
        squares, freedom = np.zeros(most + 1), 0
        for fold in range(folds):
            solutions = self.only(self.run % folds != fold).solve(range(most + 1))
            left = np.column_stack([self.errors - self.inputs @ g - self.slopes @ s for g, s in solutions])
            for run in range(fold, runs, folds):
                own = np.flatnonzero((self.run == run) & (self.weights > 0.5))
                response = self.slopes[own, run, None]
                squares += ((left[own] - response @ np.linalg.lstsq(response, left[own])[0]) ** 2).sum(axis=0)
                freedom += max(len(own) - 1, 0)
        return np.sqrt(squares / max(freedom, 1))

    def rmse_leaving_out_readings(self, most: int) -> Floats:
        """From 0 components up. The starts have seen the left-out reading, so this flatters the model."""
        sound = self.only(self.weights > 0.5)
        left = sound._separate()[1][: len(sound.run)]
        everyone = np.arange(len(left))
        folds = [(np.delete(everyone, row), everyone[row : row + 1]) for row in everyone]
        mse = FoldProducts(left[:, :-1], left[:, -1], folds, scale=False).pls_errors(most).mse
        return np.sqrt([np.mean(left[:, -1] ** 2), *mse])

    def _separate(self) -> tuple[Floats, Floats]:
        """What the unknowns can mimic of each input and of the error, and what they cannot.

        PLS sees only the second part. Otherwise it and the starts hand any difference between runs back
        and forth, and take hundreds of rounds to settle.
        """
        root = np.sqrt(self.weights)[:, None]
        design = np.vstack([self.slopes * root, self.anchors])
        anchored = np.column_stack([np.zeros((len(self.anchors), self.inputs.shape[1])), self.anchor_errors])
        targets = np.vstack([np.column_stack([self.inputs, self.errors]) * root, anchored])
        size = np.linalg.norm(design, axis=0)
        size[size == 0] = 1
        absorbed = np.linalg.lstsq(design / size, targets, rcond=1e-8)[0] / size[:, None]
        left = targets - design @ absorbed
        left[:, :-1] *= left[:, :-1].std(axis=0) > 1e-6  # Rounding must not pass for an input.
        return absorbed, left


def _pls_gains(inputs: Floats, errors: Floats, components: int) -> Floats:
    if not components or not inputs.any():
        return np.zeros(inputs.shape[1])
    with warnings.catch_warnings():
        # Trying more components than the inputs have directions is part of the search.
        warnings.filterwarnings("ignore", "n_components=.* is capped|An output is constant")
        return PLS(components, scale=False).fit(inputs, errors).coef_
