"""Prefect flows: a study's, with a task for each step, and the means to make others."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from uuid import UUID

import httpx
from prefect import flow, get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from softsense.errors import InputError, Unreachable
from softsense.parallel import on_cores
from softsense.pipelines.artifact import attach
from softsense.pipelines.cluster import as_prefect_tasks, on_cluster
from softsense.pipelines.graph import Study
from softsense.pipelines.tasks import Tasks, quieten_prefect
from softsense.progress import working
from softsense.report.summary import Summary


def run_flow(name: str, tasks: Tasks, body: Callable[[], Summary], task_runner: Any = None) -> Summary:
    """`body` runs its steps through `tasks`. What it returns is attached to the flow run."""
    reach_server()
    summaries = []

    def run_tasks() -> None:
        summaries.append(body())
        attach(summaries[0], name)

    outcome = flow(name=name, task_runner=task_runner)(run_tasks)(return_state=True)
    _wait_for_history(outcome.state_details.flow_run_id, tasks=len(tasks.states))
    outcome.result()
    return summaries[0]


def run_study(study: Study, root: Path, cluster: str | None = None) -> Summary:
    quieten_prefect()
    steps = study.steps()
    tasks = Tasks(len(steps) + 1)

    def run_steps() -> Summary:
        for step in steps:
            tasks.run(step.name, partial(study.run_step, step.name, root), step.needs, step.uses_registry)
        return tasks.run("results", partial(study.summary, root), [steps[-1].name], shared=True)

    with on_cores(), on_cluster(cluster) as client, ExitStack() as stack:
        task_runner = None
        if client is not None:
            stack.enter_context(_server_for_workers(client.scheduler.address))
            task_runner = stack.enter_context(as_prefect_tasks(client))
        return run_flow(f"softsense-{study.name}", tasks, run_steps, task_runner)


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
    with temporary_settings({PREFECT_API_URL: reach_server()}):
        yield


def reach_server() -> str:
    """The address of the user's server, or else of a temporary one, which lasts as long as this process."""
    url = get_current_settings().api.url
    if url is None:
        with working("Starting a temporary Prefect server"), get_client(sync_client=True) as temporary:
            return str(temporary.api_url)
    with get_client(sync_client=True) as client:
        failure = client.api_healthcheck()
    if isinstance(failure, httpx.HTTPError | OSError):
        raise Unreachable(
            f"The Prefect server at {url} does not answer. "
            "Start it, or unset PREFECT_API_URL to use a temporary one."
        )
    return url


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
