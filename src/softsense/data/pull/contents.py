"""The table in a pulled folder, taken a part at a time."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow.parquet as pq

from softsense.data.pull.manifest import Manifest
from softsense.data.reading.pulled import parts_of
from softsense.data.write import write_parts
from softsense.errors import InputError


@dataclass(frozen=True)
class Contents:
    rows: int
    tags: list[str]
    first: pd.Timestamp | None
    last: pd.Timestamp | None

    @classmethod
    def of(cls, folder: Path) -> Self:
        if not (parts := parts_of(folder)):
            return cls(0, [], None, None)
        if Manifest.of(folder).lab:
            tags = list(pd.concat(pd.read_parquet(part, columns=["tag"])["tag"] for part in parts).unique())
        else:
            tags = pq.read_schema(parts[-1]).names[1:]
        rows = sum(pq.read_metadata(part).num_rows for part in parts)
        return cls(rows, tags, _times(parts[0])[0], _times(parts[-1])[-1])


def write_as_table(folder: Path, out: Path) -> None:
    if not (parts := parts_of(folder)):
        if not Manifest.of(folder).lab:
            raise InputError("No row of the grid lies in the period. Give a later --to or a shorter --every.")
        raise InputError("The source's records hold no result that counts. Check their values and statuses.")
    # The last part has every tag, and an earlier one may not.
    kinds = pd.read_parquet(parts[-1]).set_index("time").dtypes
    tables = (
        pd.read_parquet(part).set_index("time").reindex(columns=kinds.index).astype(kinds) for part in parts
    )
    write_parts(tables, map(_times, parts), out)


def _times(part: Path) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.read_parquet(part, columns=["time"])["time"])
