"""The second pass: the samples' cross-products, by validation block."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from softsense.data.archive.archive import Each
from softsense.data.lab import Samples, Ticks
from softsense.models.partitioned.walk import Walk
from softsense.models.regression import CrossProducts

# Partitions run in waves, so that their results never pile up beyond about this.
WAVE_BYTES, FEWEST_IN_A_WAVE = 2**26, 4
FIRST_SHARE, FEWEST_TO_TRAIN_ON = 0.4, 3


@dataclass(eq=False)
class Blocks:
    """`products` has an entry for each block with a usable sample."""

    products: dict[int, CrossProducts] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, walk: Walk, edges: Ticks, log_target: bool, each: Each) -> "Blocks":
        whole, partitions = cls(), walk.archive.partitions
        wave = max(WAVE_BYTES // (8 * len(walk.features.features) ** 2), FEWEST_IN_A_WAVE)
        task = partial(_sum_up, walk, edges, log_target)
        for start in range(0, len(partitions), wave):
            # Always in the order of time, so that even the rounding is the same wherever they ran.
            for part in each(task, partitions[start : start + wave], "Summing cross-products"):
                whole.left_out += part.left_out
                for block, products in part.products.items():
                    whole.add(block, products)
        return whole

    def add(self, block: int, products: CrossProducts) -> None:
        self.products[block] = self.products[block] + products if block in self.products else products

    def count(self, stop: int) -> int:
        """The samples in the blocks before `stop`."""
        return round(sum(products.weight for block, products in self.products.items() if block < stop))

    def before(self, stop: int) -> CrossProducts:
        first, *later = (self.products[block] for block in sorted(self.products) if block < stop)
        return sum(later, first)

    def tested(self, stop: int) -> list[int]:
        """The blocks before `stop` that have enough of a past to be tested on."""
        later = range(math.ceil(FIRST_SHARE * stop), stop)
        return [at for at in later if at in self.products and self.count(at) >= FEWEST_TO_TRAIN_ON]


def block_of(samples: Samples, edges: Ticks) -> np.ndarray:
    """By the time of the result, so that no block's model learns from one that was not in yet."""
    return edges.searchsorted(samples.usable_from)


def _sum_up(walk: Walk, edges: Ticks, log_target: bool, rows: range) -> Blocks:
    found = Blocks()
    for samples, X, left_out, _ in walk.chunks(rows):
        found.left_out += left_out
        blocks, y = block_of(samples, edges), samples.logarithms() if log_target else samples.values
        for block in np.unique(blocks).tolist():
            own = slice(None) if (blocks == block).all() else blocks == block
            found.add(block, CrossProducts.of(X[own], y[own]))
    return found
