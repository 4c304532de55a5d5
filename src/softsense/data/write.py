"""Writing a TABLE: CSV or Parquet, with ``time`` first."""

from pathlib import Path

import numpy as np
import pandas as pd

from softsense.atomic import replacing
from softsense.data.spans import ticks
from softsense.errors import InputError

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
    """Write a table that is indexed by time or row number, whole or not at all."""
    flat = table.rename_axis("time").reset_index()
    if isinstance(table.index, pd.DatetimeIndex) and Path(path).suffix.lower() == ".csv":
        flat["time"] = _iso_8601(table.index)
    write_records(flat, Path(path))


def write_records(table: pd.DataFrame, path: Path) -> None:
    """Write a table's columns, without its index."""
    check_table_path(path)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".parquet":
            table.to_parquet(scratch, index=False)
            return
        table = table.copy(deep=False)
        for name in table.select_dtypes(include=["str", "object"]):
            table[name] = table[name].map(as_text, na_action="ignore")
        table.rename(columns=as_text).to_csv(scratch, index=False, lineterminator="\n")


def _iso_8601(index: pd.DatetimeIndex) -> list[str]:
    clock = ticks(index)
    unit = next(unit for unit, size in (("s", 10**9), ("ms", 10**6), ("ns", 1)) if not (clock % size).any())
    text = clock.view("datetime64[ns]").astype(f"datetime64[{unit}]").astype(str)
    return list(np.char.add(text, "Z") if index.tz else text)
