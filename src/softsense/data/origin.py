"""Where a fit's data came from, and what a sensor keeps of that."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer

from softsense.data.coding import Coding
from softsense.data.history import History
from softsense.data.reading import FileReport, ReadOptions
from softsense.data.tags import find_tag, has_tag
from softsense.metrics import Metrics

AS_GIVEN = PlainSerializer(lambda options: options.model_dump(mode="json", exclude_defaults=True))


class Habits(Metrics):
    """How the files were read, as "history" and "lab", so that later ones are read alike.

    Of the tags that the sensor reads, `states` were words, and `switches` were only ever 0 or 1.
    """

    reading: dict[str, Annotated[ReadOptions, AS_GIVEN]] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    states: dict[str, Coding] = Field(default_factory=dict)
    switches: tuple[str, ...] = ()
    run_tag: str | None = None
    streamed: bool = False
    study: str | None = None

    @classmethod
    def of_tags(cls, history: History, names: Iterable[str]) -> Self:
        """What does not apply stays unset, and so is not stored."""
        tags = {name: find_tag(name, history.columns) for name in names if has_tag(name, history.columns)}
        switches = history.switches(list(dict.fromkeys(tags.values())))
        found = {
            "states": {name: history.states[tag] for name, tag in tags.items() if tag in history.states},
            "switches": [name for name, tag in tags.items() if tag in switches],
        }
        return cls.model_validate({field: value for field, value in found.items() if value})

    def __or__(self, other: "Habits") -> Self:
        return self.model_copy(update={name: getattr(other, name) for name in other.model_fields_set})

    def options(self, role: str) -> ReadOptions:
        return self.reading.get(role, ReadOptions())

    def stored(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_unset=True)


class Origin(Metrics):
    """The data's SHA-256, how it was read, and what the reader found. `unused` are files and sheets."""

    data_hash: str
    about: Habits
    warnings: tuple[str, ...]
    files: tuple[FileReport, ...]
    unused: dict[str, str] = Field(default_factory=dict)

    def in_study(self, study: str | None) -> Self:
        return self.model_copy(update={"about": self.about | Habits(study=study)}) if study else self


def hash_files(paths: Iterable[Path]) -> str:
    """SHA-256 of the files' bytes, one after another."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()
