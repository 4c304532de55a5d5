"""Who gets the threads: BLAS, or the work around it. No result depends on how many there are."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from operator import call
from threading import Event
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# More would mostly wait for the interpreter's lock.
MOST_THREADS = 8


class _Crew(NamedTuple):
    threads: int
    stopped: Event
    blas: ThreadpoolController


_crew: ContextVar[_Crew | None] = ContextVar("crew", default=None)


@contextmanager
def one_blas_thread() -> Iterator[_Crew]:
    """On a busy machine, waiting for a second thread takes many times longer than a small product does."""
    outer, blas = _crew.get(), _blas("scipy.linalg" in sys.modules)
    if outer is not None and outer.blas is blas:
        yield outer
        return
    allowed = min((library.num_threads for library in blas.lib_controllers), default=1)
    crew = outer._replace(blas=blas) if outer else _Crew(min(allowed, MOST_THREADS), Event(), blas)
    token = _crew.set(crew)
    try:
        with blas.limit(limits=1):
            yield crew
    finally:
        _crew.reset(token)


def side_by_side(job: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Map over as many threads as BLAS may use, so that the work between its products is shared out too."""
    items = list(items)
    with one_blas_thread() as crew:

        def unless_stopped(item: Item) -> Result:
            if crew.stopped.is_set():
                raise CancelledError
            return job(item)

        if min(crew.threads, len(items)) < 2:
            return list(map(unless_stopped, items))
        with ThreadPoolExecutor(crew.threads) as pool:
            try:
                started = [pool.submit(copy_context().run, unless_stopped, item) for item in items]
                return [future.result() for future in started]
            except KeyboardInterrupt:
                # Threads cannot be interrupted, but those of this map and of any within it can stop early.
                crew.stopped.set()
                raise


def both(first: Callable[[], Item], second: Callable[[], Result], at_once: bool) -> tuple[Item, Result]:
    jobs: list[Callable[[], Any]] = [first, second]
    one, other = side_by_side(call, jobs) if at_once else map(call, jobs)
    return one, other


@cache
def _blas(with_scipy: bool) -> ThreadpoolController:
    """SciPy brings a BLAS of its own, so the libraries are looked for again once it is there."""
    return ThreadpoolController().select(user_api="blas")
