"""Lines that fit a terminal. They end between words, and never within what a user may copy."""

import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from rich.cells import cell_len

# Too long a command is left to the terminal, whose own line ends are not copied with it.
_COMMAND = re.compile(r" +(softsense|dvc|cd) ")
_WHOLE = (
    r"`[^`]+`",
    r"--[a-z-]*[a-z] (?!--)",  # A flag and its value.
    r'(?<!\w)"[^"]+"(?!\w)',
    r"(?<!\w)'[^']+'(?!\w)",
    r"[/\\][^\s/\\,;:]+(?: [^\s,;:]+){1,3}?\.[a-z]{3,7}\b",  # A file's name with spaces, after its folder.
)


def wrapped(text: str, width: int, hanging: int = 0) -> list[str]:
    """Each line keeps its indent, and goes on `hanging` further in. What cannot fit has a line to itself."""
    lines = []
    for line in text.split("\n"):
        if cell_len(line) <= width or _COMMAND.match(line):
            lines.append(line)
            continue
        indent = " " * (len(line) - len(line.lstrip(" ")))
        first, *rest = words(line) or [""]
        lines.append(indent + first)
        for word in rest:
            if cell_len(f"{lines[-1]} {word}") <= width:
                lines[-1] += f" {word}"
            else:
                lines.append(indent + " " * hanging + word)
    return lines


def words(text: str) -> list[str]:
    """A command in backticks, a quoted name and a path are each one word."""
    return _word(tuple(sys.argv[1:])).findall(text)


@cache
def _word(arguments: tuple[str, ...]) -> re.Pattern[str]:
    """Nothing marks a path with spaces in a sentence. But the user has typed it, or works in it."""
    known = list(arguments)
    with suppress(OSError):
        known.append(str(Path.cwd()))
    spaced = sorted({text.strip(" ./\\") for text in known if " " in text.strip()} - {""}, key=len)
    return re.compile(f"(?:{'|'.join([*map(re.escape, spaced[::-1]), *_WHOLE, '[^ ]'])})+")
