"""Dask: connecting to a cluster, and handing it tasks, through prefect-dask when inside a flow."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from softsense.errors import InputError
from softsense.parallel import local_workers, mapping_with

if TYPE_CHECKING:
    from distributed import Client

PATIENCE_S = 20
# A Prefect task costs a few tenths of a second, so small items travel together.
BATCHES_FOR_A_THREAD = 3


@contextmanager
def on_cluster(address: str | None) -> Iterator["Client | None"]:
    """`address` is a Dask scheduler's, or "local" to start one. None changes nothing."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client, LocalCluster
    except ModuleNotFoundError as error:
        raise InputError(
            "--cluster needs Dask. In softsense's folder, install it with `pip install '.[cluster]'`."
        ) from error
    with ExitStack() as stack:
        if address == "local":
            cluster = LocalCluster(
                n_workers=local_workers(),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                silence_logs=logging.ERROR,
            )
            address = stack.enter_context(cluster).scheduler_address
        try:
            client = stack.enter_context(Client(address, timeout=PATIENCE_S, set_as_default=False))
            client.wait_for_workers(1, timeout=PATIENCE_S)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler with workers answers at {address}. Start one, check the address "
                "(tcp://HOST:8786), or use --cluster local."
            ) from error
        with mapping_with(partial(_on_workers, client)):
            yield client


def _on_workers(client: "Client", function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    waiting = [client.submit(_batch, _Work(function, [item]), pure=False) for item in items][::-1]
    while waiting:
        # A result that has been fetched and dropped frees its worker's memory.
        yield from _unwrapped(waiting.pop().result())


@contextmanager
def as_prefect_tasks(client: "Client") -> Iterator[Any]:
    """Yield a flow's task runner, and make `each` submit tasks to it, which the Prefect server then shows."""
    from prefect import task
    from prefect.cache_policies import NO_CACHE
    from prefect_dask.task_runners import DaskTaskRunner

    batch = task(name="batch", cache_policy=NO_CACHE)(_batch)

    def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        size = -(-len(items) // (BATCHES_FOR_A_THREAD * max(sum(client.nthreads().values()), 1)))
        futures = [batch.submit(_Work(function, items[at : at + size])) for at in range(0, len(items), size)]
        for future in futures:
            yield from _unwrapped(future.result())

    with mapping_with(mapper):
        yield DaskTaskRunner(address=client.scheduler.address)


class _Work:
    """Dask and Prefect both search lists and dataclasses for futures. This keeps them out of the data."""

    def __init__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> None:
        self.function, self.items = function, items


class _Done:
    def __init__(self, results: list[Any], mistake: str | None = None) -> None:
        self.results, self.mistake = results, mistake


def _batch(work: _Work) -> _Done:
    """A user's mistake comes back as a value, since a worker would print a traceback for it."""
    try:
        return _Done([work.function(item) for item in work.items])
    except InputError as error:
        return _Done([], str(error))


def _unwrapped(done: _Done) -> list[Any]:
    if done.mistake is not None:
        raise InputError(done.mistake)
    return done.results
