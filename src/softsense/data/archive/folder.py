"""Parquet files that are split by period, as one long table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Ticks
from softsense.data.archive.parquet_file import INGEST, ParquetFile
from softsense.data.reading.placeholders import Placeholder
from softsense.data.reading.signals import as_index
from softsense.errors import InputError, some

# A row group is decoded from its start, however few of its rows are wanted.
FEWEST_PIECE_ROWS = 1024


@dataclass(frozen=True)
class Folder:
    """`files` are in the order of their times, whatever their names."""

    files: tuple[ParquetFile, ...]
    columns: tuple[str, ...]
    missing: tuple[Placeholder, ...] = ()

    @classmethod
    def of(cls, paths: Sequence[Path], time_column: str = "time") -> Self:
        files: list[ParquetFile] = []
        tags: tuple[str, ...] = ()
        for path in paths:
            file, own = ParquetFile.of(path, time_column)
            if file.rows:
                files.append(file)
                tags = tags or own
                _check_alike(files[0], tags, file, own)
        if not files:
            raise InputError(f"{paths[0]} has no rows, and no other file has any. Export the history again.")
        periods = sorted(
            ((file.time_of(0), file.time_of(file.rows - 1), file) for file in files), key=lambda p: p[:2]
        )
        for (_, end, earlier), (start, _, later) in pairwise(periods):
            if start <= end:
                raise InputError(
                    f"{later.path} starts at {pd.Timestamp(start)}, and {earlier.path} goes on until "
                    f"{pd.Timestamp(end)}. Each time must be in one file only. Remove one of the two, or "
                    "merge them with `softsense ingest FILE FILE --out NEW.parquet`."
                )
        ordered = tuple(file for *_, file in periods)
        return cls(ordered, ParquetFile.of(ordered[0].path, time_column)[1])

    def __len__(self) -> int:
        return sum(file.rows for file in self.files)

    def read(self, rows: range, columns: Sequence[str], size: int) -> Iterator[pd.DataFrame]:
        """Frames of `size` rows and then what is left, wherever files and row groups end."""
        pieces = self._pieces(rows, columns, max(size, FEWEST_PIECE_ROWS))
        times, tags, used = np.empty(0, np.int64), list[Floats](), 0
        for start in rows[::size]:
            count = min(size, rows.stop - start)
            clock, values, filled = np.empty(count, np.int64), np.empty((len(columns), count)), 0
            while filled < count:
                if used == len(times):
                    (times, tags), used = next(pieces), 0
                taken = min(count - filled, len(times) - used)
                source, place = slice(used, used + taken), slice(filled, filled + taken)
                clock[place] = times[source]
                for row, tag in zip(values, tags, strict=True):
                    row[place] = tag[source]
                used, filled = used + taken, filled + taken
            values[np.isinf(values)] = np.nan
            for named, (name, row) in product(self.missing, zip(columns, values, strict=True)):
                row[named.among(name, row)] = np.nan
            yield pd.DataFrame(
                values.T,
                as_index(clock, "utc" if self.files[0].zoned else "naive"),
                list(columns),
                copy=False,
            )

    def _pieces(self, rows: range, tags: Sequence[str], size: int) -> Iterator[tuple[Ticks, list[Floats]]]:
        start, last = 0, np.empty(0, np.int64)
        for file in self.files:
            own = range(max(rows.start - start, 0), min(rows.stop - start, file.rows))
            for clock, values in file.pieces(own, tags, size) if own else ():
                _check_rising(file, np.append(last, clock))
                last = clock[-1:]
                yield clock, values
            start += file.rows


def _check_alike(first: ParquetFile, tags: Sequence[str], file: ParquetFile, own: Sequence[str]) -> None:
    for has, lacks, extra in ((first, file, {*tags} - {*own}), (file, first, {*own} - {*tags})):
        if extra:
            raise InputError(
                f"{lacks.path} lacks {some(sorted(extra))}, which {has.path} has. Give every file the same "
                "columns, blank where a tag was not logged."
            )
    if file.zoned != first.zoned:
        zoned, naive = (file, first) if file.zoned else (first, file)
        raise InputError(
            f"Times in {zoned.path} have a zone, and times in {naive.path} have none. For the latter: "
            f"{INGEST}, naming the zone with --timezone."
        )


def _check_rising(file: ParquetFile, clock: Ticks) -> None:
    if len(fallen := clock[1:][np.diff(clock) <= 0]):
        raise InputError(
            f"{file.path}: the row at {pd.Timestamp(fallen[0])} is not later than the row before it. "
            f"{INGEST}, which sorts the rows and settles repeats."
        )
