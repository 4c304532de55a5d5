"""Putting rows in order of time, one row to a stamp."""

from dataclasses import replace

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Rows
from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import Block, Signal, as_index

_OUTCOMES = {
    "first": "the first value was kept",
    "last": "the last value was kept",
    "mean": "their mean was kept",
    "spread": "they were spread evenly up to the next stamp",
}


def oldest_first(block: Block, ledger: Ledger) -> Block:
    """Turns a file that runs backwards, so that "first" means the same in either direction."""
    later, earlier = block.ticks[1:] > block.ticks[:-1], block.ticks[1:] < block.ticks[:-1]
    if np.count_nonzero(earlier) <= np.count_nonzero(later):
        return block
    ledger.assume("rows run newest first")
    return block[np.arange(len(block.ticks))[::-1]]


class Merger:
    """Applies the rule for duplicates to block after block, then reports once."""

    def __init__(self, files: list[Ledger], whole: Ledger) -> None:
        self.files, self.whole = files, whole
        self.rule = whole.options.duplicates or "first"
        self.conflicts: dict[int, list[pd.Index]] = {}

    def merge(self, block: Block, count_rows: bool = True) -> Block:
        if (block.ticks[1:] > block.ticks[:-1]).all():
            return block
        block = block[np.argsort(block.ticks, kind="stable")]
        opens = np.append(True, block.ticks[1:] != block.ticks[:-1])
        if opens.all():
            return block
        starts, stamp = np.flatnonzero(opens), np.cumsum(opens) - 1
        merged, differs = {}, np.zeros(len(opens), bool)
        for tag, signal in block.signals.items():
            first = signal[_pick(signal, starts, last=False)]
            differs |= ~np.isnan(signal.values) & (signal.values != first.values[stamp])
            merged[tag] = signal[_pick(signal, starts, last=True)] if self.rule == "last" else first
            if self.rule == "mean" and tag not in self.whole.states:
                merged[tag].values = _means(signal, first, starts, stamp)
        self._note(block, differs)
        if self.rule == "spread" and differs.any() and block.kind in ("naive", "utc"):
            return self._spread(block, starts, stamp)
        if count_rows:
            self._count(block, ~opens & ~differs, "duplicate")
            self._count(block, differs, "same stamp, other values")
        return replace(block, ticks=block.ticks[starts], signals=merged, origin=block.origins()[starts])

    def report(self) -> None:
        for origin, parts in self.conflicts.items():
            stamps = parts[0].append(parts[1:])
            self.files[origin].warn(
                f"{len(stamps)} rows share a stamp with a row of other values, first at {stamps.min()}, and "
                f"{_OUTCOMES[self.rule]}. Choose with --duplicates first, last, mean, spread or refuse."
                + _clock_change_hint(stamps)
            )
            self.whole.found["duplicates"] = self.rule

    def _note(self, block: Block, differs: Mask) -> None:
        for origin in np.unique(block.origins()[differs]).tolist():
            stamps = as_index(block.ticks[differs & (block.origins() == origin)], block.kind)
            if self.rule == "refuse":
                raise self.files[origin].refusal(
                    f"the stamp {stamps[0]} occurs again with other values. Remove one of the rows, "
                    f"or give --duplicates first, last, mean or spread.{_clock_change_hint(stamps)}"
                )
            self.conflicts.setdefault(origin, []).append(stamps)

    def _count(self, block: Block, rows: Mask, reason: str) -> None:
        for origin, count in enumerate(np.bincount(block.origins()[rows])):
            self.files[origin].put_aside(reason, count)

    def _spread(self, block: Block, starts: Rows, stamp: Rows) -> Block:
        """For exports that dropped the minutes or seconds from their stamps."""
        gaps = np.diff(block.ticks[starts])
        sizes = np.diff(starts, append=len(stamp))
        usual = int(np.quantile(gaps, 0.5, method="lower")) if len(gaps) else 0
        steps = np.minimum(np.append(gaps, usual), usual) // sizes
        if not steps.all():
            raise self.whole.refusal("the stamps leave no room for --duplicates spread. Choose another rule.")
        return replace(block, ticks=block.ticks + (np.arange(len(stamp)) - starts[stamp]) * steps[stamp])


def _pick(signal: Signal, starts: Rows, last: bool) -> Rows:
    """Each stamp's first or last row that has a value; failing that, one that says why not."""
    count = len(signal.values)
    rank = np.isnan(signal.values).astype(np.intp) + signal.blank()
    order = np.arange(count)[::-1] if last else np.arange(count)
    best = np.minimum.reduceat(rank * count + order, starts) % count
    return np.asarray(count - 1 - best if last else best)


def _means(signal: Signal, first: Signal, starts: Rows, stamp: Rows) -> Floats:
    # Offsets from the first value, so that equal rows give that value exactly.
    offsets = signal.values - first.values[stamp]
    counts = np.add.reduceat(~np.isnan(offsets), starts, dtype=np.intp)
    return np.asarray(first.values + np.add.reduceat(np.nan_to_num(offsets), starts) / np.maximum(counts, 1))


def _clock_change_hint(stamps: pd.Index) -> str:
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.tz is not None:
        return ""
    at_change = (stamps.day_of_week == 6) & (stamps.hour < 4) & stamps.month.isin([3, 4, 10, 11])
    return (
        " If the clocks went back then, give --timezone to keep both hours." if at_change.mean() > 0.5 else ""
    )
