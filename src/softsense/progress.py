"""Progress on a terminal, and silence elsewhere."""

import multiprocessing
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from rich.console import Console
from rich.text import Text

Item = TypeVar("Item")


def tracked(items: Iterable[Item], total: int, doing: str) -> Iterable[Item]:
    """Only the main thread draws: two bars would end in the wrong order."""
    if not sys.stderr.isatty() or threading.current_thread() is not threading.main_thread():
        return items
    from rich.progress import track

    return track(items, doing, total=total, console=_console(), transient=True)


@contextmanager
def working(doing: str) -> Iterator[None]:
    with _console().status(Text(doing)):
        yield


@cache
def _console() -> Console:
    """Workers share the terminal with the process that shows their progress. A notebook has none."""
    return Console(
        stderr=True,
        force_jupyter=False,
        force_terminal=sys.stderr.isatty(),
        quiet=multiprocessing.parent_process() is not None,
    )
