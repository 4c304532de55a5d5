"""Serving a flow on a schedule, through a Prefect server that projects may share."""

import hashlib
import socket
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from prefect import Flow
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from softsense.errors import InputError
from softsense.pipelines.artifact import attach
from softsense.pipelines.flow import reach_server
from softsense.pipelines.tasks import quieten_prefect, say
from softsense.registry.candidate import safe_name
from softsense.registry.location import registry_uri, store_folder
from softsense.report.printing import as_text
from softsense.report.summary import Summary


def serve(flow: Flow[..., None], subject: str, doing: str, cron: str, parameters: dict[str, Any]) -> None:
    """Until the command is stopped. The flow is named for the command, and `doing` says what it does."""
    command = flow.name.replace("-", " ")
    if get_current_settings().api.url is None:
        raise InputError(
            "A schedule needs a Prefect server that stays up. Run `prefect server start` and set "
            f"PREFECT_API_URL, or call `{command}` from your system's own scheduler."
        )
    reach_server()
    try:
        schedule = Cron(cron)
    except ValueError as error:
        raise InputError(f"{cron!r} is not a cron schedule. Write it like '0 6 * * 1', in UTC.") from error
    deployment = deployment_name(subject)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(store_folder(Path()) / f".{deployment}.lock", timeout=0))
        except Timeout:
            raise InputError(
                f"Another `{command} --cron` serves {subject!r} from this folder. Stop that one first."
            ) from None
        say(
            f"{doing} {subject} at {cron!r} (UTC), until you stop this command. To run it now:\n"
            f"  prefect deployment run {flow.name}/{deployment}"
        )
        flow.serve(
            deployment,
            schedule=schedule,
            paused=False,
            parameters=parameters,
            print_starting_message=False,
            limit=1,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )


def run_served(flow_name: str, doing: str, body: Callable[[], Summary]) -> Summary:
    """One scheduled run, in a process that has the folder and settings of the command."""
    quieten_prefect()
    say(f"{time.strftime('%Y-%m-%d %H:%M UTC', time.gmtime())}: {doing}")
    try:
        summary = body()
        say(as_text(summary.parts))
        attach(summary, flow_name)
    except Exception as error:
        # Prefect tells only its server.
        say(f"Error: {error}" if isinstance(error, InputError) else traceback.format_exc())
        raise
    return summary


def deployment_name(subject: str) -> str:
    """The same after a restart, and another for each machine, folder and registry.

    Whoever serves a name takes over its schedule and its runs, and pauses them on leaving.
    """
    machine, folder = socket.gethostname(), Path().resolve()
    whole = ascii((subject, machine, str(folder), registry_uri(folder)))
    place = hashlib.sha256(whole.encode()).hexdigest()
    return "-".join([*(safe_name(part)[:24] for part in (subject, folder.name, machine)), place[:8]])
