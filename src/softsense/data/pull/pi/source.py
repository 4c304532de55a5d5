"""`kind: pi` in SOURCE.yaml."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from pydantic import Field, field_validator, model_validator

from softsense.data.pull.listing import check_names, entries
from softsense.data.pull.pi.access import Access
from softsense.data.pull.pi.api import WebApi
from softsense.data.pull.pi.connection import PiConnection
from softsense.data.pull.source import Connection, Source
from softsense.errors import some


class PiSource(Source, Access):
    server: str | None = None
    tags: dict[str, str] = Field(default_factory=dict)

    @field_validator("tags", mode="before")
    @classmethod
    def _named(cls, given: object) -> dict[str, str]:
        named = [
            (name, point) if point else (name.rpartition("\\")[2], name)
            for name, point in dict.fromkeys(entries(given))
        ]
        for _, point in named:
            if not point.isprintable() or ("\\" in point and not _is_path(point)):
                raise ValueError(
                    r"write a path as '\\SERVER\POINT', in single quotes and not in double ones."
                )
        check_names(name for name, _ in named)
        return dict(named)

    @model_validator(mode="after")
    def _check_tags(self) -> Self:
        if not self.tags:
            raise ValueError("`tags` is missing. List the points to pull, or write each as `NAME: POINT`.")
        if not self.server and (bare := [point for point in self.tags.values() if not _is_path(point)]):
            raise ValueError(f"`server` is missing. Name the data archive that has {some(bare)}.")
        return self

    @contextmanager
    def connect(self, memory: Path) -> Iterator[Connection]:
        with self.client() as client:
            yield PiConnection(WebApi(client), self.selection())

    def selection(self) -> dict[str, str]:
        archive = (self.server or "").strip("\\")
        return {
            tag: point if _is_path(point) else rf"\\{archive}\{point}" for tag, point in self.tags.items()
        }


def _is_path(point: str) -> bool:
    return point.startswith("\\\\")
