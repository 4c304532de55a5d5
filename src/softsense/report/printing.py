"""A summary's tables and sentences on a terminal, or in a notebook."""

import html
import re
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from softsense.report.summary import Table, Verbatim


def print_parts(parts: Iterable[Table | str], console: Console) -> None:
    for part in parts:
        if isinstance(part, Verbatim):
            console.print(_text(f"\n{part}\n"), soft_wrap=True)
            continue
        if isinstance(part, str):
            console.print(_text(part), soft_wrap=True)
            continue
        table = RichTable(box=box.SIMPLE_HEAD, pad_edge=False)
        for column in part.columns:
            table.add_column(_text(column), overflow="fold")
        for row in part.rows:
            table.add_row(*map(_text, row))
        console.print()
        console.print(_text(part.title), style="bold", soft_wrap=True)
        console.print(table)


def as_text(parts: Iterable[Table | str]) -> str:
    console = Console(width=110, force_jupyter=False, color_system=None)
    with console.capture() as captured:
        print_parts(parts, console)
    return re.sub(r" +\n", "\n", captured.get()).strip()


def as_html(parts: Iterable[Table | str]) -> str:
    def tagged(tag: str, *texts: object) -> str:
        return "".join(f'<{tag} style="text-align: left">{html.escape(str(text))}</{tag}>' for text in texts)

    def table(part: Table) -> str:
        rows = "".join(f"<tr>{tagged('td', *row)}</tr>" for row in part.rows)
        return f"{tagged('h4', part.title)}<table><tr>{tagged('th', *part.columns)}</tr>{rows}</table>"

    def text(part: str) -> str:
        if isinstance(part, Verbatim):
            return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(part)}</pre>'
        return tagged("p", part)

    # Without these classes, a notebook would set whatever stands between dollar signs as mathematics.
    body = "".join(text(part) if isinstance(part, str) else table(part) for part in parts)
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _text(content: object) -> Text:
    """A tag's name is neither markup nor a terminal command."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(content)))
