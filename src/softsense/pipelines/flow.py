"""Prefect flows: a study's, with a task for each step, and the means to make others."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit
from uuid import UUID

import httpx
from prefect import flow, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.client.schemas.objects import State
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.states import Failed

from softsense.errors import InputError
from softsense.parallel import on_cores
from softsense.pipelines.cluster import as_prefect_tasks, on_cluster
from softsense.pipelines.graph import Study

# Only the registry is shared with other processes and machines, so only its steps can fail by chance.
SHARED_RETRY_DELAYS_S = [2.0, 10.0]

Result = TypeVar("Result")


class Tasks:
    """Runs functions as tasks of the current flow.

    A user's mistake fails its task and the flow at once, with its message and no traceback or retry.
    """

    def __init__(self) -> None:
        self.states: dict[str, State[Any]] = {}
        self.mistake: InputError | None = None

    def run(
        self, name: str, function: Callable[[], Result], needs: Sequence[str] = (), shared: bool = False
    ) -> Result:
        results: list[Result] = []

        def attempt() -> State[Any] | None:
            return self.guarded(lambda: results.append(function()))

        delays = SHARED_RETRY_DELAYS_S if shared else []
        run = task(name=name, retries=len(delays), retry_delay_seconds=delays, cache_policy=NO_CACHE)(attempt)
        self.states[name] = state = run(
            wait_for=[self.states[earlier] for earlier in needs], return_state=True
        )
        if not results:
            raise self.mistake or RuntimeError(f"Task {name} failed: {state.message}")
        return results[0]

    def guarded(self, function: Callable[[], object]) -> State[Any] | None:
        try:
            function()
        except InputError as error:
            self.mistake = error
            for logger in ("prefect.task_runs", "prefect.flow_runs"):
                logging.getLogger(logger).disabled = True
            return Failed(message=str(error))
        return None


def run_flow(name: str, body: Callable[[Tasks], Result], task_runner: Any = None) -> Result:
    check_server()
    tasks, results = Tasks(), []

    def run_tasks() -> State[Any] | None:
        return tasks.guarded(lambda: results.append(body(tasks)))

    outcome = flow(name=name, task_runner=task_runner)(run_tasks)(return_state=True)
    _wait_for_history(outcome.state_details.flow_run_id, tasks=len(tasks.states))
    if not results:
        raise tasks.mistake or RuntimeError(f"The flow failed: {outcome.message}")
    return results[0]


def run_study(study: Study, root: Path, cluster: str | None = None) -> None:
    def run_steps(tasks: Tasks) -> None:
        for step in study.steps():
            tasks.run(step.name, partial(study.run_step, step.name, root), step.needs, step.uses_registry)

    with on_cores(), on_cluster(cluster) as client, ExitStack() as stack:
        task_runner = None
        if client is not None:
            stack.enter_context(_server_for_workers(client.scheduler.address))
            task_runner = stack.enter_context(as_prefect_tasks(client))
        run_flow(f"softsense-{study.name}", run_steps, task_runner)


@contextmanager
def _server_for_workers(scheduler: str) -> Iterator[None]:
    """Left to themselves, the workers would each start a temporary server of their own."""
    if get_current_settings().api.url is not None:
        yield
        return
    if urlsplit(scheduler).hostname not in ("127.0.0.1", "localhost", "::1"):
        raise InputError(
            "Workers on other machines cannot reach a temporary Prefect server. Set PREFECT_API_URL to a "
            "shared one, or run the steps with `softsense step --cluster`."
        )
    with get_client(sync_client=True) as temporary:
        url = str(temporary.api_url)
    with temporary_settings({PREFECT_API_URL: url}):
        yield


def check_server() -> None:
    url = get_current_settings().api.url
    if url is None:
        return
    with get_client(sync_client=True) as client:
        failure = client.api_healthcheck()
    if isinstance(failure, httpx.HTTPError | OSError):
        raise InputError(
            f"The Prefect server at {url} does not answer. "
            "Start it, or unset PREFECT_API_URL to use a temporary one."
        )


def _wait_for_history(flow_run: UUID | None, tasks: int, patience_s: float = 30) -> None:
    """Task states reach the server in the background, and a temporary one would stop without them."""
    if flow_run is None:
        return
    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run]))
    deadline = time.monotonic() + patience_s
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            runs = client.read_task_runs(flow_run_filter=this_run)
            if len(runs) >= tasks and all(run.state and run.state.is_final() for run in runs):
                return
            time.sleep(0.3)
