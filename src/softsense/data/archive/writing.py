"""Writing a TABLE a part at a time, whole or not at all."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from softsense.atomic import replacing
from softsense.data.lab import Ticks
from softsense.data.spans import ticks
from softsense.data.write import as_text

Unit = Literal["s", "ms", "ns"]
_UNITS: dict[Unit, int] = {"s": 10**9, "ms": 10**6, "ns": 1}


def write_parts(parts: Iterator[pd.DataFrame], times: Iterable[Ticks], path: Path) -> None:
    """The parts are indexed by time. `times` has all of their times, so that a CSV can write them alike."""
    with replacing(path) as scratch:
        if path.suffix.lower() == ".parquet":
            _write_parquet(parts, scratch)
        else:
            _write_csv(parts, _coarsest_unit(times), scratch)


def _write_parquet(parts: Iterator[pd.DataFrame], path: Path) -> None:
    tables = (pa.Table.from_pandas(part.reset_index(), preserve_index=False, nthreads=1) for part in parts)
    first = next(tables)
    with pq.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _write_csv(parts: Iterator[pd.DataFrame], unit: Unit, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate(parts):
            zone: Literal["UTC", "naive"] = "UTC" if getattr(part.index, "tz", None) else "naive"
            flat = part.reset_index()
            for name in flat.select_dtypes(include=["str", "object"]):
                flat[name] = flat[name].map(as_text, na_action="ignore")
            flat["time"] = np.datetime_as_string(ticks(part.index).view("datetime64[ns]"), unit, zone)
            flat.rename(columns=as_text).to_csv(file, header=not number, index=False, lineterminator="\n")


def _coarsest_unit(times: Iterable[Ticks]) -> Unit:
    common = np.gcd.reduce([np.gcd.reduce(clock % _UNITS["s"]) for clock in times])
    return next(unit for unit, size in _UNITS.items() if common % size == 0)
