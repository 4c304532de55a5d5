"""A summary's tables and sentences on a terminal, or in a notebook."""

import html
import sys
from collections.abc import Iterable
from itertools import pairwise

from rich.console import Console
from rich.text import Text

from softsense.errors import printable
from softsense.report.columns import table_lines
from softsense.report.summary import Table, Verbatim
from softsense.report.wrapping import wrapped

# Of a table in a file or a pipe, and of one that Python shows.
PIPE_WIDTH, PYTHON_WIDTH = 160, 110


def print_parts(parts: Iterable[Table | str], width: int | None) -> None:
    """Without a width, sentences are not wrapped."""
    console = Console(force_jupyter=False)
    for line, bold in _lines(parts, width, width or PIPE_WIDTH, console.encoding):
        console.print(Text(line, "bold" if bold else ""), soft_wrap=True)


def as_text(parts: Iterable[Table | str]) -> str:
    """`print` would fail on a letter that the output's encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "\n".join(line for line, _ in _lines(parts, None, PYTHON_WIDTH, encoding))


def as_html(parts: Iterable[Table | str]) -> str:
    def tagged(tag: str, *texts: object) -> str:
        return "".join(f'<{tag} style="text-align: left">{html.escape(str(text))}</{tag}>' for text in texts)

    def table(part: Table) -> str:
        rows = "".join(f"<tr>{tagged('td', *row)}</tr>" for row in part.rows)
        return f"{tagged('h4', part.title)}<table><tr>{tagged('th', *part.columns)}</tr>{rows}</table>"

    def text(part: str) -> str:
        if isinstance(part, Verbatim):
            return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(part)}</pre>'
        return tagged("p", part) if part else ""

    # Without these classes, a notebook would set whatever stands between dollar signs as mathematics.
    body = "".join(text(part) if isinstance(part, str) else table(part) for part in parts)
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _lines(
    parts: Iterable[Table | str], width: int | None, table_width: int, encoding: str
) -> list[tuple[str, bool]]:
    """Each with whether it is bold. Tables and equations stand between single blank lines."""

    def prose(text: str, hanging: int = 0, bold: bool = False) -> list[tuple[str, bool]]:
        return [(line, bold) for line in wrapped(printable(text, encoding), width or sys.maxsize, hanging)]

    found: list[tuple[str, bool]] = []
    blank, rule = ("", False), "─" if encoding.lower().startswith("utf") else "-"
    for part in parts:
        if isinstance(part, Table):
            cells = [
                [printable(str(cell), encoding).replace("\n", " ") for cell in row]
                for row in (part.columns, *part.rows)
            ]
            lines = [(line, False) for line in table_lines(cells, table_width, rule)]
            found += [blank, *prose(part.title, bold=True), *lines, blank]
        elif isinstance(part, Verbatim):
            found += [blank, *prose(part, hanging=4), blank]
        else:
            found += prose(part, bold=part.startswith("Verdict: "))
    found = [line for before, line in pairwise([blank, *found]) if line[0] or before[0]]
    return found[:-1] if found[-1:] == [blank] else found
