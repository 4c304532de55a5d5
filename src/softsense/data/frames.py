"""A user's own DataFrames. Where they hold more than numbers by time, the readers make sense of them."""

import pandas as pd
import pyarrow as pa

from softsense.data.reading import Reading, read_history, read_lab
from softsense.data.reading.sources import Source
from softsense.data.state_columns import as_words
from softsense.errors import InputError


def understood(table: object, lab: bool, timed: bool) -> pd.DataFrame | Reading:
    """Unless `timed`, no column is taken for the times."""
    what = "lab results" if lab else "history"
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"The {what} cannot be a {type(table).__name__}. Give a DataFrame, or read the files with "
            "softsense.read(HISTORY, lab=FILE) and give that as the data."
        )
    if table.columns.nlevels > 1 or table.columns.has_duplicates:
        raise InputError(f"Each column of the {what} needs one name of its own. Rename the columns.")
    table = table.rename(columns=str)
    if lab and "time" not in table and not isinstance(table.index, pd.DatetimeIndex):
        table = table.rename(columns={"index": "time"})  # as `reset_index` names it
    if isinstance(table.index, pd.DatetimeIndex):
        ready = not lab or table.select_dtypes(exclude=["number", "bool"]).columns.empty
    else:
        ready = "time" not in table and table.select_dtypes(exclude=["number", "bool"]).columns.empty
    if ready or not (timed or lab):
        return table
    try:
        return (
            read_lab(as_source(table, f"The {what}"))
            if lab
            else read_history([as_source(table, f"The {what}")])
        )
    except InputError as error:
        raise InputError(
            f"{error} For a DataFrame, set its index with pandas.to_datetime instead."
        ) from error


def as_source(table: pd.DataFrame, name: str) -> Source:
    table = as_words(table)
    flat = table.rename_axis("time").reset_index() if isinstance(table.index, pd.DatetimeIndex) else table
    mixed = {name: "str" for name, kind in flat.dtypes.items() if kind in ("object", "category")}
    return Source(name, "parquet", pa.py_buffer(flat.astype(mixed).to_parquet(index=False)))
