"""`kind: pi` in SOURCE.yaml."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from pydantic import Field, field_validator, model_validator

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
    def _from_a_list(cls, given: object) -> object:
        if not isinstance(given, list | str):
            return given
        listed = [given] if isinstance(given, str) else list(map(str, given))
        named = {point.rpartition("\\")[2]: point for point in listed}
        if len(named) < len(set(listed)):
            raise ValueError("two of these points would have one name. Write each as `NAME: POINT`.")
        return named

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
