"""One Parquet file of a long history, read a few rows at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from softsense.arrays import Floats, Ticks
from softsense.data.state_columns import holds_states
from softsense.data.tags import fold
from softsense.errors import InputError

READ_AHEAD_BYTES = 2**16
# Enough to tell states from the names in a long file. A column with more words than this is free text.
FIRST_ROWS, MOST_WORDS = 4096, 100_000
INGEST = "Convert it with `softsense ingest FILE --out NEW.parquet`"
_NUMERIC = (
    *(pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal),
    *(pa.types.is_boolean, pa.types.is_null),
)


@dataclass(frozen=True)
class ParquetFile:
    """The path is absolute, since a worker has a working folder of its own.

    `texts` are the tags that hold words. `headings` has the file's own name for each renamed tag.
    """

    path: Path
    rows: int
    time_column: str
    zoned: bool
    texts: tuple[str, ...] = ()
    headings: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, path: Path, time_column: str) -> tuple[Self, tuple[str, ...]]:
        """The file and its tags, from its footer and, if it has text, its first rows."""
        with opened(path) as file:
            types, rows = {field.name: field.type for field in file.schema_arrow}, file.metadata.num_rows
            if len(types) < len(file.schema_arrow):
                raise InputError(f"{path} has two columns of one name. {INGEST}.")
        time = types.pop(time_column, pa.null())
        if not pa.types.is_timestamp(time):
            raise InputError(
                f"{path} has no column {time_column!r} of time stamps. Name one with --time-column. "
                f"Or, if its times are text or numbers: {INGEST}."
            )
        tags = tuple(name for name in types if not name.startswith("__index_level_"))
        texts = tuple(tag for tag in tags if not any(is_kind(types[tag]) for is_kind in _NUMERIC))
        for tag in texts:
            if not _are_states(path, time_column, tag):
                raise InputError(f"{path}: the column {tag!r} holds {types[tag]}, not numbers. {INGEST}.")
        if not tags:
            raise InputError(f"{path} has only times. Export it again, with a column for each tag.")
        return cls(path.absolute(), rows, time_column, time.tz is not None, texts), tags

    def renamed(self, names: Mapping[str, str]) -> Self:
        """`names` are the new ones, by the old."""
        texts = tuple(names.get(tag, tag) for tag in self.texts)
        return replace(self, texts=texts, headings={new: old for old, new in names.items()})

    def words(self, tag: str) -> list[str]:
        """In the order of their first rows."""
        found: dict[str, None] = {}
        with opened(self.path) as file:
            for batch in file.iter_batches(columns=[self.headings.get(tag, tag)], use_threads=False):
                found |= dict.fromkeys(batch[0].cast(pa.string()).drop_null().unique().to_pylist())
                if len(found) > MOST_WORDS:
                    raise InputError(f"{self.path}: the column {tag!r} holds free text. {INGEST}.")
        return list(found)

    def time_of(self, row: int) -> int:
        return int(next(self.pieces(range(row, row + 1), [], 2**16, {}))[0][0])

    def pieces(
        self, rows: range, tags: Sequence[str], size: int, codes: Mapping[str, Mapping[str, int]]
    ) -> Iterator[tuple[Ticks, list[Floats]]]:
        """The times and each tag's values, in pieces of up to `size` rows. `codes` are by folded word."""
        own = {self.headings.get(tag, tag): codes.get(tag) if tag in self.texts else None for tag in tags}
        with opened(self.path) as file:
            if file.metadata.num_rows != self.rows:
                raise InputError(f"{self.path} changed while it was read. Run again once it is complete.")
            at, present = 0, own.keys() & file.schema_arrow.names
            for group in range(file.num_row_groups):
                count = file.metadata.row_group(group).num_rows
                if at + count <= rows.start:
                    at += count
                    continue
                # One group at a time: given several, Arrow holds on to all that it has read.
                for batch in file.iter_batches(
                    size, [group], [self.time_column, *present], use_threads=False
                ):
                    piece = batch[max(rows.start - at, 0) : rows.stop - at]
                    at += len(batch)
                    if len(piece):
                        blank = pa.nulls(len(piece))
                        values = [
                            _floats(piece[h] if h in present else blank, coding) for h, coding in own.items()
                        ]
                        yield self._ticks(piece[self.time_column]), values
                    if at >= rows.stop:
                        return

    def _ticks(self, times: pa.Array) -> Ticks:
        if times.null_count:
            raise InputError(f"{self.path} has rows without a time. {INGEST}, which sets them aside.")
        return np.asarray(times.cast(pa.timestamp("ns", times.type.tz)).cast(pa.int64()))


@contextmanager
def opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(path, buffer_size=READ_AHEAD_BYTES, pre_buffer=False) as file:
            yield file
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path} cannot be read as Parquet ({error}). Copy or export it again, or move it out of the "
            "folder. On a cluster, every worker must see it under this path."
        ) from error


def _are_states(path: Path, time_column: str, tag: str) -> bool:
    """Not numbers written as text, and not the names in a long file, whose times repeat."""
    with opened(path) as file:
        first = next(file.iter_batches(FIRST_ROWS, columns=[time_column, tag], use_threads=False), None)
    if first is None:
        return True
    kind = first[tag].type.value_type if pa.types.is_dictionary(first[tag].type) else first[tag].type
    if not (pa.types.is_string(kind) or pa.types.is_large_string(kind)):
        return False
    cells = first[tag].to_pandas()
    return len(first[time_column].unique()) == len(first) and (cells.isna().all() or holds_states(cells))


def _floats(values: pa.Array, codes: Mapping[str, int] | None) -> Floats:
    if codes is not None:
        coded = values.cast(pa.string()).dictionary_encode()
        numbers = [codes.get(fold(word), np.nan) for word in coded.dictionary.to_pylist()]
        return np.asarray(np.array([*numbers, np.nan])[np.asarray(coded.indices.fill_null(-1))])
    return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
