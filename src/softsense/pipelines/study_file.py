"""Finding, reading and checking a study file."""

from collections.abc import Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import yaml

from softsense.errors import InputError, suggest
from softsense.pipelines.graph import Study
from softsense.settings import read_settings, validated

KINDS = {
    "column": "softsense.pipelines.studies.column.study:ColumnStudy",
    "column-field": "softsense.pipelines.studies.column_field.study:FieldStudy",
    "controllers": "softsense.pipelines.studies.controllers.study:ControllersStudy",
    "furnace": "softsense.pipelines.studies.furnace.study:FurnaceStudy",
    "mpc": "softsense.pipelines.studies.mpc.study:MpcStudy",
    "sensor": "softsense.pipelines.studies.sensor.study:SensorStudy",
    "sweeps": "softsense.pipelines.studies.sweeps.study:SweepsStudy",
}


def find_study(given: str) -> Path:
    """A path, a name in ``./pipelines``, or the name of a built-in study."""
    packaged = Path(__file__).parent / "builtin"
    builtin = packaged if packaged.is_dir() else Path(__file__).parents[3] / "pipelines"
    named = {
        path.stem: path for folder in (builtin, Path("pipelines")) for path in sorted(folder.rglob("*.yaml"))
    }
    if Path(given).is_file():
        return Path(given)
    if given not in named:
        raise InputError(f"There is no study file or built-in study {given!r}. {suggest(given, named)}")
    return named[given]


def load_study(path: Path, overrides: Sequence[str] = ()) -> Study:
    content = read_settings(path)
    for override in overrides:
        _override(content, override)
    return study_of(content, path)


def study_of(content: dict[str, Any], path: Path) -> Study:
    """What the file at `path` would mean with this content."""
    content = {"name": path.stem} | content
    kind = str(content.get("kind", ""))
    if kind not in KINDS:
        raise InputError(f"{path}: `kind` must say what kind of study this is. {suggest(kind, KINDS)}")
    if content.get("format", 1) not in (1, "1"):
        raise InputError(
            f"{path} has format {content['format']!r}; this softsense reads 1. Upgrade softsense."
        )
    project = path.parent.parent if path.parent.name == "pipelines" else path.parent
    study: Study = validated(resolve_name(KINDS[kind]), content, str(path), context={"project": project})
    return study


def _override(content: dict[str, Any], override: str) -> None:
    key, equals, value = override.partition("=")
    *parents, last = key.strip().split(".")
    section: Any = content
    for parent in parents:
        section = section.setdefault(parent, {}) if isinstance(section, dict) else None
    if not equals or not isinstance(section, dict):
        raise InputError(f"--set {override}: write KEY=VALUE, with dots between sections, such as seed=7.")
    try:
        section[last] = yaml.safe_load(value)
    except yaml.YAMLError as error:
        raise InputError(
            f"--set {override}: write the value as in the study file, such as [1, 2]."
        ) from error
