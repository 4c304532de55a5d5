"""One Parquet file of a long history, read a few rows at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from softsense.arrays import Floats, Ticks
from softsense.errors import InputError

READ_AHEAD_BYTES = 2**16
INGEST = "Convert it with `softsense ingest FILE --out NEW.parquet`"
_NUMERIC = (
    *(pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal),
    *(pa.types.is_boolean, pa.types.is_null),
)


@dataclass(frozen=True)
class ParquetFile:
    """The path is absolute, since a worker has a working folder of its own."""

    path: Path
    rows: int
    time_column: str
    zoned: bool

    @classmethod
    def of(cls, path: Path, time_column: str) -> tuple[Self, tuple[str, ...]]:
        """The file and its tags, from its footer alone."""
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
        for tag in tags:
            if not any(is_kind(types[tag]) for is_kind in _NUMERIC):
                raise InputError(f"{path}: the column {tag!r} holds {types[tag]}, not numbers. {INGEST}.")
        if not tags:
            raise InputError(f"{path} has only times. Export it again, with a column for each tag.")
        return cls(path.absolute(), rows, time_column, time.tz is not None), tags

    def time_of(self, row: int) -> int:
        return int(next(self.pieces(range(row, row + 1), [], 2**16))[0][0])

    def pieces(self, rows: range, tags: Sequence[str], size: int) -> Iterator[tuple[Ticks, list[Floats]]]:
        """The times and each tag's values, in pieces of up to `size` rows."""
        with opened(self.path) as file:
            if file.metadata.num_rows != self.rows:
                raise InputError(f"{self.path} changed while it was read. Run again once it is complete.")
            at = 0
            for group in range(file.num_row_groups):
                count = file.metadata.row_group(group).num_rows
                if at + count <= rows.start:
                    at += count
                    continue
                # One group at a time: given several, Arrow holds on to all that it has read.
                for batch in file.iter_batches(size, [group], [self.time_column, *tags], use_threads=False):
                    piece = batch[max(rows.start - at, 0) : rows.stop - at]
                    at += len(batch)
                    if len(piece):
                        yield self._ticks(piece[self.time_column]), [_floats(piece[tag]) for tag in tags]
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


def _floats(values: pa.Array) -> Floats:
    return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
