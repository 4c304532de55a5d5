"""``softsense retrain`` as a Prefect flow, to run now or on a schedule."""

import hashlib
import socket
import time
import traceback
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from prefect import flow
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from softsense.data.sources import Sources
from softsense.errors import InputError
from softsense.models.evaluation.comparison import Comparison
from softsense.pipelines.artifact import attach
from softsense.pipelines.flow import reach_server, run_flow
from softsense.pipelines.tasks import Tasks, quieten_prefect, say
from softsense.pipelines.upkeep.challenger import register_challenger
from softsense.pipelines.upkeep.promotion import Contest, conclude
from softsense.pipelines.upkeep.records import NewData
from softsense.registry.candidate import safe_name
from softsense.registry.location import registry_uri, store_folder
from softsense.registry.version import CHAMPION
from softsense.report.printing import as_text
from softsense.report.summary import Summary

FLOW = "softsense-retrain"
STEPS = 4


def retrain(tasks: Tasks, name: str, given: Sources | None, holdout: float) -> Summary:
    def read() -> tuple[Contest, NewData]:
        reigning = Contest.load(name, CHAMPION)
        return reigning, NewData.read(reigning.sources(given), reigning.challenger)

    reigning, new = tasks.run("read", read, shared=True)
    champion, sources = reigning.challenger, reigning.sources(given)
    version, split = tasks.run(
        "fit", lambda: register_challenger(name, champion, new, holdout), ["read"], shared=True
    )

    def compared() -> tuple[Contest, Comparison]:
        # The comparison is with the champion that was read, even if another has come since.
        contest = replace(Contest.load(name, number=version), against=reigning.against, champion=champion)
        return contest, new.compare(champion, contest.challenger, split)

    contest, comparison = tasks.run("compare", compared, ["fit"], shared=True)
    return tasks.run(
        "promote", lambda: conclude(contest, sources, comparison, new=new), ["compare"], shared=True
    )


def run_retraining(name: str, sources: Sources | None, holdout: float) -> Summary:
    quieten_prefect()
    # A plain mistake should not have to wait for a server to start.
    Contest.load(name, CHAMPION).sources(sources)
    tasks = Tasks(STEPS)
    return run_flow(FLOW, tasks, lambda: retrain(tasks, name, sources, holdout))


@flow(name=FLOW)
def scheduled(name: str, sources: dict[str, Any] | None, holdout: float) -> None:
    """The files are read afresh at each run, in a process that has the folder and settings of the command."""
    quieten_prefect()
    say(f"{time.strftime('%Y-%m-%d %H:%M UTC', time.gmtime())}: retraining {name}")
    try:
        summary = retrain(Tasks(STEPS), name, Sources(**sources) if sources else None, holdout)
        say(as_text(summary.parts))
        attach(summary, FLOW)
    except Exception as error:
        # Prefect tells only its server.
        say(f"Error: {error}" if isinstance(error, InputError) else traceback.format_exc())
        raise


def schedule_retraining(name: str, sources: Sources | None, holdout: float, cron: str) -> None:
    quieten_prefect()
    Contest.load(name, CHAMPION).sources(sources)
    if get_current_settings().api.url is None:
        raise InputError(
            "A schedule needs a Prefect server that stays up. Run `prefect server start` and set "
            "PREFECT_API_URL, or call `softsense retrain` from your system's own scheduler."
        )
    reach_server()
    try:
        schedule = Cron(cron)
    except ValueError as error:
        raise InputError(f"{cron!r} is not a cron schedule. Write it like '0 6 * * 1', in UTC.") from error
    files = sources and sources.model_dump(mode="json", exclude_defaults=True)
    deployment = deployment_name(name)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(store_folder(Path()) / f".{deployment}.lock", timeout=0))
        except Timeout:
            raise InputError(
                f"Another `softsense retrain --cron` serves {name!r} from this folder. Stop that one first."
            ) from None
        say(
            f"Retraining {name} at {cron!r} (UTC), until you stop this command. To run it now:\n"
            f"  prefect deployment run {FLOW}/{deployment}"
        )
        scheduled.serve(
            deployment,
            schedule=schedule,
            paused=False,
            parameters={"name": name, "sources": files, "holdout": holdout},
            print_starting_message=False,
            limit=1,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )


def deployment_name(model: str) -> str:
    """The same after a restart, and another for each machine, folder and registry.

    Whoever serves a name takes over its schedule and its runs, and pauses them on leaving.
    """
    machine, folder = socket.gethostname(), Path().resolve()
    whole = ascii((model, machine, str(folder), registry_uri(folder)))
    place = hashlib.sha256(whole.encode()).hexdigest()
    return "-".join([*(safe_name(part)[:24] for part in (model, folder.name, machine)), place[:8]])
