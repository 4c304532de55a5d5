"""Coarse, independent tasks: in this process, on this machine's cores, or wherever a mapper sends them."""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from softsense.progress import tracked

Item = TypeVar("Item")
Result = TypeVar("Result")
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

# Each worker imports the package and holds its own copy of the data.
MOST_LOCAL_WORKERS = 8

_mapper: ContextVar[Mapper] = ContextVar("mapper", default=map)


def each(function: Callable[[Item], Result], items: Sequence[Item], doing: str) -> list[Result]:
    """The results in the items' order. A task whose worker is lost runs again, so it must be repeatable."""
    return list(one_by_one(function, items, doing))


def one_by_one(function: Callable[[Item], Result], items: Sequence[Item], doing: str) -> Iterable[Result]:
    """`each`, for results that are too large to hold all at once."""
    mapper = _mapper.get() if len(items) > 1 else map
    return tracked(mapper(function, items), len(items), doing)


@contextmanager
def mapping_with(mapper: Mapper) -> Iterator[None]:
    token = _mapper.set(mapper)
    try:
        yield
    finally:
        _mapper.reset(token)


def on_cores() -> AbstractContextManager[None]:
    def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
        import joblib

        pool = joblib.Parallel(local_workers(), return_as="generator", max_nbytes=None)
        yield from pool(joblib.delayed(function)(item) for item in items)

    return mapping_with(mapper)


def dismiss_workers() -> None:
    """joblib keeps them for minutes, and a process that `multiprocessing` started would wait for them."""
    from joblib.externals.loky import get_reusable_executor

    if multiprocessing.active_children():
        get_reusable_executor().shutdown()


def local_workers() -> int:
    import joblib

    return min(int(joblib.cpu_count()), MOST_LOCAL_WORKERS)
