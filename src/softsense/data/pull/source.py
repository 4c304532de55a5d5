"""SOURCE.yaml, and what each kind of source must do."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any, Protocol

import pandas as pd
import pyarrow as pa
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from softsense.data.reading import ReadOptions
from softsense.data.spans import format_span, parse_span
from softsense.errors import InputError, suggest
from softsense.settings import FormatOne, Section, read_settings, validated

KINDS = {
    "sql": "softsense.data.pull.sql.source:SqlSource",
    "opcua": "softsense.data.pull.opcua.source:OpcUaSource",
    "pi": "softsense.data.pull.pi.source:PiSource",
}


def parse_time(given: object) -> pd.Timestamp:
    """ISO 8601 only, since nothing could settle the order of 01/02/2025."""
    try:
        return pd.Timestamp(datetime.fromisoformat(str(given).strip())).as_unit("ns")
    except ValueError:
        raise InputError(
            f"{str(given)!r} is not a time. Write it as 2025-01-06, '2025-01-06 14:00' or 2025-01-06T14:00Z."
        ) from None


def _duration(given: object) -> pd.Timedelta:
    if isinstance(span := parse_span(given), int) and span:
        raise ValueError("give a duration with its unit, such as 30s, 6h or 30d.")
    return pd.Timedelta(span)


Time = Annotated[pd.Timestamp, PlainValidator(parse_time), PlainSerializer(pd.Timestamp.isoformat)]
Duration = Annotated[pd.Timedelta, PlainValidator(_duration), PlainSerializer(format_span)]


class Connection(Protocol):
    """Gives records as the source has them, in batches made by `cells.as_table`. Times are in UTC.

    The columns are any that the reader understands, such as tag, time, value and quality. An outage raises
    `Unreachable`, upon which the caller connects anew and asks again. Anything else is an `InputError`.
    """

    def records(self, start: pd.Timestamp, end: pd.Timestamp) -> Iterator[pa.Table]:
        """Each record from `start` and before `end`, once, in any order. Those outside are dropped.

        The caller may close the iterator early, to ask for a shorter window.
        """

    def last_before(self, start: pd.Timestamp) -> Iterator[pa.Table]:
        """Each tag's last record before `start`, if the source can tell. Later ones are dropped."""


class Source(Section):
    """The keys that every kind has. `lab` is found from the columns if it is not given."""

    format: FormatOne = 1
    kind: str
    start: Time | None = Field(default=None, alias="from")
    end: Time | None = Field(default=None, alias="to")
    lab: bool | None = None
    replicates: bool = False
    look_back: Duration | None = None
    window: Duration | None = None
    patience: Duration = pd.Timedelta(minutes=2)
    read: ReadOptions = ReadOptions()

    @model_validator(mode="before")
    @classmethod
    def _gather_options(cls, given: Any) -> Any:
        """The reader's options may also stand beside the other keys."""
        if not isinstance(given, dict) or not isinstance(given.get("read", {}), dict):
            return given
        loose = ReadOptions.model_fields.keys() - cls.model_fields.keys()
        read = {key: value for key, value in given.items() if key in loose} | given.get("read", {})
        return {key: value for key, value in given.items() if key not in loose} | {"read": read}

    @abstractmethod
    def connect(self, memory: Path) -> AbstractContextManager[Connection]:
        """`memory` is a file, which may not exist yet, for what the kind must remember between pulls."""

    @abstractmethod
    def selection(self) -> dict[str, str]:
        """What is asked for, without secrets: each tag's place, or the query.

        A folder fetches its past again when entries are added, and refuses one that is changed or removed.
        """

    def options(self) -> ReadOptions:
        """How the reader is to read the records."""
        return self.read


def is_source(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def read_source(path: Path) -> Source:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    content = read_settings(path)
    kind = str(content.get("kind", ""))
    if kind not in KINDS:
        raise InputError(f"{path}: `kind` must say what kind of source this is. {suggest(kind, KINDS)}")
    if content.get("format", 1) not in (1, "1"):
        raise InputError(
            f"{path} has format {content['format']!r}; this softsense reads 1. Upgrade softsense."
        )
    source: Source = validated(resolve_name(KINDS[kind]), content, str(path), {"folder": path.parent})
    return source
