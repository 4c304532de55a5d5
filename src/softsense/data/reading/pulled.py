"""A folder that `softsense pull` fills. Its parts are one table, and are read as one."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from softsense.errors import InputError

# Other programs that read a Parquet folder skip the names that begin with an underscore.
MANIFEST, RECORDS, FORMAT = "_pull.json", "_records", 1
_PART = re.compile(r"\d{8}T\d{6}\.parquet")


def is_pulled(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def is_part(file: Path) -> bool:
    return bool(_PART.fullmatch(file.name)) and is_pulled(file.parent)


def parts_of(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if _PART.fullmatch(file.name))


def read_manifest(folder: Path) -> dict[str, object]:
    try:
        content = dict(json.loads((folder / MANIFEST).read_bytes()))
    except (ValueError, TypeError) as error:
        raise damaged(folder / MANIFEST) from error
    if (found := content.get("format")) != FORMAT:
        raise InputError(f"{folder} has format {found!r}; this softsense reads {FORMAT}. Upgrade softsense.")
    return content


def doubts(folder: Path) -> list[str]:
    manifest = read_manifest(folder)
    if manifest.get("stale_from") is None and manifest.get("owed") is None:
        return []
    return [f"A pull into {folder} has not finished, so its table is behind. Run `softsense pull` again."]


def damaged(file: Path) -> InputError:
    return InputError(f"{file} is damaged or missing. Restore it, as with `dvc checkout`, or pull anew.")


def read_part(file: Path) -> pa.Table:
    try:
        with pq.ParquetFile(file) as opened:
            return opened.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise damaged(file) from error


def together(files: Iterable[Path]) -> Iterator[Path | list[Path]]:
    """The files, with each pulled folder's parts as one list."""
    for folder, group in groupby(files, lambda file: file.parent if is_part(file) else None):
        own = list(group)
        yield from [own] if folder else own


def joined(tables: Sequence[pa.Table]) -> pa.Table:
    """One below another. A column that is numbers here and words there is text, as it would be in a CSV."""
    tables = [table for table in tables if len(table)] or tables[:1]
    kinds: dict[str, set[pa.DataType]] = {}
    for field in (field for table in tables for field in table.schema if not pa.types.is_null(field.type)):
        kinds.setdefault(field.name, set()).add(field.type)
    common = {
        name: pa.float64() if own == {pa.int64(), pa.float64()} else pa.string()
        for name, own in kinds.items()
        if len(own) > 1
    }
    alike = (
        table.cast(pa.schema([(f.name, common.get(f.name, f.type)) for f in table.schema]), safe=False)
        for table in tables
    )
    return pa.concat_tables(alike if common else tables, promote_options="default")
