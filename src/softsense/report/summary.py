"""What a command has to say: tables and sentences for a person, and the same facts for a script."""

import os
import re
import shlex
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
    """Lines that are shown as they are, such as an equation's: set apart, in a fixed font."""


def command_line(*words: object) -> str:
    """A command to copy: indented, and quoted for this system's shell."""

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w./:=@-]+", word):
            return word
        return f'"{word}"' if os.name == "nt" else shlex.quote(word)

    return "  " + " ".join(quoted(str(word)) for word in words)
