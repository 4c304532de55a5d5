"""Which of a changed record's results are new. A status or a neighbouring cell may be all that changed."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from softsense.arrays import Ticks
from softsense.data.pull.clock import NAME, Shape, without
from softsense.data.pull.merging import ENDED, NOTICED, ticks_of
from softsense.data.reading import Reading, ReadOptions, pulled, read_lab
from softsense.data.reading.signals import NO_TIME
from softsense.data.reading.sources import Source
from softsense.data.spans import ticks
from softsense.errors import InputError

_ROW = "_row"
Result = tuple[str, int, float, str]


@dataclass(frozen=True, eq=False)
class Versions:
    """The records, present and then former: the `results` in each, and when it was noticed and ended.

    `places` has the record and the tag of each result that stands.
    """

    results: dict[int, list[Result]]
    noticed: Ticks
    ended: Ticks
    places: list[tuple[int, str]]

    @classmethod
    def of(
        cls,
        records: pa.Table,
        former: list[pa.Table],
        reading: Reading,
        shape: Shape,
        options: ReadOptions,
        earlier: ReadOptions,
    ) -> Self:
        """All are read as the records were for `reading`, so the reader says what is the same result."""
        standing = every = _by_record(records, shape, options, earlier)
        both = pulled.joined([records, *former])
        if former:
            # A remark must not be taken for a key because it tells two versions apart.
            columns = reading.report.files[0].columns
            unused = [own.name for own in columns if own.role == "unused" and own.name != shape.known]
            used = options.model_copy(update={"unused_column": tuple(unused)})
            with suppress(InputError):
                every = _by_record(both, shape, used, earlier)
        results = defaultdict(list)
        for row, result in every:
            results[row].append(result)
        places = [(row, result[0]) for row, result in standing]
        return cls(dict(results), ticks_of(both, NOTICED), ticks_of(both, ENDED), places)

    def first_noticed(self) -> Ticks:
        """Of each result that stands. One that its record's last version had too is as old as that."""
        handed: dict[tuple[Result, int], list[int]] = defaultdict(list)
        since = {}
        for row in sorted(self.results, key=lambda row: (self.ended[row] == NO_TIME, self.ended[row], row)):
            for result in self.results[row]:
                older = handed[result, self.noticed[row]]
                since[row, result[0]] = noticed = older.pop(0) if older else self.noticed[row]
                if self.ended[row] != NO_TIME:
                    handed[result, self.ended[row]].append(noticed)
        return np.array([since.get(place, self.noticed[place[0]]) for place in self.places], np.int64)

    def amended(self, now: int) -> int:
        """How many records the pull of that time replaced by one with the same results."""
        old, new = (
            Counter(tuple(sorted(own)) for row, own in self.results.items() if chosen[row])
            for chosen in (self.ended == now, (self.noticed == now) & (self.ended == NO_TIME))
        )
        return (old & new).total()


def _by_record(
    records: pa.Table, shape: Shape, options: ReadOptions, earlier: ReadOptions
) -> list[tuple[int, Result]]:
    """Only its result time follows a value through the reader, so that carries the record's number."""
    numbered = pa.array(ticks_of(records, shape.time) + np.arange(len(records)), records[shape.time].type)
    table = without(records, shape.known, NOTICED, ENDED).append_column(_ROW, numbered)
    options = options.model_copy(update={"result_time_column": _ROW})
    found = read_lab(Source.of(NAME, table), options, earlier=earlier).results
    sampled, known = (ticks(pd.Index(found[name])) for name in ("sampled", "known"))
    results = zip(found["tag"], sampled.tolist(), found["value"], found["limit"], strict=True)
    return list(zip((known - sampled).tolist(), results, strict=True))
