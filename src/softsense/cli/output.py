"""Options that several commands share, and printing a summary for a person or for a script."""

import json
import re
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from softsense.report.summary import Summary

Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="local|ADDRESS", help="Spread the work over Dask workers.")
]


def show(*summaries: "Summary", as_json: bool) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from softsense.metrics import plain

    if as_json:
        print(json.dumps(plain({k: v for summary in summaries for k, v in summary.facts.items()}), indent=2))
        return

    def text(content: object) -> Text:
        # A tag's name is neither markup nor a terminal command.
        return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(content)))

    console = Console() if Console().is_terminal else Console(width=160)
    for part in (part for summary in summaries for part in summary.parts):
        if isinstance(part, str):
            console.print(text(part), soft_wrap=True)
            continue
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for column in part.columns:
            table.add_column(text(column), overflow="fold")
        for row in part.rows:
            table.add_row(*map(text, row))
        console.print()
        console.print(text(part.title), style="bold", soft_wrap=True)
        console.print(table)
