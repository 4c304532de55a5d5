"""The project's folder, which is the working one: what lies in it, and putting a file there."""

import filecmp
import itertools
import re
import shutil
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from softsense.atomic import replacing
from softsense.errors import InputError
from softsense.settings import read_settings

RAW, STUDIES, STORE = Path("raw"), Path("pipelines"), Path("tracking/mlflow.db")
MOST_UPLOAD_BYTES = 10**9
TOO_LARGE = (
    "An upload may have 1 GB at most. Copy the files into the project's raw folder, and choose them here."
)
_DATA_ENDINGS = {".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".xlsm", ".ods", ".parquet", ".zip", ".gz"}
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def is_inside(path: Path) -> bool:
    """Also after following links, and for all that a folder holds."""
    project = Path.cwd().resolve()
    links = filter(Path.is_symlink, path.rglob("*")) if path.is_dir() else ()
    return all(one.resolve().is_relative_to(project) for one in itertools.chain([path], links))


def inside(path: Path) -> Path:
    if "\0" in str(path) or not is_inside(path):
        raise InputError(
            f"{path} leads outside the project, where the workbench does not go. Move it inside."
        )
    return path


def data_files() -> list[str]:
    """Whatever is in raw/, and the tables beside it."""
    beside = (path for path in Path().iterdir() if path.suffix.lower() in _DATA_ENDINGS)
    found = (*sorted(RAW.glob("[!.]*")), *sorted(beside))
    return [path.as_posix() for path in found if path.suffix != ".dvc" and is_inside(path)]


def settings_files(*patterns: str) -> dict[Path, dict[str, Any]]:
    """With their content. Of one that is no sound YAML, only the keys that begin a line are known."""
    found: dict[Path, dict[str, Any]] = {}
    for path in (path for pattern in patterns for path in sorted(Path().glob(pattern))):
        if path.is_file() and is_inside(path):
            try:
                found[path] = read_settings(path)
            except InputError:
                found[path] = dict.fromkeys(re.findall(r"(?m)^(\w+):", path.read_text("utf-8", "replace")))
    return found


def studies() -> list[str]:
    """The sensor studies, and any file that is too broken to tell."""
    found = settings_files(f"{STUDIES}/*.yaml")
    return [path.stem for path, content in found.items() if content.get("kind") in ("sensor", None)]


def stored(name: str, content: IO[bytes]) -> str:
    """Where in raw/ the file now lies. No other file is ever replaced."""
    plain = re.sub(r"[^\w .()+-]", "-", PureWindowsPath(name).name).strip(" ._-")[-100:]
    if plain.lower().endswith((".yaml", ".yml", ".dvc")) or not plain:
        raise InputError(f"{name!r} is no table. Give an export as text, Excel or Parquet.")
    stem, dot, ending = (f"file-{plain}" if _DEVICES.match(plain) else plain).partition(".")
    names = (
        inside(RAW) / f"{stem}{f'-{count}' if count > 1 else ''}{dot}{ending}" for count in itertools.count(1)
    )
    taken = []
    while (path := next(names)).exists() or path.is_symlink():
        taken.append(path)
    with replacing(path) as scratch, scratch.open("wb") as file:
        shutil.copyfileobj(content, file)
    if same := next((other for other in taken if other.is_file() and filecmp.cmp(other, path, False)), None):
        path.unlink()
    return (same or path).as_posix()
