"""Weights that follow recent lab results: of the members, and of the ways to update their biases."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from softsense.arrays import Floats, Ints

# For the members and for the updates: the share of a score that each result replaces, and the power of the
# score that a weight falls with. The updates differ less, so they need a longer memory and a sharper power.
MEMBERS, UPDATES = (0.03, 3), (0.015, 10)
FAR, LEAST_SCORE = 2.0, 1e-80


@dataclass(eq=False)
class Mixture:
    """Each update has a gain, a rate at which its `biases` fade, and a row of those, one for each member.

    A score is a recent mean squared error, of each member and then of each update. It starts at the `usual`
    one of the forward folds, where the weights are the `prior`. Where several samples are `awaited`
    at a time, each result counts so many times less, as it is old news by then. Of the biases, see `Bias`.
    """

    gains: Floats
    rates: Floats
    prior: Floats
    usual: Floats
    scores: Floats
    biases: Floats
    awaited: float
    sampled: int | None = None
    since_shift: int = 0

    @classmethod
    def of(
        cls, weights: Floats, errors: Floats, updates: list[tuple[float, float | None]], awaited: float
    ) -> Self:
        """`errors` are the forward ones, by member, update and sample."""
        by_update = np.mean(np.tensordot(weights, errors, 1) ** 2, axis=1) + LEAST_SCORE
        prior = (by_update / by_update.min()) ** -UPDATES[1]
        by_member = np.mean((prior / prior.sum() @ errors) ** 2, axis=1) + LEAST_SCORE
        gains, rates = np.array([(gain, 1 / fade if fade else 0.0) for gain, fade in updates]).T.copy()
        usual = np.append(by_member, by_update)
        return cls(
            gains, rates, np.append(weights, prior), usual, usual, np.zeros(errors.shape[1::-1]), awaited
        )

    def corrected(self, estimates: Floats, clock: Ints) -> tuple[Floats, Floats, Floats]:
        """The members' weights; by row, each one's estimate with its bias; and the blend's by each update."""
        members, updates = self._weights()
        left = self._left(clock[:, None])
        by_member = estimates + (left * updates) @ self.biases
        return members, by_member, (estimates @ members)[:, None] + left * (self.biases @ members)

    def learn_biases(self, sampled: int, errors: Floats, shift: bool) -> None:
        if self.sampled is None or sampled >= self.sampled:
            self.since_shift = 1 if shift else self.since_shift and self.since_shift + 1
            least = 1 / self.since_shift if self.since_shift and self.gains.any() else 0.0
            before = self.biases * self._left(np.array(sampled))[:, None]
            self.biases = before + np.maximum(self.gains, least)[:, None] * (errors - before)
            self.sampled = sampled

    def learn_scores(self, errors: Floats) -> None:
        """Of the members and then the updates, as `corrected` gave them."""
        # A result that all of them miss by far says little of which is best, and would drown all before it.
        squares, most = errors**2, FAR**2 * max(self.scores.min(), LEAST_SCORE)
        squares *= most / max(squares.min(), most)
        self.scores = self.scores + self._settings[0] / self.awaited * (squares - self.scores)

    def _left(self, clock: Ints) -> Floats:
        return np.exp(((clock if self.sampled is None else self.sampled) - clock) * self.rates)

    def _weights(self) -> tuple[Floats, Floats]:
        # Bounded, so that a run of perfect or wild estimates leaves numbers that can be raised to a power.
        weights = self.prior * np.minimum(self.scores / self.usual + 1e-12, 1e24) ** -self._settings[1]
        members, updates = weights[: -len(self.gains)], weights[-len(self.gains) :]
        return members / members.sum(), updates / updates.sum()

    @cached_property
    def _settings(self) -> Floats:
        """The share and the power, by score."""
        return np.repeat([MEMBERS, UPDATES], self.biases.shape[::-1], axis=0).T
