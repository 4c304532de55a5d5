"""A study file's content: changing a key, and what the whole means while it is still being filled in."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from softsense.errors import InputError
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.pipelines.study_file import study_of
from softsense.workbench.folder import inside

Content: TypeAlias = dict[str, Any]
Changes: TypeAlias = dict[str, Any]
"""New values by dotted key, such as `fit.clean.exclude`."""


def changed(content: Content, changes: Changes) -> Content:
    for key, value in changes.items():
        content = _with(content, key.split("."), list(value) if isinstance(value, tuple) else value)
    return content


def _with(section: Content, keys: list[str], value: Any) -> Content:
    name, *deeper = keys
    if deeper:
        value = _with(section.get(name) or {}, deeper, value)
    if name not in section and value in (None, [], {}):
        return section
    return section | {name: value}


def without(content: Content, key: str) -> Content:
    """For a key whose absence means more than an empty value."""
    parent, _, name = key.rpartition(".")
    section = written(content, parent) or {}
    return changed(content, {parent: {other: value for other, value in section.items() if other != name}})


def written(content: Content, key: str) -> Any:
    found: Any = content
    for name in key.split("."):
        found = found.get(name) if isinstance(found, dict) else None
    return found


def listed(content: Content, key: str) -> list[str]:
    found = written(content, key)
    return [str(item) for item in (found if isinstance(found, list) else [found]) if item is not None]


def replaced(items: Sequence[str], is_old: Callable[[str], bool], new: str | None = None) -> list[str]:
    """The `new` item stands where an old one stood, or else last."""
    found = [new if is_old(item) else item for item in items]
    return [item for item in dict.fromkeys([*found, new]) if item]


def draft(content: Content, path: Path) -> SensorStudy | None:
    """None until it names a history. Unlike a finished study, it may lack a target."""
    if not listed(content, "data.history"):
        return None
    targets = listed(content, "targets")
    study = study_of(content if targets else content | {"targets": ["?"]}, path)
    if not isinstance(study, SensorStudy):
        raise InputError(f"{path} is of the kind {study.kind!r}, and the workbench takes `kind: sensor`.")
    for file in study.paths:
        inside(file)
    return study if targets else study.model_copy(update={"targets": ()})
