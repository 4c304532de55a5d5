"""Whether a history is read whole or streamed."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from softsense.data.archive.parquet_file import ParquetFile
from softsense.data.reading.report import unused_lines
from softsense.data.reading.sources import files_in
from softsense.data.sources import Sources
from softsense.errors import InputError

# As 8-byte numbers. It is not taken from the machine, or the same files would give different sensors.
MOST_BYTES_IN_MEMORY = 4 * 2**30
# A folder is how an archive is kept, and archives grow.
MOST_BYTES_OF_A_FOLDER = 2**28


@dataclass(frozen=True)
class Route:
    """`sources` names files only. `notes` says which way was taken, wherever there was a choice."""

    sources: Sources
    streamed: bool
    notes: list[str]

    @classmethod
    def of(cls, given: Sources, stream: bool | None) -> Self:
        found = [files_in(path, [given.lab] if given.lab else []) for path in given.history]
        files = tuple(file for tables, _ in found for file in tables)
        unused = {name: reason for _, others in found for name, reason in others.items()}
        route = cls._through(files, given, stream)
        return replace(route, notes=[*route.notes, *unused_lines(unused)])

    @classmethod
    def _through(cls, files: tuple[Path, ...], given: Sources, stream: bool | None) -> Self:
        sources = given.model_copy(update={"history": files})
        count = "1 file was" if len(files) == 1 else f"{len(files)} files were"
        if stream:
            return cls(sources, True, [f"{count} streamed, as asked."])
        most = min(MOST_BYTES_IN_MEMORY, math.inf if files == given.history else MOST_BYTES_OF_A_FOLDER)
        if stream is None and (size := _streamable_bytes(sources)) > most:
            note = f"{count} streamed, for a table of {size / 1e9:.1f} GB. --no-stream reads it whole."
            return cls(sources, True, [note])
        note = f"{count} read whole, into memory. --stream reads Parquet files in parts."
        return cls(sources, False, [] if files == given.history else [note])


def _streamable_bytes(sources: Sources) -> int:
    """Zero if a file is of another kind or form. The ordinary reader then reads it, or says what is wrong."""
    size = 0
    for path in sources.history:
        try:
            file, tags = ParquetFile.of(path, sources.read.time_column or "time")
        except InputError:
            # One bad file among many good ones is better named by streaming than found out of memory.
            if path.suffix.lower() != ".parquet":
                return 0
        else:
            size += 8 * file.rows * (len(tags) + 1)
    return size
