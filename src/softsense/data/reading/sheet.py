"""A file's cells under their headings, whatever kind of file held them."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from softsense.arrays import Floats, Mask, Rows
from softsense.data.reading.marks import Mark

Cells: TypeAlias = Floats | pa.ChunkedArray


@dataclass(eq=False)
class Sheet:
    """Columns that are plainly numbers are floats already. A heading is empty where the file has none."""

    headings: list[str]
    units: list[str]
    columns: list[Cells]
    first_row: int = 1
    decimal: Mark | None = None
    cell_units: dict[int, pa.Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns[0])

    def name(self, column: int) -> str:
        return self.headings[column] or f"c{column + 1}"

    def blank(self, columns: range | list[int], rows: Rows) -> Mask:
        """Which of these rows have nothing in any of these columns."""
        blank = np.ones(len(rows), bool)
        for column in columns:
            if not blank.any():
                break
            blank &= as_text(self.columns[column].take(rows)).is_null().to_numpy(zero_copy_only=False)
        return blank


def as_arrow(cells: Cells) -> pa.Array:
    if isinstance(cells, np.ndarray):
        return pa.array(cells, from_pandas=True)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def as_text(cells: Cells) -> pa.Array:
    """Trimmed text, null where blank. Long whole numbers keep their digits."""
    if isinstance(cells, np.ndarray) and 1e10 < np.fmax.reduce(cells, initial=0) < 2**53:
        with suppress(pa.ArrowInvalid):
            return as_arrow(cells).cast(pa.int64()).cast(pa.large_string())
    text = pc.utf8_trim_whitespace(as_arrow(cells).cast(pa.large_string()))
    return pc.if_else(pc.equal(text, ""), None, text)


def as_floats(cells: pa.ChunkedArray) -> Floats:
    """A writable copy, made chunk by chunk so that it is the only one."""
    floats, start = np.empty(len(cells)), 0
    for chunk in cells.chunks:
        floats[start : start + len(chunk)] = chunk.cast(pa.float64(), safe=False).to_numpy(
            zero_copy_only=False
        )
        start += len(chunk)
    return floats


def is_text(cells: Cells) -> bool:
    return not isinstance(cells, np.ndarray) and cells.type in (pa.string(), pa.large_string())


def matches(text: pa.Array, pattern: str) -> Mask:
    found = pc.match_substring_regex(text, f"^(?:{pattern})$").fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def sample(cells: Cells, size: int = 200) -> list[str]:
    """Cells that are not blank, in order, from all along a column."""
    if len(cells) > size:
        # Uneven strides, so that the sample cannot fall in step with a cycle of tags.
        rows = np.unique((np.arange(size) * 0.618033988749895 % 1 * len(cells)).astype(np.intp))
        picked = cells[rows] if isinstance(cells, np.ndarray) else [cells[row].as_py() for row in rows]
        texts = [str(cell).strip() for cell in picked if cell is not None and cell == cell]
        if sum(map(bool, texts)) > size / 4:
            return [text for text in texts if text]
    filled = as_text(cells).drop_null()
    return [str(text) for text in filled[:: max(1, len(filled) // size)].to_pylist()]
