"""What a command has to say: tables and sentences for a person, and the same facts for a script."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[Any]]


@dataclass(frozen=True)
class Summary:
    parts: list[Table | str]
    facts: dict[str, Any] = field(default_factory=dict)


class Verbatim(str):
    """Lines that are shown as they are, such as an equation's: in a fixed font, and never wrapped."""
