"""A history's tags at evenly spread rows and at its samples: enough to tell the plant's states apart."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Literal, Self

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Rows, Ticks
from softsense.data.cleaning.rules import Condition
from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.spans import length, ticks, within
from softsense.data.tags import numbers
from softsense.errors import InputError

Periods = tuple[tuple[int, int], ...]

# These bound the memory. A state that fills 1% of the time still has 20 rows.
MOST_CELLS, FEWEST_ROWS, MOST_ROWS, MOST_SAMPLES = 2**19, 2000, 20_000, 2000
# A state that is sampled at less than this share of the usual rate has only stray samples.
STRAY_RATE = 0.25
# The samples' range is that of their middle 80%, which strays do not reach. A row is unlike them if its tags
# lie beyond a margin of one such range by this many more, in all.
UNLIKE = 2.0
FEWEST_SAMPLES = 10
SIDES: dict[Literal["<", ">"], int] = {"<": 1, ">": -1}


@dataclass(frozen=True, eq=False)
class Survey:
    """`values` is by row and tag. `results` are the target's, each with the place of its row in `places`.

    A result is `new` unless it repeats the one before, as a held column does. `sampled` has the tags
    at the new ones.
    """

    tags: list[str]
    clock: Ticks
    spacing: int
    values: Floats
    results: Floats
    places: Rows
    new: Mask
    sampled: Floats

    @classmethod
    def of(cls, history: History, tags: list[str], samples: Samples, excluded: Periods) -> Self:
        clock = ticks(history.excerpt([]).index)
        included = np.flatnonzero(~within(clock, excluded))
        every = _every(len(included), min(max(MOST_CELLS // len(tags), FEWEST_ROWS), MOST_ROWS))
        rows, spacing = included[::every], every * length(history.step)
        at = clock.searchsorted(samples.sampled, side="right") - 1
        places = rows.searchsorted(at, side="right") - 1
        paired = places >= 0
        paired[paired] = samples.sampled[paired] - clock[rows[places[paired]]] <= 2 * spacing
        new = (np.diff(samples.values, prepend=np.nan) != 0)[paired]
        at = at[paired][new][:: _every(int(new.sum()), MOST_SAMPLES)]
        columns = history.by_tag(partial(_picked, np.concatenate([rows, at])), tags)
        values, sampled = np.split(np.column_stack(list(columns.values())), [len(rows)])
        return cls(tags, clock[rows], spacing, values, samples.values[paired], places[paired], new, sampled)

    def unsampled(self, rows: Mask) -> bool:
        """Whether these rows have no samples but strays."""
        inside = int(rows[self.places[self.new]].sum())
        return bool(inside * (~rows).sum() <= STRAY_RATE * (self.new.sum() - inside) * rows.sum())

    def unlike_samples(self, tags: list[str]) -> Mask:
        """The rows in which some of these tags are far out, on a side that has only stray samples."""
        excess = np.zeros(len(self.clock))
        for at in map(self.tags.index, tags):
            seen = self.sampled[np.isfinite(self.sampled[:, at]), at]
            low, high = np.quantile(seen, [0.1, 0.9]) if len(seen) >= FEWEST_SAMPLES else (0, 0)
            for beyond in (low - self.values[:, at], self.values[:, at] - high) if high > low else ():
                far = beyond > high - low
                if far.any() and self.unsampled(far):
                    excess[far] += beyond[far] / (high - low) - 1
        return excess > UNLIKE

    def parting(self, rows: Mask, running: Mask, tags: list[str]) -> Condition | None:
        """A condition on the tag that sets nearly all of these rows most clearly apart from the `running`."""
        found, widest = None, 0.0
        for tag, (side, sign) in product(tags, SIDES.items()):
            values = sign * self.values[:, self.tags.index(tag)]
            own, usual = (values[chosen & np.isfinite(values)] for chosen in (rows, running))
            if len(own) < rows.sum() / 2 or not len(usual):
                continue
            edge, (low, high) = np.quantile(own, 0.9), np.quantile(usual, [0.01, 0.99])
            if high > low and (gap := (low - edge) / (high - low)) > widest:
                limit = round(sign * float(low + edge) / 2, 1 - int(np.floor(np.log10(low - edge))))
                found, widest = Condition(tag=tag, side=side, limit=limit), gap
        return found

    def periods(self, rows: Mask) -> Periods:
        """The time that these rows stand for. None reaches across a gap, of which nothing is known."""
        times, reach = self.clock[rows], self.spacing - 1
        parts = np.split(times, np.flatnonzero(np.diff(times) > self.spacing) + 1)
        return tuple((int(part[0]) - reach, int(part[-1]) + reach) for part in parts if len(part))


def stretches(rows: Mask) -> list[slice]:
    """Each unbroken stretch of these rows."""
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def _every(count: int, most: int) -> int:
    return max(-(-count // most), 1)


def _picked(rows: Rows, tag: pd.Series) -> Floats:
    try:
        values = numbers(tag)[rows]
    except InputError:  # Text is no witness. If it is an input, the screening refuses it.
        return np.full(len(rows), np.nan)
    return np.where(np.isfinite(values), values, np.nan)
