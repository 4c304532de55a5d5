"""Options that several commands share, and printing a summary for a person or for a script."""

import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from softsense.cli.streams import width_of

if TYPE_CHECKING:
    from softsense.report.summary import Summary

Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="local|ADDRESS", help="Spread the work over Dask workers.")
]


def show(*summaries: "Summary", as_json: bool) -> None:
    from softsense.metrics import plain
    from softsense.report.printing import print_parts

    if as_json:
        print(json.dumps(plain({k: v for summary in summaries for k, v in summary.facts.items()}), indent=2))
        return

    print_parts((part for summary in summaries for part in summary.parts), width_of(sys.stdout))
