"""The few inputs that together explain most: for each count, a search by adding, dropping and swapping."""

from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats, Ints
from softsense.models.search.bounds import Limits

# An input with less than this left of its variance, beside the chosen ones, is their twin.
TWIN = 1e-7
# Under bounds, so many tags are tried in each place, since the best one may have the wrong sign.
TRIED_UNDER_BOUNDS = 6
MOST_ROUNDS = 8


class Subset(NamedTuple):
    """`lacking` counts the bounds that it cannot meet, and `error` is the squared one that it leaves."""

    lacking: int
    error: float
    inputs: tuple[int, ...]


class Subsets:
    """Of the `covariance` of some inputs and last the target, under a ridge. `tags` are the inputs'."""

    def __init__(self, covariance: Floats, penalty: float, tags: Ints, limits: Limits | None) -> None:
        self._covariance, self._penalty, self._tags, self._limits = covariance, penalty, tags, limits
        self._extended: dict[tuple[int, ...], Subset] = {}

    def best(self, most: int) -> list[tuple[int, ...]]:
        """For 1 to `most` inputs, or as many as differ. Two that help only together are found going down."""
        found: list[Subset] = []
        for _ in range(min(most + 2, len(self._tags))):
            before = found[-1].inputs if found else ()
            if len((larger := self._with_one_more(before)).inputs) == len(before):
                break
            found.append(self._swapped(larger))
        for size in range(len(found) - 1, 0, -1):
            fewer = min(map(self._scored, _each_left_out(found[size].inputs)))
            found[size - 1] = min(found[size - 1], self._swapped(fewer))
        for size in range(1, min(most, len(found))):
            more = self._with_one_more(found[size - 1].inputs)
            if len(more.inputs) > size and more < found[size]:
                found[size] = self._swapped(more)
        return [subset.inputs for subset in found[:most]]

    def _swapped(self, subset: Subset) -> Subset:
        for _ in range(MOST_ROUNDS):
            other = min(map(self._with_one_more, _each_left_out(subset.inputs)))
            if other.inputs == subset.inputs or len(other.inputs) < len(subset.inputs) or other >= subset:
                break
            subset = other
        return subset

    def _with_one_more(self, inputs: tuple[int, ...]) -> Subset:
        if inputs not in self._extended:
            self._extended[inputs] = self._extend(inputs)
        return self._extended[inputs]

    def _extend(self, inputs: tuple[int, ...]) -> Subset:
        rows = self._covariance[list(inputs)]
        factor = np.linalg.inv(np.linalg.cholesky(self._lifted(inputs))) @ rows if inputs else rows
        left = self._covariance.diagonal() - np.einsum("ij,ij->j", factor, factor)
        agreement = self._covariance[-1, :-1] - factor[:, -1] @ factor[:, :-1]
        gains = np.where(left[:-1] > TWIN, agreement**2 / (np.abs(left[:-1]) + self._penalty), -1.0)
        gains[list(inputs)] = -1.0
        if gains.max() < 0:
            return self._scored(inputs)
        if self._limits is None:
            return Subset(0, float(left[-1] - gains.max()), tuple(sorted([*inputs, int(gains.argmax())])))
        ranked = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains >= 0)]
        leaders = ranked[np.sort(np.unique(self._tags[ranked], return_index=True)[1])]
        needed = np.asarray(self._limits.rows[(self._limits.low > 0) | (self._limits.high < 0)].any(axis=0))
        tried = [
            *leaders[:TRIED_UNDER_BOUNDS],
            *leaders[TRIED_UNDER_BOUNDS:][needed[leaders[TRIED_UNDER_BOUNDS:]]],
        ]
        return min(self._scored(tuple(sorted([*inputs, int(one)]))) for one in tried)

    def _scored(self, inputs: tuple[int, ...]) -> Subset:
        lifted, agreement = self._lifted(inputs), self._covariance[-1, list(inputs)]
        gains, lacking = np.linalg.solve(lifted, agreement).astype(float), 0
        if self._limits is not None:
            limits = self._limits.among(np.array(inputs, np.int64))
            gains = limits.nearest(gains[None], lifted)[0]
            lacking = int(limits.broken_by(gains).sum())
        return Subset(
            lacking, float(self._covariance[-1, -1] + gains @ (lifted @ gains - 2 * agreement)), inputs
        )

    def _lifted(self, inputs: tuple[int, ...]) -> Floats:
        own = self._covariance[list(inputs)][:, list(inputs)]
        return np.asarray(own + self._penalty * np.eye(len(inputs)))


def _each_left_out(inputs: tuple[int, ...]) -> list[tuple[int, ...]]:
    return [inputs[:at] + inputs[at + 1 :] for at in range(len(inputs))]
