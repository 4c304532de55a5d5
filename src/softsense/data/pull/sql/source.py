"""The keys of a source of the kind `sql`."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from softsense.data.pull.source import Connection, Source
from softsense.data.pull.sql.address import Address
from softsense.data.pull.sql.bounds import BoundsName
from softsense.data.pull.sql.connection import connected
from softsense.data.pull.sql.query import PARTITIONS, Query, bare, check_query


class SqlSource(Source, Address):
    kind: Literal["sql"]
    query: str = Field(repr=False)
    partitions: str | None = Field(default=None, repr=False)
    bounds: BoundsName | None = None

    @field_validator("query", "partitions")
    @classmethod
    def _check_query(cls, query: str | None, info: ValidationInfo) -> str | None:
        if query is not None:
            check_query(query, bounded=info.field_name == "query")
        return query

    @model_validator(mode="after")
    def _check_partitions(self) -> Self:
        if (PARTITIONS in self.query) != (self.partitions is not None):
            raise ValueError(
                f"`partitions` names the tables that stand for {PARTITIONS}. Give both or neither."
            )
        return self

    def connect(self, memory: Path) -> AbstractContextManager[Connection]:
        return connected(self, Query(self.query, self.partitions), self.bounds, self.read)

    def selection(self) -> dict[str, str]:
        return {"query": bare(self.query), "partitions": bare(self.partitions or "")}
