"""Parquet files that are split by period, as one long table."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Ticks
from softsense.data.archive.parquet_file import INGEST, ParquetFile
from softsense.data.coding import Coding
from softsense.data.lab import NOT_FINITE
from softsense.data.reading.placeholders import Placeholder
from softsense.data.reading.pulled import is_part
from softsense.data.reading.signals import as_index
from softsense.data.state_columns import coding_of_cells
from softsense.data.tags import fold
from softsense.errors import InputError, some

# A row group is decoded from its start, however few of its rows are wanted.
FEWEST_PIECE_ROWS = 1024
COUNTED_ROWS = 2**16

Renaming = Callable[[Sequence[str]], Mapping[str, str]]


@dataclass(frozen=True)
class Folder:
    """`files` are in the order of their times, whatever their names."""

    files: tuple[ParquetFile, ...]
    columns: tuple[str, ...]
    missing: tuple[Placeholder, ...] = ()
    states: Mapping[str, Coding] = field(default_factory=dict)

    @classmethod
    def of(cls, paths: Sequence[Path], time_column: str = "time", rename: Renaming = lambda _: {}) -> Self:
        """Each file is renamed by itself, since a tag may get its new name from one file to the next."""
        files: list[ParquetFile] = []
        tags: tuple[str, ...] = ()
        for path in paths:
            file, own = _opened(path, time_column, rename)
            if file.rows:
                files.append(file)
                tags = tags or own
                if not (is_part(path) and file.path.parent == files[0].path.parent):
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
        # A pulled folder's last part has every tag. Its old parts stay as they were when a tag is added.
        fullest = ordered[-1] if is_part(ordered[-1].path) else ordered[0]
        states = {
            tag: coding_of_cells([word for file in ordered if tag in file.texts for word in file.words(tag)])
            for tag in fullest.texts
        }
        return cls(ordered, _opened(fullest.path, time_column, rename)[1], states=states)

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

    def struck(self, tag: str) -> dict[str, int]:
        """How many of a tag's values are written and read as missing, by reason."""
        counts = Counter[str]()
        for _, (values,) in self._pieces(range(len(self)), [tag], COUNTED_ROWS):
            counts[NOT_FINITE] += int(np.isinf(values).sum())
            values = values[np.isfinite(values)]
            for named in self.missing:
                hit = named.among(tag, values)
                counts[f"--missing {named.text}"] += int(hit.sum())
                values = values[~hit]
        return dict(+counts)

    def _pieces(self, rows: range, tags: Sequence[str], size: int) -> Iterator[tuple[Ticks, list[Floats]]]:
        start, last = 0, np.empty(0, np.int64)
        wanted = (tag for tag in tags if tag in self.states)
        codes = {tag: {fold(word): code for word, code in self.states[tag].items()} for tag in wanted}
        for file in self.files:
            own = range(max(rows.start - start, 0), min(rows.stop - start, file.rows))
            for clock, values in file.pieces(own, tags, size, codes) if own else ():
                _check_rising(file, np.append(last, clock))
                last = clock[-1:]
                yield clock, values
            start += file.rows


def _opened(path: Path, time_column: str, rename: Renaming) -> tuple[ParquetFile, tuple[str, ...]]:
    file, headings = ParquetFile.of(path, time_column)
    names = rename(headings)
    tags = tuple(names.get(heading, heading) for heading in headings)
    if twice := [tag for tag, count in Counter(tags).items() if count > 1]:
        raise InputError(f"{path}: --rename gives two columns the name {twice[0]!r}. Rename the other too.")
    return file.renamed(names), tags


def _check_alike(first: ParquetFile, tags: Sequence[str], file: ParquetFile, own: Sequence[str]) -> None:
    for has, lacks, extra in ((first, file, {*tags} - {*own}), (file, first, {*own} - {*tags})):
        if extra:
            raise InputError(
                f"{lacks.path} lacks {some(sorted(extra))}, which {has.path} has. Give every file the same "
                "columns, blank where a tag was not logged."
            )
    for tag in sorted({*file.texts} ^ {*first.texts}):
        text, other = (file, first) if tag in file.texts else (first, file)
        raise InputError(
            f"{text.path}: the column {tag!r} holds text, not numbers as in {other.path}. {INGEST}."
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
