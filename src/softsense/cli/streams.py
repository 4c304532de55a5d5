"""Saying things on any terminal or pipe, whatever its encoding and width. Nothing slow is imported here."""

import io
import os
import shutil
import sys
from typing import TextIO


def escape_what_cannot_be_encoded() -> None:
    """A Windows code page has few letters. Standard error shows the others by number already."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        sys.stdout.reconfigure(errors="backslashreplace")


def width_of(stream: TextIO) -> int | None:
    """None for a file or a pipe, where a sentence stays on one line so that it can be searched for."""
    if stream.isatty() or (stream is sys.stdout and os.environ.get("COLUMNS", "").isdigit()):
        return shutil.get_terminal_size().columns
    return None


def say(message: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    if width := width_of(stream):
        from softsense.errors import printable
        from softsense.report.wrapping import wrapped

        message = "\n".join(wrapped(printable(message, stream.encoding or "utf-8"), width))
    print(message, file=stream, flush=True)
