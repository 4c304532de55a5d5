"""How each of a site's sensors stands, from what `watch` and `upkeep` leave in its state folder."""

from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from functools import lru_cache
from pathlib import Path

import pandas as pd

from softsense.data.spans import usual_step
from softsense.errors import InputError
from softsense.models.evaluation.health import Scores, error_alarms
from softsense.pipelines.upkeep.site.digest import Digest, Entry
from softsense.pipelines.upkeep.site.policy import Outcome
from softsense.service.config import Site
from softsense.service.status import STALLED_S, STATUS, SensorStatus, SiteStatus
from softsense.service.tables import Tables

RECENT_RESULTS, RECENT = 20, pd.Timedelta(days=30)


class State(StrEnum):
    """The worst first. Those from `bad` on that are no outcome of upkeep are the last row's status."""

    SILENT = "not running"
    BAD = "bad"
    BROKEN = "broken instrument"
    ALARM = "alarm"
    FAILED = "upkeep failed"
    OUTSIDE = "outside"
    DEGRADED = "degraded"
    WARNING = "warning"
    WARMUP = "warmup"
    OK = "ok"


_OF_OUTCOME = {Outcome.BROKEN: State.BROKEN, Outcome.ALARM: State.ALARM, Outcome.FAILED: State.FAILED}


@dataclass(frozen=True)
class Answer:
    estimate: float
    status: str
    time: datetime


@dataclass(frozen=True)
class Record:
    """From a journal. The `scores` and the `alarm` are of the version in service alone."""

    last: Answer | None = None
    scores: Scores | None = None
    alarm: str | None = None


@dataclass(frozen=True)
class Standing:
    """The `last` estimate may be old. `upkeep` is what its last run found, at the time `upkept`."""

    name: str
    model: str
    state: State
    notes: list[str]
    last: Answer | None
    recent: Scores | None
    alarms: list[str]
    blamed: list[str]
    upkeep: Entry | None
    upkept: datetime | None

    @property
    def rank(self) -> tuple[int, float]:
        return list(State).index(self.state), self.recent.coverage if self.recent else 1.0


def standings(site: Site) -> list[Standing]:
    (status, silence), digest = _status(site.state), Digest.latest(site.state)
    return [_standing(site, name, status, silence, digest) for name in site.sensors]


def _standing(
    site: Site, name: str, status: SiteStatus | None, silence: str | None, digest: Digest | None
) -> Standing:
    # The one sensor of a watch file has no name.
    reported = status.sensors.get(name or "sensor") if status else None
    live, care = None if silence else reported, digest.sensors.get(name) if digest else None
    notes = [silence or "`watch` was started before this sensor was added. Start it again."]
    if live and status:
        notes = [*filter(None, [live.reason]), *live.problems, *status.problems]
    last = (
        Answer(live.estimate, live.status, live.time)
        if live and live.time and live.estimate is not None
        else None
    )
    record = Record()
    if reported:
        hour = reported.time and f"{reported.time:%F %H}"
        record = _record(site.sensors[name].state, reported.lab_results, reported.model, hour, last is None)
    alarms = {"coverage": record.alarm} if record.alarm else {}
    states = [_live_state(live, bool(notes)), *([State.ALARM] if alarms else [])]
    blamed = [live.suspect] if live and live.suspect and live.status != State.OK else []
    # The alarms of a version that upkeep has replaced are over.
    if care and care.outcome in _OF_OUTCOME:
        alarms |= care.alarms
        states.append(_OF_OUTCOME[care.outcome])
        blamed = [*(one.tag for one in care.broken), *care.blamed, *blamed]
    return Standing(
        name=name,
        model=(reported and reported.model) or site.sensors[name].model,
        state=min(states, key=list(State).index),
        notes=notes,
        last=last or record.last,
        recent=record.scores,
        alarms=list(alarms.values()),
        blamed=list(dict.fromkeys(blamed)),
        upkeep=care,
        upkept=digest.time if digest and care else None,
    )


def _status(state: Path) -> tuple[SiteStatus | None, str | None]:
    """The last status, and why it no longer holds."""
    try:
        status = SiteStatus.model_validate_json((state / STATUS).read_bytes())
    except FileNotFoundError:
        return None, "`watch` has never reported. Start it."
    except ValueError:
        return None, f"{state / STATUS} cannot be read. `watch` writes it again every few seconds."
    when = f"{status.time:%Y-%m-%d %H:%M} UTC"
    if status.health == "stopped":
        return status, f"`watch` was stopped at {when}."
    if (datetime.now(UTC) - status.time).total_seconds() > STALLED_S:
        return status, f"There is no word from `watch` since {when}."
    return status, None


def _live_state(live: SensorStatus | None, has_notes: bool) -> State:
    if live is None or not live.running:
        return State.SILENT
    return State.WARNING if live.status == State.OK and has_notes else State(live.status)


@lru_cache(4096)
def _record(state: Path, *changes: object) -> Record:
    """The estimates as they were given, against the last results. It is read again after `changes`."""
    try:
        tables = Tables.read(state, RECENT)
    except InputError:
        return Record()
    given, lab = tables.estimates.dropna(subset="estimate"), tables.lab.set_index("sampled")["value"]
    last = (
        Answer(given["estimate"].iloc[-1], given["status"].iloc[-1], given.index[-1]) if len(given) else None
    )
    served = tables.estimates[tables.estimates["term"] == tables.terms[-1].id]
    rows = served[["estimate", "low", "high"]].where(served["status"] != "warmup", axis=0)
    # A sample in a hole has no estimate of its own.
    paired = rows.reindex(lab.index, method="ffill", tolerance=0.999 * usual_step(rows.index))
    paired = paired.assign(lab=lab.to_numpy()).dropna(subset="estimate").tail(RECENT_RESULTS)
    if paired.empty:
        return Record(last)
    expected = float((paired["high"] - paired["estimate"]).median()) / 1.96
    # Of monitor's alarms, only this one is not set off by a single mistyped result.
    alarm = error_alarms(paired, expected).get("coverage") if expected > 0 else None
    alarm = alarm and alarm.replace("lab values overall", f"last {len(paired)} lab values")
    return Record(last, Scores.of(paired), alarm)
