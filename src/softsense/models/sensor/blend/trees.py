"""Extremely randomised trees (Geurts and others), grown by scikit-learn and kept as plain arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from softsense.arrays import Floats, Ints, evenly
from softsense.jit import jit
from softsense.models.sensor.blend.members import Fixed

TREES, TREES_IN_A_TRIAL = 80, 16
MOST_SAMPLES, MOST_TRIED_AT_A_SPLIT = 2000, 25
LEAF = -1


@dataclass(eq=False, kw_only=True)
class Trees(Fixed):
    """The mean of trees on the `near` inputs and, after those, on the linear model's estimate.

    With a `last_lab` among the inputs, that estimate and the trees' own are changes since that result.
    The nodes of all the trees are in one list. One that is no leaf sends a row to the next node if its input
    is at most its value, and otherwise to its node `above`. A leaf's value is its estimate.
    """

    bent_by: ClassVar[str] = "an ensemble of trees"

    near: Ints
    last_lab: int | None
    roots: Ints
    reads: Ints
    above: Ints
    values: Floats

    @classmethod
    def guided_by(
        cls, linear: Fixed, near: Ints, last_lab: int | None, scaled: Floats, target: Floats, rough: bool
    ) -> Self:
        from sklearn.tree import ExtraTreeRegressor

        none = np.empty(0, np.int64)
        trees = cls(
            **vars(linear),
            near=near,
            last_lab=last_lab,
            roots=none,
            reads=none,
            above=none,
            values=target[:0],
        )
        kept = evenly(len(target), MOST_SAMPLES)
        inputs, start = trees._inputs(scaled[kept])
        # Offered several times, the linear estimate is among the inputs tried at most splits.
        offered = np.append(np.arange(len(near)), np.full(max(len(near) // 6, 1), len(near)))
        # Rounded, so that a last digit cannot decide between splits that are equally good.
        X, y = np.asfortranarray(inputs[:, offered], np.float32), (target[kept] - start).astype(np.float32)
        unit = float(np.abs(y).max()) or 1.0
        settings = {
            "min_samples_leaf": 2 + len(y) // 400,
            "max_features": min(max(len(offered) // 3, 3), len(offered), MOST_TRIED_AT_A_SPLIT),
            "random_state": np.random.RandomState(0),
        }
        grown = [
            ExtraTreeRegressor(**settings).fit(X, y / unit, check_input=False).tree_
            for _ in range(TREES_IN_A_TRIAL if rough else TREES)
        ]
        trees.roots = np.cumsum([0, *(tree.node_count for tree in grown[:-1])])
        reads = np.concatenate([tree.feature for tree in grown])
        trees.reads = np.where(reads < 0, LEAF, offered[np.maximum(reads, 0)])
        trees.above = np.concatenate(
            [t.children_right + at for t, at in zip(grown, trees.roots, strict=True)]
        )
        trees.values = np.concatenate(
            [np.where(tree.feature < 0, tree.value[:, 0, 0] * unit, tree.threshold) for tree in grown]
        )
        return trees

    @cached_property
    def _guide_unit(self) -> float:
        return float(np.linalg.norm(self.gains)) or 1.0

    def _bent(self) -> Ints:
        return self.near

    def _inputs(self, scaled: Floats) -> tuple[Floats, Floats]:
        """What the trees read, and what their estimate is added to."""
        start, at = np.full(len(scaled), self.level), self.last_lab
        if at is not None and self.factors[at]:
            start = scaled[:, at] / self.factors[at] + self.centre[at]
        guide = (super()._transformed(scaled) - start) / self._guide_unit
        return np.concatenate([scaled.take(self.near, 1), guide[:, None]], 1), start

    def _transformed(self, scaled: Floats) -> Floats:
        inputs, start = self._inputs(scaled)
        return start + _mean_of_trees(inputs, self.roots, self.reads, self.above, self.values)


@jit
def _mean_of_trees(inputs: Floats, roots: Ints, reads: Ints, above: Ints, values: Floats) -> Floats:
    found = np.zeros(len(inputs))
    for root in roots:
        for row in range(len(inputs)):
            node = root
            while reads[node] != LEAF:
                node = node + 1 if inputs[row, reads[node]] <= values[node] else above[node]
            found[row] += values[node] / len(roots)
    for row in range(len(inputs)):
        # The linear estimate is blank if any input is.
        if np.isnan(inputs[row, -1]):
            found[row] = np.nan
    return found
