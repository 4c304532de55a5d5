"""``softsense upkeep`` as a Prefect flow with a task for each sensor, to run now or on a schedule."""

from collections import Counter
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout
from prefect import flow

from softsense.errors import InputError
from softsense.pipelines.flow import run_flow
from softsense.pipelines.tasks import Tasks, quieten_prefect
from softsense.pipelines.upkeep.schedule import run_served, serve
from softsense.pipelines.upkeep.site.care import Care, followed_name
from softsense.pipelines.upkeep.site.digest import Digest, Entry
from softsense.pipelines.upkeep.site.policy import Outcome
from softsense.pipelines.upkeep.site.supply import Supply
from softsense.report.summary import Summary
from softsense.service.config import Site, read_site

FLOW = "softsense-upkeep"


def upkeep(tasks: Tasks, site: Site, title: str) -> Summary:
    followers = Counter(filter(None, (followed_name(entry.model) for entry in site.sensors.values())))
    care = Care(Supply(site), {name for name, count in followers.items() if count > 1})
    with _alone(site.state):
        last, entries = Digest.latest(site.state), {}
        for name, sensor in site.sensors.items():
            before = last.sensors.get(name) if last else None
            try:
                entries[name] = tasks.run(name, partial(care.of, name, before))
            except Exception as error:
                entries[name] = _failed(sensor.model, error, before)
        digest = Digest(site=title, time=datetime.now(UTC).replace(microsecond=0), sensors=entries)
        digest.save(site.state)
    return digest.summary()


def run_upkeep(path: Path) -> Summary:
    with _in_project(path) as site:
        tasks = Tasks(len(site.sensors))
        return run_flow(FLOW, tasks, partial(upkeep, tasks, site, path.name))


@flow(name=FLOW)
def scheduled(site_file: str) -> None:
    """The site's file is read afresh at each run."""

    def body() -> Summary:
        with _in_project(path := Path(site_file)) as site:
            return upkeep(Tasks(len(site.sensors)), site, path.name)

    check_any_done(run_served(FLOW, f"upkeep of {Path(site_file).name}", body))


def schedule_upkeep(path: Path, cron: str) -> None:
    whole = path.absolute()
    with _in_project(path):
        serve(scheduled, path.name, "Upkeep of", cron, {"site_file": str(whole)})


def check_any_done(summary: Summary) -> None:
    """A scheduler must hear of a run that did nothing at all."""
    if all(entry.outcome == Outcome.FAILED for entry in Digest(**summary.facts).sensors.values()):
        raise InputError("Upkeep failed for every sensor. The digest says why.")


@contextmanager
def _in_project(path: Path) -> Iterator[Site]:
    """In the folder that has the registry and the studies, wherever a scheduler starts the command."""
    quieten_prefect()
    site = read_site(path.absolute())
    with chdir(site.project):
        yield site


@contextmanager
def _alone(state: Path) -> Iterator[None]:
    state.mkdir(parents=True, exist_ok=True)
    lock = FileLock(state / "upkeep.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another upkeep is at work on {state}. Let it finish.") from None
    try:
        yield
    finally:
        lock.release()


def _failed(model: str, error: Exception, before: Entry | None) -> Entry:
    # The message of another library's error may hold an address with its password.
    reason = (
        str(error)
        if isinstance(error, InputError)
        else f"It met {type(error).__name__}. The flow run's log has more."
    )
    kept = {key: getattr(before, key) for key in ("version", "until", "tried_until")} if before else {}
    return Entry(model=model, outcome=Outcome.FAILED, reason=reason, **kept)
