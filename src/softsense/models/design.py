"""The fitting matrix: features at the lab's sample times, beside the results."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Rows
from softsense.data.account import Account
from softsense.data.history import History
from softsense.data.lab import Samples, first_rows, joined, paired_rows, window_means
from softsense.data.spans import EARLIEST, LATEST, in_ticks
from softsense.errors import InputError
from softsense.features.definition import FeatureSet
from softsense.features.stream import FeatureRows
from softsense.features.walk import walk
from softsense.models.regression.folds import forward_folds

FEWEST_SAMPLES = 10


@dataclass(frozen=True, eq=False)
class Design:
    features: FeatureSet
    X: Floats
    samples: Samples

    def check_size(self) -> None:
        if len(self.samples) >= FEWEST_SAMPLES:
            return
        reasons = "".join(
            f"; {count} left out: {reason}" for reason, count in self.samples.left_out.items() if count
        )
        raise InputError(
            f"Too few lab samples of {self.samples.target!r} to fit on: {len(self.samples)}, and at least "
            f"{FEWEST_SAMPLES} are needed{reasons}. Give more samples, or history that covers them."
        )

    def without(self, unwanted: Mask, reason: str) -> "Design":
        return Design(self.features, self.X[~unwanted], self.samples.without(unwanted, reason))

    def folds(self) -> list[tuple[Rows, Rows]]:
        """Forward folds. The gap keeps out results not yet in, and lagged rows shared with the test."""
        delay = int(np.quantile(self.samples.usable_from - self.samples.sampled, 0.95))
        span = int(np.ptp(self.samples.sampled))
        gap = max(delay - 1, min(self.features.reach + self.samples.window, span // 10))
        try:
            return forward_folds(self.samples.sampled, gap=gap)
        except InputError as error:
            raise InputError(
                f"Too few lab samples of {self.samples.target!r} to validate on: few results are in before "
                "the last sample is taken. Give a longer period, or check the lab delay."
            ) from error

    def notes(self, account: Account | None = None) -> list[str]:
        """Give an `account` if there are more results than those that were offered to this design."""
        account = account or Account.of(len(self.samples), self.samples.left_out)
        moves = dict.fromkeys(self.features.tags, False)
        for feature, spread in zip(self.features.features, np.ptp(self.X, axis=0), strict=True):
            moves[feature.tag] |= bool(spread > 0) or feature.kind == "age"
        notes = [*self.samples.notes]
        if account.left_out:
            notes.append(account.statement(self.samples.target))
        notes += [f"Tag {tag!r} is constant, so it has no effect." for tag in moves if not moves[tag]]
        if np.ptp(self.samples.values) == 0:
            notes.append(f"Target {self.samples.target!r} is constant, so the sensor only repeats it.")
        return notes


def build_design(
    features: FeatureSet, history: History | pd.DataFrame, samples: Samples, most_missing: float = 0
) -> Design:
    """A sample is kept, with blanks, if at most the share `most_missing` of its features is missing."""
    history = History.of(history)
    shares = [samples.between(*times) for times in pairwise([EARLIEST, *history.cuts.tolist(), LATEST])]
    task = partial(_partition_design, features, history, most_missing)
    return _gathered(features, samples, history.each(task, list(filter(len, shares)), "Building features"))


def design_chunks(
    features: FeatureSet, history: History, most_missing: float, samples: Samples
) -> Iterator[Design]:
    """The design of one partition's samples, a few thousand rows of the history at a time."""
    last = paired_rows(samples, history, reach=in_ticks(features.max_gap, features.step))
    paired = samples.without(last < 0, "no history at the sample time")
    yield Design(features, np.empty((0, len(features.features))), paired[:0])
    samples, last = samples[last >= 0], last[last >= 0]
    if not len(samples):
        return
    first = first_rows(samples, history, last)
    rows = range(next(part.start for part in history.partitions if first[0] < part.stop), last[-1] + 1)
    first, last = first - rows.start, last - rows.start
    wanted = np.zeros(len(rows), np.bool_)
    if samples.window:
        chunks = walk(history, features, rows, ~wanted)
        means = window_means((np.where(c.warmup[:, None], np.nan, c.values) for c in chunks), first, last)
    wanted[last] = True
    places = (np.cumsum(wanted) - 1)[last]
    for chunk in walk(history, features, rows, wanted):
        own = slice(*places.searchsorted([0, len(chunk)]))
        built, places = chunk[places[own]], places - len(chunk)
        yield _usable(
            Design(features, means[own] if samples.window else built.values, samples[own]),
            built,
            most_missing,
        )


def _usable(design: Design, built: FeatureRows, most_missing: float) -> Design:
    incomplete = np.isnan(design.X).mean(axis=1) > most_missing
    usable = ~incomplete & ~built.warmup
    reasons = {
        "too early in a run for the lags and filters": built.warmup & ~built.down,
        "the plant was down": built.down,
        "an input is missing": incomplete & ~built.warmup & ~built.down,
    }
    samples = replace(
        design.samples[usable], left_out={why: int(rows.sum()) for why, rows in reasons.items()}
    )
    return Design(design.features, design.X[usable], samples)


def _partition_design(
    features: FeatureSet, history: History, most_missing: float, samples: Samples
) -> Design:
    return _gathered(features, samples, design_chunks(features, history, most_missing, samples))


def _gathered(features: FeatureSet, samples: Samples, parts: Iterable[Design]) -> Design:
    """The parts go straight into their place, so that the matrix is never held twice."""
    X, kept, filled = np.empty((len(samples), len(features.features))), [samples[:0]], 0
    for part in parts:
        X[filled : filled + len(part.X)] = part.X
        kept.append(part.samples)
        filled += len(part.X)
    return Design(features, X[:filled], joined(kept))
