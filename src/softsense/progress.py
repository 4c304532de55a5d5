"""Progress on a terminal or for whoever follows a job, and silence elsewhere.

A job is a tree of parts, each with its share of the one around it. Threads that copy their context join in.
"""

import itertools
import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from softsense.errors import printable

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

Item = TypeVar("Item")

BAR_WIDTH, FIGURES_WIDTH = 24, 16


@contextmanager
def working(doing: str) -> Iterator[None]:
    """Show that the block runs, and how far along once its parts can tell. It fills a part around it."""
    around = _current.get()
    with _job(doing, share=1.0 if around and around.share else 0.0) as job, _within(job):
        yield


@contextmanager
def part(share: float, doing: str = "") -> Iterator[None]:
    """The block is about this share of the job or part around it. Outside any job, it shows nothing."""
    if (around := _current.get()) is None:
        yield
        return
    with around.opened(_Part(doing, share)) as own, _within(own):
        yield


def advance(share: float) -> None:
    """So much more of the innermost part is done."""
    if own := _current.get():
        own.done += share


def tracked(items: Iterable[Item], total: int, doing: str) -> Iterator[Item]:
    """Count the items as they are made. Their own parts are no share of anything around them."""
    with _job(doing, share=0.0) as job:
        made = iter(items)
        for count in itertools.count(1):
            try:
                with _within(None):
                    item = next(made)
            except StopIteration:
                return
            if job:
                job.doing, job.done = f"{doing} ({count} of {total})", count / total
            yield item


@contextmanager
def followed() -> Iterator[Callable[[], tuple[float, list[str]]]]:
    """In place of a terminal: yield what any thread may call for the share done and what is being done."""
    global _root
    _root = job = _Part("", 0.0)
    try:
        with _within(job):
            yield lambda: (job.fraction, [branch for branch in job.branches if branch])
    finally:
        _root = None


@dataclass(eq=False)
class _Part:
    doing: str
    share: float
    done: float = 0.0
    running: list["_Part"] = field(default_factory=list)

    @contextmanager
    def opened(self, inner: "_Part") -> Iterator["_Part"]:
        self.running.append(inner)
        if _display and inner.doing and inner.share:
            _display.live.refresh()  # The next thing may keep the drawing thread waiting.
        try:
            yield inner
        finally:
            self.running.remove(inner)
        self.done += inner.share

    @property
    def fraction(self) -> float:
        return min(self.done + sum(inner.share * inner.fraction for inner in self.running[:]), 1.0)

    @property
    def branches(self) -> list[str]:
        """What is being done within it, which with threads may be several things."""
        found = (
            ": ".join(filter(None, [inner.doing, below]))
            for inner in self.running[:]
            for below in inner.branches or [""]
        )
        return list(dict.fromkeys(found))


class _Display:
    def __init__(self, job: _Part) -> None:
        from rich.live import Live
        from rich.spinner import Spinner

        self.job, self.began, self.furthest = job, time.monotonic(), 0.0
        self.spinner = Spinner("line" if _console().options.ascii_only else "dots")
        self.live = Live(console=_console(), get_renderable=self.drawn, transient=True, redirect_stdout=False)

    def drawn(self) -> "RenderableType":
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        def text(words: str) -> Text:
            return Text(printable(words, _console().encoding))

        self.furthest = max(self.furthest, self.job.fraction)
        minutes, seconds = divmod(int(time.monotonic() - self.began), 60)
        title, below = text(self.job.doing), [text(f"  {branch}") for branch in self.job.branches if branch]
        if title.cell_len > _console().width - BAR_WIDTH - FIGURES_WIDTH:
            title, below = Text(), [title, *below]
        cells: list[RenderableType] = [self.spinner, title]
        if self.furthest:
            cells += [ProgressBar(1, self.furthest, BAR_WIDTH), f"{int(100 * self.furthest):3}%"]
        line = Table.grid(padding=(0, 1))
        line.add_row(*cells, f"{minutes}:{seconds:02}")
        return Group(line, *below)


_current: ContextVar[_Part | None] = ContextVar("part", default=None)
_root: _Part | None = None
_display: _Display | None = None


@contextmanager
def _job(doing: str, share: float) -> Iterator[_Part | None]:
    """Only one job is drawn, by the main thread of the main process. Others show as lines under it."""
    global _root, _display
    if _root:
        inner = _Part("" if doing == _root.doing else doing, share)
        with (_current.get() or _root).opened(inner) as job:
            yield job
    elif (
        sys.stderr is not None
        and sys.stderr.isatty()
        and threading.current_thread() is threading.main_thread()
        and multiprocessing.parent_process() is None
    ):
        _root = _Part(doing, 0.0)
        _display = display = _Display(_root)
        try:
            with display.live:
                yield display.job
                display.job.done = 1.0 if display.furthest else 0.0
        finally:
            _root = _display = None
    else:
        yield None


@contextmanager
def _within(own: _Part | None) -> Iterator[None]:
    token = _current.set(own)
    try:
        yield
    finally:
        _current.reset(token)


@cache
def _console() -> "Console":
    from rich.console import Console

    return Console(stderr=True, force_jupyter=False, force_terminal=True)
