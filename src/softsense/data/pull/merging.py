"""Records that were fetched again, set against those that are kept, so that each counts once."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from operator import add
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from softsense.arrays import Mask, Ticks
from softsense.data.pull.clock import Shape, unplaced, without
from softsense.data.reading.pulled import joined
from softsense.data.reading.signals import NO_TIME

# When a pull first met a lab result that an earlier pull would have met, had it been there.
NOTICED = "_noticed"
# When a pull found that a lab's record was no longer there in that form.
ENDED = "_ended"


@dataclass(frozen=True)
class Changes:
    """Counts of records. One that is `amended` has changed, but holds the same lab results."""

    new: int = 0
    corrected: int = 0
    withdrawn: int = 0
    amended: int = 0

    def __add__(self, other: "Changes") -> Self:
        return type(self)(*map(add, astuple(self), astuple(other)))

    def __bool__(self) -> bool:
        return self != Changes()


@dataclass(frozen=True)
class Answer:
    """What a source said of the time from `start` to `end`.

    A lab's answer is whole: what it lacks was withdrawn. A historian may only have forgotten it. `looks` are
    how far the last pull saw and the time of this one, if the last one asked for this period too.
    """

    start: int
    end: int
    lab: bool = False
    looks: tuple[int, int] | None = None


class Merged(NamedTuple):
    kept: pa.Table
    gone: pa.Table
    changes: Changes


def ticks_of(table: pa.Table, column: str | None) -> Ticks:
    if column not in table.column_names or not pa.types.is_timestamp(table[column].type):
        return np.full(len(table), NO_TIME)
    return np.asarray(table[column].cast(pa.int64()).fill_null(NO_TIME))


def merged(old: pa.Table, fresh: pa.Table, shape: Shape, answer: Answer) -> Merged:
    """In order of time. A record that has not changed stays as it was."""
    both = joined([old, fresh])
    ticks, is_old = ticks_of(both, shape.time), np.arange(len(both)) < len(old)
    if not len(old) and not answer.looks:
        return Merged(both.take(np.argsort(ticks, kind="stable")), old, Changes(new=len(both)))
    asked = (ticks >= answer.start) & (ticks < answer.end)
    places = _digests(both, [shape.time, *shape.keys])
    rows = _digests(both, without(both, NOTICED).column_names)
    # Two equal replicates are two records.
    rows += rows.groupby([rows, is_old]).cumcount().astype(np.uint64)
    same, met = _on_both_sides(rows, is_old), _on_both_sides(places, is_old)
    # Beside the period, a query gives only some of a stamp's records, such as a tag's last one.
    # And one that was unplaced may now have come with its true time.
    gone = is_old & ~same & ((asked | met) if answer.lab else (asked & (met | unplaced(both))))
    added = ~is_old & ~same & (answer.lab | asked | ~met)
    if answer.looks:
        both = _noticed(both, added, is_old, shape, *answer.looks)
    corrected = min(int((gone & met).sum()), int((added & met).sum()))
    changes = Changes(int(added.sum()) - corrected, corrected, int(gone.sum()) - corrected)
    kept = np.flatnonzero((is_old & ~gone) | added)
    kept = kept[np.argsort(ticks[kept], kind="stable")]
    return Merged(both.take(kept), old.filter(gone[is_old]), changes)


def ended(former: Sequence[pa.Table], gone: pa.Table, shape: Shape, now: int) -> pa.Table:
    """The `former` records with those just gone, which a pull that was killed may have added already."""
    both = joined([*former, gone.append_column(ENDED, pa.array([now] * len(gone), gone[shape.time].type))])
    is_old = np.arange(len(both)) < len(both) - len(gone)
    again = _on_both_sides(_digests(both, without(both, ENDED).column_names), is_old)
    return both.filter(~(is_old & again))


def _noticed(both: pa.Table, added: Mask, is_old: Mask, shape: Shape, before: int, now: int) -> pa.Table:
    """A result time is believed if it is new, and the last pull does not belie it."""
    stated = _digests(both, [shape.time, *shape.keys, *filter(None, [shape.known])])
    believed = (ticks_of(both, shape.known) >= before) & ~_on_both_sides(stated, is_old)
    late = added & ~believed & (ticks_of(both, shape.time) < before)
    if not late.any():
        return both
    noticed = np.where(late, now, ticks_of(both, NOTICED))
    stamps = pa.array(noticed, both[shape.time].type, noticed == NO_TIME)
    return without(both, NOTICED).append_column(NOTICED, stamps)


def _digests(table: pa.Table, columns: Sequence[str]) -> pd.Series:
    frame = table.select([name for name in columns if name in table.column_names]).to_pandas()
    return pd.util.hash_pandas_object(frame, index=False)


def _on_both_sides(digests: pd.Series, is_old: Mask) -> Mask:
    return np.where(is_old, digests.isin(digests[~is_old]), digests.isin(digests[is_old]))
