"""`kind: opcua` in SOURCE.yaml."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Self

from pydantic import field_validator, model_validator

from softsense.data.opcua import require_opcua
from softsense.data.opcua.settings import Server
from softsense.data.pull.listing import check_names, entries
from softsense.data.pull.source import Connection, Source
from softsense.data.reading import ReadOptions
from softsense.data.tags import fold
from softsense.errors import some, suggest

_NODE = re.compile("(nsu?|[isgb])=")


class OpcUaSource(Source, Server):
    @field_validator("tags", mode="before")
    @classmethod
    def _named(cls, given: object) -> dict[str, str]:
        """A node id alone is named by its identifier. A name alone is left for the `template`."""
        named = [
            (name.partition(";s=")[2] or name, name) if not node and _NODE.match(name) else (name, node)
            for name, node in dict.fromkeys(entries(given))
        ]
        check_names(name for name, _ in named)
        return dict(named)

    @model_validator(mode="after")
    def _check_tags(self) -> Self:
        if not self.tags:
            raise ValueError("`tags` is missing. List the tags to pull, or write each as `NAME: NODE`.")
        if not self.template and (bare := [tag for tag, node in self.tags.items() if not node]):
            raise ValueError(f"give a `template` for {some(bare)}, as in 'ns=2;s=Unit.{{tag}}'.")
        listed = set(map(fold, self.tags))
        for old, new in self.rename.items():
            if not listed & {fold(old), fold(new)}:
                raise ValueError(f"`rename` has {old!r}, which is not in `tags`. {suggest(old, self.tags)}")
        check_names(name for name, _ in self._nodes())
        return self

    def _nodes(self) -> Iterator[tuple[str, str]]:
        """A renamed tag may be listed under either name."""
        new = {fold(old): name for old, name in self.rename.items()}
        old = {fold(name): old for old, name in self.rename.items()}
        for tag, node in self.tags.items():
            on_server = tag if fold(tag) in new else old.get(fold(tag), tag)
            yield new.get(fold(tag), tag), node or str(self.template).replace("{tag}", on_server)

    def connect(self, memory: Path) -> AbstractContextManager[Connection]:
        require_opcua()
        from softsense.data.pull.opcua.connection import connect

        return connect(self, self.selection(), memory)

    def selection(self) -> dict[str, str]:
        return dict(self._nodes())

    def options(self) -> ReadOptions:
        return self.read.model_copy(update={"uncertain": self.read.uncertain or self.uncertain})
