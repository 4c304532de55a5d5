"""Writing a TABLE: CSV or Parquet, with ``time`` first."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from softsense.atomic import replacing
from softsense.data.spans import ticks
from softsense.errors import InputError

_UNITS: dict[Literal["s", "ms", "ns"], int] = {"s": 10**9, "ms": 10**6, "ns": 1}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: str) -> str:
    """Keep a spreadsheet from running a cell as a formula. The reader takes the apostrophe off again."""
    return f"'{cell}" if cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def check_table_path(path: Path, inputs: tuple[Path, ...] = ()) -> None:
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{path}: a table is CSV or Parquet. End its name with .csv or .parquet.")
    if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
        raise InputError(f"{path} is also an input, and inputs are never changed. Choose another --out.")


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write a table, whole or not at all, with its index as the first column, `time`.

    Args:
        table: Indexed by time or row number.
        path: It ends in .csv or .parquet.

    Example:
        >>> import pandas as pd
        >>> from softsense.data import write_table
        >>> write_table(pd.DataFrame({"flow": [1.5]}, pd.to_datetime(["2025-01-06 12:00"])), "table.csv")
        >>> print(open("table.csv").read())
        time,flow
        2025-01-06T12:00:00,1.5
    """
    write_parts([table], [table.index], Path(path))


def write_parts(parts: Iterable[pd.DataFrame], indexes: Iterable[pd.Index], path: Path) -> None:
    """A table that comes in parts. `indexes` has all of their times, so that a CSV can write them alike."""
    timed = (index for index in indexes if isinstance(index, pd.DatetimeIndex))
    common = np.gcd.reduce([0, *(np.gcd.reduce(ticks(index) % 10**9) for index in timed)])
    unit = next(unit for unit, size in _UNITS.items() if common % size == 0)

    def flat(part: pd.DataFrame) -> pd.DataFrame:
        columns = part.rename_axis("time").reset_index()
        if isinstance(part.index, pd.DatetimeIndex) and path.suffix.lower() == ".csv":
            times = ticks(part.index).view("datetime64[ns]")
            columns["time"] = np.datetime_as_string(times, unit, "UTC" if part.index.tz else "naive")
        return columns

    _write(map(flat, parts), path)


def write_records(table: pd.DataFrame, path: Path) -> None:
    """Write a table's columns, without its index."""
    _write([table], path)


def _write(parts: Iterable[pd.DataFrame], path: Path) -> None:
    check_table_path(path)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".parquet":
            tables = (pa.Table.from_pandas(part, preserve_index=False, nthreads=1) for part in parts)
            first = next(tables)
            with pq.ParquetWriter(scratch, first.schema) as writer:
                for table in chain([first], tables):
                    writer.write_table(table)
            return
        for number, part in enumerate(parts):
            part = part.copy(deep=False)
            for name in part.select_dtypes(include=["str", "object"]):
                part[name] = part[name].map(as_text, na_action="ignore")
            part.rename(columns=as_text).to_csv(
                scratch, mode="a", header=not number, index=False, lineterminator="\n"
            )
