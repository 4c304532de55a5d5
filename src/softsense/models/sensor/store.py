"""A model on disk: a folder of JSON and NumPy arrays, with a format version and checksums. No pickle.

A new model is written whole beside the old one, and one rename makes it the next. Its files are then moved
in, in an order that never shows two models' together. After a kill, the next load or save does the rest.
The folder itself stays, since it may be a link, a shell's working folder, or hold the user's own files.
"""

import hashlib
import io
import json
import re
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from softsense.atomic import UNFINISHED, replacing, write_json
from softsense.errors import InputError

# 2 added trees, edges, mixtures, interval widths and the features of batches. It reads 1 as it is.
FORMAT = 2
MANIFEST, RECORD = "sensor.json", "record.json"
PICTURES = ("error_against_k.png", "time.png", "parity.png")
# What a fit writes beside its sensor. The record vouches for the others, so it is the last to go.
COMPANIONS = ("report.html", *PICTURES, RECORD)
_LOCK, _NEXT = ".lock", ".next"
_ARRAYS = re.compile(r"arrays-[0-9a-f]{12}\.npz")

Arrays: TypeAlias = dict[str, NDArray[Any]]
Content: TypeAlias = dict[str, Any]


class Stored(NamedTuple):
    content: Content
    arrays: Arrays
    format: int


def is_own_file(name: str) -> bool:
    """Any other file in a model's folder is the user's. Windows and macOS ignore case."""
    return name.lower() in (MANIFEST, *COMPANIONS, _LOCK, _NEXT) or bool(_ARRAYS.fullmatch(name.lower()))


def check_model_path(folder: Path) -> None:
    if not folder.exists() or (folder / MANIFEST).exists() or (folder / _NEXT).exists():
        return
    if folder.is_file() or set(folder.iterdir()) - {folder / _LOCK, *folder.glob(UNFINISHED)}:
        raise InputError(f"{folder} exists and is not a model, so it is left alone. Choose another folder.")


@contextmanager
def replacing_model(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder. The model that the block writes there replaces all of the one in `folder`."""
    check_model_path(folder)
    if not folder.exists():
        with replacing(folder) as scratch:
            yield scratch
        return
    with FileLock(folder / _LOCK):
        _move_in(folder)
        for left in folder.glob(UNFINISHED):
            shutil.rmtree(left, ignore_errors=True)
        try:
            with replacing(folder / _NEXT, shown=folder) as scratch:
                yield scratch
            _move_in(folder)
        except KeyboardInterrupt:
            _move_in(folder)
            raise


def save(folder: Path, stored: Stored) -> None:
    """The record, pictures and report stay only if they describe this fit, with just its state moved on."""
    with replacing_model(folder) as scratch:
        _write(scratch, stored)
        if (folder / RECORD).exists() and _same_fit(folder, scratch):
            for name in (name for name in COMPANIONS if (folder / name).exists()):
                shutil.copyfile(folder / name, scratch / name)


def load(folder: Path) -> Stored:
    if (folder / _NEXT).exists():
        # A reader who may not write still finds a whole sensor, old or new.
        with suppress(OSError), FileLock(folder / _LOCK):
            _move_in(folder)
    return _read(folder)


def _read(folder: Path) -> Stored:
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} is not a model: it has no {MANIFEST}. Make one with `softsense fit`.")
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["format"] > FORMAT:
            raise InputError(
                f"{folder} has model format {manifest['format']}, and this softsense reads up to {FORMAT}. "
                "Upgrade softsense."
            )
        if manifest.pop("checksum") != _checksum(manifest):
            raise ValueError(f"{MANIFEST} does not match its checksum")
        packed = (folder / _arrays_name(manifest["arrays"])).read_bytes()
        if hashlib.sha256(packed).hexdigest() != manifest["arrays"]:
            raise ValueError("its arrays do not match their checksum")
        with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
            return Stored(manifest["sensor"], dict(arrays), manifest["format"])
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise damaged(folder, error) from error


def damaged(folder: Path, cause: Exception) -> InputError:
    return InputError(
        f"The model in {folder} is cut short or altered ({cause}). Restore a copy, or fit it again."
    )


def fingerprint(folder: Path) -> str:
    """Equal for two folders exactly when they hold the same model."""
    return str(json.loads((folder / MANIFEST).read_bytes())["checksum"])


def _write(folder: Path, stored: Stored) -> None:
    packed = _pack(stored.arrays)
    manifest = {
        "format": stored.format,
        "sensor": stored.content,
        "arrays": hashlib.sha256(packed).hexdigest(),
    }
    with replacing(folder / _arrays_name(str(manifest["arrays"]))) as scratch:
        scratch.write_bytes(packed)
    write_json(folder / MANIFEST, manifest | {"checksum": _checksum(manifest)})


def _move_in(folder: Path) -> None:
    """Move a waiting model's files into place. Stopped anywhere, this can be run again."""
    waiting = folder / _NEXT
    if not waiting.exists():
        return
    if (waiting / MANIFEST).exists():
        # Only a fit writes a record. Without one, a file called report.html is the user's.
        for name in COMPANIONS if (folder / RECORD).exists() else ():
            (folder / name).unlink(missing_ok=True)
        for file in (*waiting.glob("*.npz"), waiting / MANIFEST):
            file.replace(folder / file.name)
    for file in sorted(waiting.iterdir()):
        file.replace(folder / file.name)
    current = _arrays_name(json.loads((folder / MANIFEST).read_bytes())["arrays"])
    for file in folder.iterdir():
        if _ARRAYS.fullmatch(file.name) and file.name != current:
            file.unlink()
    waiting.rmdir()


def _same_fit(one: Path, other: Path) -> bool:
    try:
        fits = [(content, _pack(within("model", arrays))) for content, arrays, _ in map(_read, (one, other))]
    except InputError:
        return False
    return fits[0] == fits[1]


def _pack(arrays: Arrays) -> bytes:
    """An .npz file whose bytes depend on the arrays alone, not on the time of writing."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(arrays):
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, arrays[name], allow_pickle=False)
    return buffer.getvalue()


def _arrays_name(checksum: str) -> str:
    return f"arrays-{int(checksum[:12], 16):012x}.npz"


def _checksum(manifest: Content) -> str:
    return hashlib.sha256(json.dumps(manifest, sort_keys=True).encode()).hexdigest()


def nested(parts: dict[str, Arrays]) -> Arrays:
    return {f"{prefix}.{name}": array for prefix, arrays in parts.items() for name, array in arrays.items()}


def within(prefix: str, arrays: Arrays) -> Arrays:
    start = f"{prefix}."
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}
