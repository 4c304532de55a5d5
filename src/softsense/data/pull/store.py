"""A pulled folder's raw records, in files by period, from which its table can always be made again.

Every write is atomic and can be repeated, and the manifest says that the table is stale before any record
changes. So a kill at any moment loses nothing.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from softsense.arrays import Ticks
from softsense.atomic import UNFINISHED, CannotWrite, replacing, write_json
from softsense.data.pull.clock import Shape
from softsense.data.pull.manifest import Manifest
from softsense.data.pull.merging import Answer, Changes, ended, merged, ticks_of
from softsense.data.reading import pulled
from softsense.data.stamps.clock import DAY, SECOND
from softsense.errors import InputError
from softsense.progress import working

# A window is to hold about so many cells, and a day's file is closed early once it has.
PART_CELLS = 600_000
_LOCK = ".lock"


class Store:
    """`starts` name the files of records. Each holds those before the next start."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, Manifest.of(folder)
        self.starts = self.starts_of("records")
        self.seeds, self.memory = (folder / pulled.RECORDS / name for name in ("before.seeds", "source.json"))

    @property
    def shape(self) -> Shape:
        assert self.manifest.shape is not None
        return self.manifest.shape

    def note(self, **changes: object) -> None:
        """Nothing is written of a folder that has no records yet."""
        earlier, self.manifest = self.manifest, self.manifest.model_copy(update=changes)
        if self.manifest.shape and self.manifest != earlier:
            write_json(self.folder / pulled.MANIFEST, self.manifest.model_dump(mode="json"))

    def spoil(self, since: int) -> None:
        """The table is about to be out of date from this time on."""
        self.note(stale_from=min(tick for tick in (since, self.manifest.stale_from) if tick is not None))

    def file(self, start: int, kind: str = "records") -> Path:
        return self.folder / pulled.RECORDS / f"{name_of(start)}.{kind}"

    def starts_of(self, kind: str) -> list[int]:
        return sorted(start_of(file) for file in (self.folder / pulled.RECORDS).glob(f"[0-9]*.{kind}"))

    def read(self, start: int) -> pa.Table:
        return pulled.read_part(self.file(start))

    def former(self) -> list[pa.Table]:
        """A lab's records as they were before they changed."""
        return [pulled.read_part(self.file(start, "former")) for start in self.starts_of("former")]

    def cells(self, start: int) -> int:
        try:
            found = pq.read_metadata(self.file(start))
        except (pa.ArrowException, OSError) as error:
            raise pulled.damaged(self.file(start)) from error
        return int(found.num_rows * found.num_columns)

    def last_stamps(self, count: int) -> Ticks:
        stamps = np.empty(0, np.int64)
        for start in reversed(self.starts):
            stamps = np.union1d(stamps, ticks_of(self.read(start), self.shape.time))
            if len(stamps) >= count:
                break
        return stamps[-count:]

    def put(self, fresh: pa.Table, answer: Answer) -> Changes:
        ticks = ticks_of(fresh, self.shape.time)
        starts = sorted({*self.starts, *self._cuts(ticks, answer)})
        which, changes = np.searchsorted(starts, ticks, side="right") - 1, Changes()
        for number, (start, end) in enumerate(zip(starts, [*starts[1:], answer.end], strict=False)):
            own = fresh.filter(which == number)
            if len(own) or (
                answer.lab and start in self.starts and answer.start < end and start < answer.end
            ):
                old = self.read(start) if start in self.starts else own[:0]
                table, gone, changed = merged(old, own, self.shape, answer)
                if changed:
                    self.spoil(start)
                    if answer.looks and len(gone):
                        file = self.file(start, "former")
                        former = [pulled.read_part(file)] if file.exists() else []
                        write_part(ended(former, gone, self.shape, answer.looks[1]), file)
                    write_part(table, self.file(start))
                    self.starts, changes = sorted({*self.starts, start}), changes + changed
        return changes

    def _cuts(self, ticks: Ticks, answer: Answer) -> list[int]:
        """Where new files begin. A file grows only within its last day, so that older ones stay the same."""
        if not len(ticks):
            return []
        cuts, last = [], int(ticks.max())
        if not self.starts or ticks.min() < self.starts[0]:
            cuts.append(int(ticks.min()) // DAY * DAY)
        free = cuts[0] if cuts else last + 1
        if earlier := [start for start in self.starts if start <= last]:
            newest = int(ticks_of(self.read(earlier[-1]), self.shape.time).max(initial=earlier[-1]))
            unit = SECOND if self.cells(earlier[-1]) >= PART_CELLS else DAY
            free = (newest // unit + 1) * unit
            cuts += [free] if last >= free else []
        # A day that may still be filling has a file of its own.
        if free <= (day := last // DAY * DAY) and day + DAY != answer.end:
            cuts.append(day)
        return cuts


def name_of(start: int) -> str:
    return pd.Timestamp(start).strftime("%Y%m%dT%H%M%S")


def start_of(file: Path) -> int:
    return pd.Timestamp(file.stem).as_unit("ns").value


def write_part(table: pa.Table, file: Path) -> None:
    with replacing(file) as scratch:
        pq.write_table(table.replace_schema_metadata(), scratch, compression="zstd")


@contextmanager
def opened(folder: Path) -> Iterator[Store]:
    """For one pull at a time: a second waits for the first. A new folder that got no records is removed."""
    own = {_LOCK, pulled.RECORDS}
    found = list(folder.iterdir()) if folder.is_dir() else []
    if not pulled.is_pulled(folder) and any(f.name not in own and f.name[0] != "." for f in found):
        raise InputError(f"{folder} holds files that no pull wrote. Choose a new or an empty folder.")
    lock, new = FileLock(folder / _LOCK), not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            with working(f"Waiting for another pull into {folder}"):
                lock.acquire(poll_interval=0.2)
    except OSError as error:
        raise CannotWrite.of(folder, error) from error
    try:
        for scratch in folder.rglob(f"{UNFINISHED}*"):
            scratch.unlink()
        yield Store(folder)
    finally:
        lock.release()
        if new and not pulled.is_pulled(folder):
            with suppress(OSError), FileLock(folder / _LOCK, timeout=0):
                shutil.rmtree(folder)
