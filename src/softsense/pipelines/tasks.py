"""Steps as Prefect tasks: which failures are tried again, and the line that each step shows."""

import logging
import os
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.logging.configuration import setup_logging

from softsense.errors import InputError, Unreachable, printable
from softsense.progress import working

# Only the registry is shared with other processes and machines, so only its steps can fail by chance.
SHARED_RETRY_DELAYS_S = [2.0, 10.0]

Result = TypeVar("Result")


class Tasks:
    """Runs functions as tasks of the current flow. One that fails raises its own error."""

    def __init__(self, total: int) -> None:
        self.total = total
        self.states: dict[str, State[Any]] = {}

    def run(
        self, name: str, function: Callable[[], Result], needs: Sequence[str] = (), shared: bool = False
    ) -> Result:
        label, started = f"[{len(self.states) + 1}/{self.total}] {name}", time.monotonic()
        delays = SHARED_RETRY_DELAYS_S if shared else []
        waits = iter(delays)
        # Kept from Prefect, which would search a result for futures, and may be set to store it.
        results: list[Result] = []

        def attempt() -> None:
            with working(label):
                results.append(function())

        def try_again(task: object, task_run: object, state: State[Any]) -> bool:
            if not _may_pass(state.data):
                return False
            say(f"{label}: {_cause(state.data)} Trying again in {next(waits):g} s.")
            return True

        self.states[name] = state = task(
            name=name,
            retries=len(delays),
            retry_delay_seconds=delays,
            retry_condition_fn=try_again,
            cache_policy=NO_CACHE,
        )(attempt)(wait_for=[self.states[earlier] for earlier in needs], return_state=True)
        say(f"{label}: {'done in' if results else 'failed after'} {time.monotonic() - started:.1f} s")
        state.result()
        return results[0]


def _may_pass(error: object) -> bool:
    """A user's mistake does not, nor does a file that is missing or forbidden."""
    if isinstance(error, OSError) and error.filename is not None:
        return False
    return isinstance(error, Unreachable) or not isinstance(error, InputError)


def _cause(error: object) -> str:
    """The message of another library's error may hold an address with its password."""
    return str(error) if isinstance(error, InputError) else f"It met {type(error).__name__}."


def say(line: str) -> None:
    print(printable(line, sys.stderr.encoding), file=sys.stderr, flush=True)


def quieten_prefect() -> None:
    """Send the log of runs to the server alone, unless the user asks for it. Other warnings still show."""
    if "PREFECT_LOGGING_LEVEL" in os.environ:
        return
    # Through the environment, it also reaches the workers that this process starts.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "WARNING")
    setup_logging()
    for logger in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(logger).propagate = False
