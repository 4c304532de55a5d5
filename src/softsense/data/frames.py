"""A user's own DataFrame, as the readers would have indexed it."""

import pandas as pd

from softsense.errors import InputError


def by_time(table: object, what: str, timed: bool) -> pd.DataFrame:
    """If the times are in a column, which is of that type or is named `time`, they become the index."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"The {what} must be a DataFrame or what softsense.read returns, not a {type(table).__name__}. "
            "Read files with softsense.read(HISTORY, lab=FILE)."
        )
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"Two columns of the {what} are named {twice!r}. Rename one.")
    table = table.rename(columns=str)
    stamped = ["time"] if "time" in table else list(table.select_dtypes(["datetime", "datetimetz"]))
    if not timed or isinstance(table.index, pd.DatetimeIndex) or len(stamped) != 1:
        return table
    table = table.set_index(stamped[0])
    try:
        numbered = pd.api.types.is_numeric_dtype(table.index)
        return table if numbered else table.set_axis(pd.to_datetime(table.index, format="ISO8601"))
    except ValueError as error:
        raise InputError(
            f"The times of the {what} are not all like 2025-01-06 12:00. Convert them with "
            "pandas.to_datetime, or read the file with softsense.read."
        ) from error
