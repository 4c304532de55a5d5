"""The journal's older rows, as one Parquet TABLE for each month. Times are nanoseconds since 1970, UTC."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from softsense.atomic import replacing
from softsense.data.coding import word_for
from softsense.errors import InputError

FORMAT, FORMAT_KEY = 1, b"softsense.journal"


@dataclass(frozen=True)
class Months:
    """Its tables are indexed by nanoseconds. Each column holds either numbers or words."""

    folder: Path

    def files(self, after: int = 0) -> list[Path]:
        """Those that may have later rows, oldest first."""
        found = self.folder.glob("[0-9][0-9][0-9][0-9]-[0-9][0-9].parquet")
        return sorted(path for path in found if path.stem >= _month(after))

    def add(self, rows: pd.DataFrame) -> None:
        """Rows of one month. They replace any that an interrupted roll has left there."""
        path = self.folder / f"{_month(rows.index[0])}.parquet"
        earlier = read(path)
        whole = stacked([earlier[earlier.index < rows.index[0]], rows])
        times = pa.array(whole.index.to_numpy(), pa.timestamp("ns", "UTC"))
        columns = [times, *(pa.array(whole[name], from_pandas=True) for name in whole)]
        table = pa.table(columns, ["time", *whole], metadata={FORMAT_KEY: str(FORMAT)})
        for unfinished in self.folder.glob(".*.part.parquet"):
            unfinished.unlink()
        with replacing(path) as scratch:
            pq.write_table(table, scratch, compression="zstd")
        # The rows are about to leave SQLite, so a power cut must not undo the new name.
        if os.name == "posix":
            for folder in (self.folder, self.folder.parent):
                os.fsync(handle := os.open(folder, os.O_RDONLY))
                os.close(handle)

    def drop_before(self, time: int) -> None:
        for path in set(self.files()) - set(self.files(max(time, 0))):
            path.unlink()


def read(path: Path) -> pd.DataFrame:
    """A month that is not there, as one that has just passed the retention, has no rows."""
    try:
        # At one go, since on Windows a file that is open cannot be replaced.
        table = pq.ParquetFile(pa.BufferReader(path.read_bytes())).read(use_threads=False)
    except FileNotFoundError:
        return stacked([])
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot read {path} ({error}). Restore a copy, or move it away.") from error
    if (table.schema.metadata or {}).get(FORMAT_KEY) != str(FORMAT).encode():
        raise InputError(
            f"{path} is not of the journal's format {FORMAT}. Upgrade softsense, or move it away."
        )
    rows: pd.DataFrame = table.remove_column(0).to_pandas(use_threads=False)
    return rows.set_axis(table.column(0).cast(pa.int64()).to_numpy())


def stacked(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """A tag that has ever given a word has words throughout."""
    rows = pd.concat([part for part in parts if len(part)] or [pd.DataFrame(index=pd.RangeIndex(0))])
    for name in rows.columns[rows.dtypes == "object"]:
        worded = any(isinstance(cell, str) for cell in rows[name])
        rows[name] = (
            rows[name].map(word_for, na_action="ignore").astype("str") if worded else rows[name].astype(float)
        )
    return rows


def month_end(time: int) -> int:
    return (pd.Timestamp(_month(time)) + pd.offsets.MonthBegin()).value


def _month(time: int) -> str:
    return f"{pd.Timestamp(time):%Y-%m}"
