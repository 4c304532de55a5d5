"""``softsense retrain`` as a Prefect flow, to run now or on a schedule."""

from dataclasses import replace
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from softsense.data.sources import Sources
from softsense.errors import InputError
from softsense.models.evaluation.comparison import Comparison
from softsense.pipelines.flow import Tasks, check_server, run_flow
from softsense.pipelines.upkeep.challenger import register_challenger
from softsense.pipelines.upkeep.promotion import Contest, conclude
from softsense.pipelines.upkeep.records import NewData
from softsense.registry.version import CHAMPION
from softsense.report.summary import Summary


def retrain(tasks: Tasks, name: str, given: Sources | None, holdout: float) -> Summary:
    reigning = Contest.load(name, CHAMPION)
    champion, sources = reigning.challenger, reigning.sources(given)
    new = tasks.run("read", lambda: NewData.read(sources, champion))
    version, split = tasks.run("fit", lambda: register_challenger(name, champion, new, holdout), ["read"])

    def compared() -> tuple[Contest, Comparison]:
        # The comparison is with the champion that was read, even if another has come since.
        contest = replace(Contest.load(name, number=version), against=reigning.against, champion=champion)
        return contest, new.compare(champion, contest.challenger, split)

    contest, comparison = tasks.run("compare", compared, ["fit"], shared=True)
    return tasks.run("promote", lambda: conclude(contest, sources, comparison, new=new), needs=["compare"])


def run_retraining(name: str, sources: Sources | None, holdout: float) -> Summary:
    # A plain mistake should not have to wait for a server to start.
    Contest.load(name, CHAMPION).sources(sources)
    return run_flow("softsense-retrain", lambda tasks: retrain(tasks, name, sources, holdout))


@flow(name="softsense-retrain")
def scheduled(name: str, sources: dict[str, Any] | None, holdout: float) -> State[Any] | None:
    """The files are read afresh at each run."""
    tasks = Tasks()
    return tasks.guarded(lambda: retrain(tasks, name, Sources(**sources) if sources else None, holdout))


def schedule_retraining(name: str, sources: Sources | None, holdout: float, cron: str) -> None:
    Contest.load(name, CHAMPION).sources(sources)
    if get_current_settings().api.url is None:
        raise InputError(
            "A schedule needs a Prefect server that stays up. Run `prefect server start` and set "
            "PREFECT_API_URL, or call `softsense retrain` from your system's own scheduler."
        )
    check_server()
    try:
        schedule = Cron(cron)
    except ValueError as error:
        raise InputError(f"{cron!r} is not a cron schedule. Write it like '0 6 * * 1', in UTC.") from error
    files = sources and sources.model_dump(mode="json", exclude_defaults=True)
    parameters = {"name": name, "sources": files, "holdout": holdout}
    scheduled.serve(
        name, schedule=schedule, parameters=parameters, limit=1, entrypoint_type=EntrypointType.MODULE_PATH
    )
