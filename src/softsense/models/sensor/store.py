"""A model on disk: a folder of JSON and NumPy arrays, with a format version and checksums. No pickle.

The manifest names its arrays by their checksum and is replaced last, so an interrupted save leaves the
old model or the new one.
"""

import hashlib
import io
import json
import zipfile
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from softsense.atomic import replacing, write_json
from softsense.errors import InputError

FORMAT = 1
MANIFEST = "sensor.json"

Arrays: TypeAlias = dict[str, NDArray[Any]]
Content: TypeAlias = dict[str, Any]


def check_model_path(folder: Path) -> None:
    if folder.exists() and not (folder / MANIFEST).exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not a model, so it is left alone. Choose another folder.")


def save(folder: Path, content: Content, arrays: Arrays) -> None:
    check_model_path(folder)
    if (folder / MANIFEST).exists():
        with FileLock(folder / ".lock"):
            _write(folder, content, arrays)
        return
    with replacing(folder) as scratch:
        _write(scratch, content, arrays)
        if folder.exists():
            folder.rmdir()


def load(folder: Path) -> tuple[Content, Arrays]:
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
            return manifest["sensor"], dict(arrays)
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


def _write(folder: Path, content: Content, arrays: Arrays) -> None:
    packed = _pack(arrays)
    manifest = {"format": FORMAT, "sensor": content, "arrays": hashlib.sha256(packed).hexdigest()}
    current = folder / _arrays_name(str(manifest["arrays"]))
    with replacing(current) as scratch:
        scratch.write_bytes(packed)
    write_json(folder / MANIFEST, manifest | {"checksum": _checksum(manifest)})
    for earlier in set(folder.glob("arrays-*.npz")) - {current}:
        earlier.unlink()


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
