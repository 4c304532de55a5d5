"""Asking a source for a period, in windows that grow and shrink to keep the memory bounded."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from softsense.data.pull import store as stored
from softsense.data.pull.clock import Timed, placed, timed, unplaced
from softsense.data.pull.link import Link
from softsense.data.pull.merging import Answer, Changes, ticks_of
from softsense.data.pull.request import WIDEST_OFFSET, Request
from softsense.data.pull.source import Connection, Source
from softsense.data.pull.store import Store
from softsense.data.reading.pulled import joined
from softsense.data.reading.signals import NO_TIME
from softsense.data.spans import EARLIEST
from softsense.data.stamps.clock import SECOND
from softsense.errors import InputError
from softsense.progress import advance

# Each is a multiple of the one before, so windows end at round times, as a query that aggregates needs.
WINDOWS = [
    SECOND * s for s in (10, 60, 300, 900, 3600, 3 * 3600, 12 * 3600, *(86_400 * 4**n for n in range(5)))
]
FIRST_WINDOW = WINDOWS.index(86_400 * SECOND)
GROWTH = 4
_HOUR = 3600 * SECOND


class _TooMany(Exception):
    pass


@dataclass
class Fetcher:
    """`timeless` has each record that was left out for want of a time, once, with its reason."""

    source: Source
    link: Link
    store: Store
    request: Request
    changes: Changes = field(default_factory=Changes)
    timeless: set[tuple[str, int]] = field(default_factory=set)
    misplaced: int = 0
    _rung: int = FIRST_WINDOW

    @property
    def until(self) -> int:
        shape = self.store.manifest.shape
        return self.request.until(shape.zoned if shape else bool(self.store.manifest.read.timezone))

    def fetch(self, start: int, end: int, looks: tuple[int, int] | None = None) -> Iterator[int]:
        """Stores the period's records, and yields how far it has come after each window."""
        whole, ahead = end - start, list[pa.Table]()
        while start < min(end, self.until):
            lab, stop = bool(self.store.manifest.lab), min(end, self.until)
            if not lab:
                length = self.source.window.value if self.source.window else WINDOWS[self._rung]
                stop = min(stop, (start // length + 1) * length)
            try:
                found = self.link.ask(partial(self._window, start, stop))
            except _TooMany:
                self._rung -= 1
                continue
            if found and self._learn(found) != lab:
                continue
            ahead = self._keep(found, ahead, Answer(start, stop, lab, looks if lab else None))
            advance((stop - start) / whole)
            yield (start := stop)

    def seed(self, start: int) -> None:
        """The values in force at the start, of tags that are stored on change."""
        found = self.link.ask(
            lambda source: self._collected(source.last_before(_time(start)), EARLIEST, start)
        )
        if found and not self._learn(found):
            before = np.flatnonzero((found.ticks != NO_TIME) & (found.ticks < start))
            seeds = found.table.take(before[np.argsort(found.ticks[before], kind="stable")])
            self.timeless.update(found.doubtful(unplaced(found.table) & (found.ticks < start)))
            self.store.spoil(EARLIEST)
            stored.write_part(seeds, self.store.seeds)

    def _window(self, start: int, end: int, connection: Connection) -> Timed | None:
        batches = connection.records(_time(start), _time(end))
        if self.store.manifest.lab:
            # A lab's query may choose by the time of the result, whenever the sample was taken.
            return self._collected(batches, EARLIEST, self.until)
        most = 3 * stored.PART_CELLS if self._rung and not self.source.window else None
        return self._collected(batches, start, end, most)

    def _collected(
        self, batches: Iterator[pa.Table], start: int, end: int, most: int | None = None
    ) -> Timed | None:
        """The times are read again once all are in, since the hour that repeats is told by their order."""
        manifest, near, cells = self.store.manifest, [], 0
        try:
            for batch in filter(len, batches):
                ticks = timed(batch, manifest.read, manifest.shape).ticks
                close = (ticks >= start - WIDEST_OFFSET) & (ticks < end + WIDEST_OFFSET)
                near.append(batch.filter(close | (ticks == NO_TIME)))
                cells += int(((ticks >= start) & (ticks < end)).sum()) * batch.num_columns
                if most and cells > most:
                    raise _TooMany
        finally:
            getattr(batches, "close", lambda: None)()
        if most and cells * GROWTH <= stored.PART_CELLS and end % WINDOWS[self._rung] == 0:
            self._rung = min(self._rung + 1, len(WINDOWS) - 1)
        return timed(joined(near), manifest.read, manifest.shape) if any(map(len, near)) else None

    def _learn(self, found: Timed) -> bool:
        """Notes what the columns are, and says whether they are a lab's."""
        manifest, shape = self.store.manifest, found.shape
        if (found.ticks != NO_TIME).any():
            self.request.check(shape.zoned)
            if manifest.shape and (change := found.departure_from(manifest.shape)):
                raise InputError(
                    f"The source's {change}, unlike the records in {self.store.folder}. Put the source back "
                    "as it was, or pull into a new folder."
                )
            if manifest.shape and not (shape.known and not manifest.shape.known):
                shape = manifest.shape
            self.store.note(shape=shape, lab=shape.is_lab if manifest.lab is None else manifest.lab)
        return bool(self.store.manifest.lab)

    def _keep(self, found: Timed | None, ahead: list[pa.Table], answer: Answer) -> list[pa.Table]:
        """Records beside the window fill gaps, should the query draw its bounds otherwise than asked.

        Those that lie `ahead` wait for their own window.
        """
        store = self.store
        table = self._usable(found, answer) if found else pa.table({})
        if not store.manifest.shape or not (found or ahead or answer.lab):
            return []
        self.changes += store.put(self._between(table, answer.start, answer.end, answer.lab), answer)
        if answer.lab:
            return []
        # Beside its window a record comes without the rest of its hour, so it is no loss if it is unplaced.
        table = placed(table)
        beside = [self._between(table, EARLIEST, answer.start)]
        beside += [self._between(waiting, answer.start, answer.end) for waiting in ahead]
        for records in filter(len, beside):
            filled = store.put(records, Answer(answer.end, answer.end))
            self.changes += filled
            # A query may take a window's end in place of its start.
            if filled and (ticks_of(records, store.shape.time) != answer.start).any():
                self.misplaced += filled.new
        return [*filter(len, (self._between(own, answer.end, self.until) for own in (*ahead, table)))]

    def _usable(self, found: Timed, answer: Answer) -> pa.Table:
        """Notes the window's losses. A lab has no hold to end, so its unplaced records are just left out."""
        table, ticks, time = found.table, found.ticks, found.shape.time
        if answer.start == self.store.manifest.start and (unsure := unplaced(table)).any():
            # The folder may begin between the two passes.
            ticks = np.where(unsure & (ticks + _HOUR >= answer.start), np.maximum(ticks, answer.start), ticks)
            stamps = pa.array(ticks, table[time].type, ticks == NO_TIME)
            table = table.set_column(table.column_names.index(time), time, stamps)
        inside = (ticks >= answer.start) & (ticks < answer.end)
        self.timeless.update(found.doubtful(inside | (ticks == NO_TIME)))
        return placed(table) if answer.lab else table

    def _between(self, table: pa.Table, start: int, end: int, anywhere: bool = False) -> pa.Table:
        """And within the folder's period."""
        ticks, first = ticks_of(table, self.store.shape.time), self.store.manifest.start or 0
        inside = anywhere | ((ticks >= start) & (ticks < end))
        return table.filter(inside & (ticks >= first) & (ticks < self.until)) if len(table) else table


def _time(tick: int) -> pd.Timestamp:
    return pd.Timestamp(tick, tz="UTC")
