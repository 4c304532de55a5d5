"""A driver's Python values as Arrow columns that the reader understands."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa


def as_table(columns: Mapping[str, Sequence[object]]) -> pa.Table:
    """A column may mix numbers, words and None, as a historian's values do."""
    return pa.table({name: _as_column(cells) for name, cells in columns.items()})


def _as_column(cells: Sequence[object]) -> pa.Array:
    kinds = set(map(type, cells)) - {type(None)}
    if not kinds:
        return pa.nulls(len(cells))
    if kinds == {int}:
        with suppress(OverflowError):
            return pa.array(cells, pa.int64())
    if all(issubclass(kind, int | float | Decimal) and kind is not bool for kind in kinds):
        return pa.array([None if cell is None else float(cell) for cell in cells], pa.float64())  # type: ignore[arg-type]
    if all(issubclass(kind, datetime) for kind in kinds):
        zoned = {cell.tzinfo is not None for cell in cells if isinstance(cell, datetime)}
        if len(zoned) == 1:
            return pa.array(cells, pa.timestamp("us", UTC if zoned.pop() else None))
    if kinds == {date}:
        return pa.array(cells, pa.date32())
    return pa.array(cells if kinds == {str} else list(map(_as_text, cells)), pa.string())


def _as_text(cell: object) -> str | None:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, bytes | bytearray | memoryview):
        return bytes(cell).hex()
    return None if cell is None else str(cell).removesuffix(".0" if isinstance(cell, float) else "")
