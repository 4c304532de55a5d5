"""From a path to the bytes of each table in it. A file's kind is told by its content, not its name."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath
from typing import Literal

import pyarrow as pa
import pyarrow.parquet as pq

from softsense.data.reading import limits, pulled
from softsense.data.reading.report import Ledger
from softsense.errors import InputError

# A table may end in anything, as .lvm and .001 do. What is not listed is read, or refused.
_NO_TABLES = re.compile(
    r"\.(pdf|png|jpe?g|gif|svg|bmp|docx?|pptx?|md|html?|xml|json|ya?ml|toml|ini|cfg|py|ipynb|sql|exe|dll|lnk|"
    r"db|bak|tmp|dvc|crc)"
)
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_DEEPEST = 2


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    kind: Literal["text", "workbook", "parquet"]
    data: pa.Buffer
    path: Path | None = None

    @classmethod
    def of(cls, name: str, table: pa.Table) -> "Source":
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, compression="none", write_statistics=False)
        return cls(name, "parquet", sink.getvalue())


def files_in(path: Path, apart: Collection[Path] = ()) -> tuple[list[Path], dict[str, str]]:
    """A file itself, or a folder's tables but for those in `apart`; and why each other file is none."""
    if not path.is_dir():
        return [path], {}
    if pulled.is_pulled(path):
        if not (parts := pulled.parts_of(path)):
            raise InputError(" ".join(pulled.doubts(path)) or f"{path} holds no values. Pull another period.")
        return parts, {}
    others = [other.resolve() for other in apart]
    found = (file for file in sorted(path.rglob("*")) if file.is_file())
    reasons = {
        file: _why_no_table(file.relative_to(path))
        for file in found
        if not any(map(file.resolve().is_relative_to, others))
    }
    if all(reasons.values()):
        raise InputError(f"The folder {path} holds no files of data. Name the folder that has them.")
    unused = {str(file): reason for file, reason in reasons.items() if reason}
    return [file for file, reason in reasons.items() if not reason], unused


def _why_no_table(path: PurePath) -> str:
    if any(part.startswith((".", "_", "~$")) for part in path.parts):
        return "hidden, or another program's bookkeeping"
    other = _NO_TABLES.fullmatch(path.suffix.lower()) or path.stem.lower() in ("readme", "license")
    return "not a table, by its name" if other else ""


def open_sources(paths: Sequence[Path], whole: Ledger) -> Iterator[Source]:
    found = [files_in(path) for path in paths]
    whole.unused |= {name: reason for _, unused in found for name, reason in unused.items()}
    for file in pulled.together(file for files, _ in found for file in files):
        if isinstance(file, Path):
            yield from _open(file, whole)
        else:
            whole.warnings += pulled.doubts(file[0].parent)
            yield Source.of(str(file[0].parent), pulled.joined([*map(pulled.read_part, file)]))


def _open(path: Path, whole: Ledger) -> Iterator[Source]:
    try:
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check its name and folder.")
        if path.suffix.lower() in (".yaml", ".yml"):
            raise InputError(
                f"{path} holds settings, not data. If it names a source, run `softsense pull {path} "
                "--from TIME --out FOLDER`, and name that folder here."
            )
        limits.check(str(path), "bytes", path.stat().st_size, limits.FILE_BYTES)
        with pa.memory_map(str(path)) as mapped:
            data = mapped.read_buffer()
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error}). Check that you may read it.") from error
    try:
        yield from _unpack(str(path), data, whole, path)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} cannot be unpacked ({error}). Copy or export it again, without a password."
        ) from error


def _unpack(
    name: str, data: pa.Buffer, whole: Ledger, path: Path | None = None, depth: int = 0
) -> Iterator[Source]:
    start = data[:4].to_pybytes()
    if not start:
        raise InputError(f"{name} is empty. Export it again.")
    if depth > _DEEPEST:
        raise InputError(f"{name} is an archive inside archives. Unpack it yourself.")
    if start.startswith(b"\x1f\x8b"):
        yield from _unpack(name, _gunzip(name, data), whole, depth=depth + 1)
    elif start in (b"PK\x03\x04", b"PK\x05\x06"):
        yield from _unzip(name, data, whole, depth)
    elif start == b"\xd0\xcf\x11\xe0":
        yield Source(name, "workbook", data)
    else:
        yield Source(name, "parquet" if start == b"PAR1" else "text", data, path)


def _gunzip(name: str, data: pa.Buffer) -> pa.Buffer:
    unpacked = bytearray()
    with gzip.GzipFile(fileobj=pa.BufferReader(data)) as stream:
        while piece := stream.read(2**24):
            unpacked += piece
            limits.check_unpacked(name, data.size, len(unpacked))
    return pa.py_buffer(unpacked)


def _unzip(name: str, data: pa.Buffer, whole: Ledger, depth: int) -> Iterator[Source]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        limits.check(name, "members", len(members), limits.ARCHIVE_MEMBERS)
        limits.check_unpacked(name, data.size, sum(member.file_size for member in members))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            yield Source(name, "workbook", data)
            return
        tables = []
        files = [member for member in members if not member.is_dir()]
        for member in files:
            if len(files) > 1 and (reason := _why_no_table(PurePosixPath(member.filename))):
                whole.unused[f"{name}/{member.filename}"] = reason
                if "hidden" not in reason:
                    whole.warnings.append(
                        f"{name}: {member.filename} was left out. To read it, unpack and name it."
                    )
            else:
                tables.append(member)
        if not tables:
            raise InputError(f"{name} holds no CSV, text, Excel or Parquet file. Check what was packed.")
        for member in tables:
            with archive.open(member) as stream:
                content = pa.py_buffer(stream.read(member.file_size + 1))
            yield from _unpack(f"{name}/{member.filename}", content, whole, depth=depth + 1)
