"""``softsense retrain`` as a Prefect flow, to run now or on a schedule."""

from dataclasses import replace
from typing import Any

from prefect import flow

from softsense.data.sources import Sources
from softsense.models.evaluation.comparison import Comparison
from softsense.pipelines.flow import run_flow
from softsense.pipelines.tasks import Tasks, quieten_prefect
from softsense.pipelines.upkeep.challenger import register_challenger
from softsense.pipelines.upkeep.promotion import Contest, conclude
from softsense.pipelines.upkeep.records import NewData
from softsense.pipelines.upkeep.schedule import run_served, serve
from softsense.registry.version import CHAMPION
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
    """The files are read afresh at each run."""
    given = Sources(**sources) if sources else None
    run_served(FLOW, f"retraining {name}", lambda: retrain(Tasks(STEPS), name, given, holdout))


def schedule_retraining(name: str, sources: Sources | None, holdout: float, cron: str) -> None:
    quieten_prefect()
    Contest.load(name, CHAMPION).sources(sources)
    files = sources and sources.model_dump(mode="json", exclude_defaults=True)
    serve(scheduled, name, "Retraining", cron, {"name": name, "sources": files, "holdout": holdout})
