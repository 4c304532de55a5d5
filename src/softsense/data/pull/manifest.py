"""What a pulled folder knows of itself. Times are nanoseconds since 1970, on the records' own clock."""

import hashlib
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationError

from softsense.data.origin import AS_GIVEN
from softsense.data.pull.clock import Shape
from softsense.data.reading import ReadOptions, pulled
from softsense.data.spans import SpanField
from softsense.settings import FormatOne, Strict

Options = Annotated[ReadOptions, AS_GIVEN]


class Form(Strict):
    """What every part of the table must have alike: the grid, the tags in words, and any further keys."""

    every: SpanField | None = None
    worded: tuple[str, ...] = ()
    key_column: tuple[str, ...] = ()


class Manifest(Strict):
    """Everything from `start` until `reached` was fetched, but for the period that is still `owed`.

    `looked` is when a pull last changed anything. The table is out of date from `stale_from` on. It was made
    with the options in `read`, of which `flags` came from the command line. Until new flags have made a
    table, `proven` has those before them. `withheld` is a last row that the period does not reach yet.
    """

    format: FormatOne = 1
    selection: dict[str, str] = Field(default_factory=dict)
    shape: Shape | None = None
    lab: bool | None = None
    replicates: bool = False
    start: int | None = None
    reached: int | None = None
    owed: tuple[int, int] | None = None
    looked: int | None = None
    stale_from: int | None = None
    read: Options = ReadOptions()
    flags: Options = ReadOptions()
    proven: Options | None = None
    form: Form = Form()
    withheld: int | None = None

    @classmethod
    def of(cls, folder: Path) -> "Manifest":
        try:
            return cls.model_validate(pulled.read_manifest(folder)) if pulled.is_pulled(folder) else cls()
        except ValidationError as error:
            raise pulled.damaged(folder / pulled.MANIFEST) from error


def digest(text: str) -> str:
    """A query is not stored, since it may hold a secret."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
