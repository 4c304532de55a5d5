"""Parquet files, a column at a time so that little more than the table is ever in memory."""

import pyarrow as pa
import pyarrow.parquet as pq

from softsense.data.reading import limits, words
from softsense.data.reading.report import ColumnRole, Ledger
from softsense.data.reading.sheet import Cells, Sheet, as_floats
from softsense.data.reading.sources import Source
from softsense.errors import InputError

_NUMERIC = (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean, pa.types.is_null)


def read_parquet(source: Source, ledger: Ledger) -> Sheet:
    try:
        with pq.ParquetFile(source.path or pa.BufferReader(source.data)) as file:
            return _read(file, ledger)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise ledger.refusal(f"this Parquet file is damaged ({error}). Copy or export it again.") from error


def _read(file: pq.ParquetFile, ledger: Ledger) -> Sheet:
    fields = list(file.schema_arrow)
    limits.check(ledger.name, "columns", len(fields), limits.COLUMNS)
    limits.check(ledger.name, "cells", len(fields) * file.metadata.num_rows, limits.CELLS)
    headings, columns = [], []
    for name in dict.fromkeys(field.name for field in fields):
        unnamed_index = name.startswith("__index_level_")
        table = file.read([name], use_threads=False)
        # Arrow takes "a" to mean "a.b" as well.
        for cells in (table[n] for n, found in enumerate(table.column_names) if found == name):
            if pa.types.is_nested(cells.type):
                ledger.warn(f"column {name!r} holds lists or records and was left out. Export it flat.")
                ledger.columns.append(ColumnRole(name, "unused", "lists or records"))
            elif unnamed_index and pa.types.is_integer(cells.type):
                ledger.columns.append(ColumnRole(name, "unused", "only numbers the rows"))
            else:
                headings.append("" if unnamed_index else words.printable(name))
                columns.append(cells_of(name, cells))
    if not columns:
        raise ledger.refusal("there are no columns. Export it again.")
    return Sheet(headings, [words.unit_in(heading) for heading in headings], columns)


def cells_of(name: str, cells: pa.ChunkedArray) -> Cells:
    if pa.types.is_temporal(cells.type) and not pa.types.is_duration(cells.type):
        return cells
    # Unix nanoseconds do not fit in a float.
    if pa.types.is_integer(cells.type) and words.key(name) in words.TIME:
        return cells
    if any(is_kind(cells.type) for is_kind in _NUMERIC):
        return as_floats(cells)
    text = cells.cast(pa.large_string())
    text.validate(full=True)
    return as_floats(text) if pa.types.is_decimal(cells.type) else text
