"""`kind: opcua` in SOURCE.yaml."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Self

from pydantic import ValidationInfo, field_validator, model_validator

from softsense.data.opcua import require_opcua
from softsense.data.opcua.settings import Server
from softsense.data.pull.source import Connection, Source
from softsense.data.reading import ReadOptions


class OpcUaSource(Source, Server):
    @field_validator("tags", mode="before")
    @classmethod
    def _from_a_list(cls, given: object, info: ValidationInfo) -> object:
        """A list holds names for the `template`, or else node ids, whose identifiers become the names."""
        if not isinstance(given, list | str):
            return given
        listed = [given] if isinstance(given, str) else list(map(str, given))
        if template := info.data.get("template"):
            return {tag: template.replace("{tag}", tag) for tag in listed}
        if not all("=" in node for node in listed):
            raise ValueError("give a `template` for these names, as in 'ns=2;s=Unit.{tag}'.")
        named = {node.partition(";s=")[2] or node: node for node in listed}
        if len(named) < len(set(listed)):
            raise ValueError("two of these nodes would have one name. Write each as `NAME: NODE`.")
        return named

    @model_validator(mode="after")
    def _check_tags(self) -> Self:
        if not self.tags:
            raise ValueError("`tags` is missing. List the tags to pull, or write each as `NAME: NODE`.")
        return self

    def connect(self, memory: Path) -> AbstractContextManager[Connection]:
        require_opcua()
        from softsense.data.pull.opcua.connection import connect

        return connect(self, self.selection(), memory)

    def selection(self) -> dict[str, str]:
        return self.tag_nodes([])

    def options(self) -> ReadOptions:
        return self.read.model_copy(update={"uncertain": self.read.uncertain or self.uncertain})
