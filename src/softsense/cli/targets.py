"""Where a command may not write: over its inputs, a model's own files, or the registry."""

import os
from collections.abc import Iterable
from pathlib import Path

from softsense.data.sources import Sources
from softsense.errors import InputError
from softsense.models.sensor import store
from softsense.registry.location import database_of, is_in_a_store


def check_file(out: Path, inputs: Iterable[Path | None] = (), model: str | None = None) -> None:
    """Links are followed both ways: `out` may lead to a model's file, and DVC links those to its cache."""
    for place in (out, Path(os.path.realpath(out))):
        if store.is_own_file(place.name) and (place.parent / store.MANIFEST).exists():
            raise InputError(f"{out} belongs to the model in {place.parent}. Choose another name.")
    if model and _among(out, _own_files(Path(model))):
        raise InputError(f"{out} belongs to the model in {model}. Choose another name.")
    if _among(out, _files(inputs)):
        raise InputError(f"{out} is also an input, and inputs are never changed. Choose another name.")
    _check_registry(out)


def check_model_folder(out: Path, inputs: Iterable[Path | None] = ()) -> None:
    store.check_model_path(out)
    _check_registry(out)
    for given in (given for given in _files(inputs) if _among(given, _own_files(out))):
        raise InputError(f"The model's files would replace the input {given}. Choose another folder.")


def _check_registry(out: Path) -> None:
    if is_in_a_store(out) or _among(out, [database_of(Path())]):
        raise InputError(f"{out} is part of the MLflow registry. Choose a place outside it.")


def _files(inputs: Iterable[Path | None]) -> list[Path]:
    """A folder stands for the files that would be read from it."""
    paths = tuple(filter(None, inputs))
    return list(Sources(history=paths).files if any(path.is_dir() for path in paths) else paths)


def _own_files(folder: Path) -> list[Path]:
    return [file for file in folder.glob("*") if store.is_own_file(file.name)]


def _among(path: Path, others: Iterable[Path | None]) -> bool:
    return path.exists() and any(other and other.exists() and path.samefile(other) for other in others)
