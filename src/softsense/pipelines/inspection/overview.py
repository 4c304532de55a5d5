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
class Standing:
    """`live` is None unless `watch` has reported lately. `recent` is of the version in service alone."""

    name: str
    model: str
    state: State
    notes: list[str]
    live: SensorStatus | None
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
    found = []
    for name, entry in site.sensors.items():
        # The one sensor of a watch file has no name.
        last = status.sensors.get(name or "sensor") if status else None
        live = None if silence else last
        care = digest.sensors.get(name) if digest else None
        notes = [silence or "`watch` has not run it yet. Start that again."]
        if live and status:
            notes = [*filter(None, [live.reason]), *live.problems, *status.problems]
        recent, alarm = (
            _recent(entry.state, last.lab_results, last.model, _hour(last)) if last else (None, None)
        )
        # Those of a version that upkeep has replaced are over.
        standing = care.alarms if care and care.outcome in _OF_OUTCOME else {}
        alarms = [*(({"coverage": alarm} if alarm else {}) | standing).values()]
        states = [_live_state(live, bool(notes)), *([State.ALARM] if alarm else [])]
        blamed = [live.suspect] if live and live.suspect and live.status != State.OK else []
        if care and care.outcome in _OF_OUTCOME:
            states.append(_OF_OUTCOME[care.outcome])
            blamed = [*(one.tag for one in care.broken), *care.blamed, *blamed]
        model, state = (last and last.model) or entry.model, min(states, key=list(State).index)
        when = digest.time if digest and care else None
        found.append(
            Standing(name, model, state, notes, live, recent, alarms, [*dict.fromkeys(blamed)], care, when)
        )
    return found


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


def _hour(status: SensorStatus) -> datetime | None:
    return status.time and status.time.replace(minute=0, second=0, microsecond=0)


@lru_cache(4096)
def _recent(state: Path, *changes: object) -> tuple[Scores | None, str | None]:
    """The estimates as they were given, against the last results. It is read again after `changes`."""
    try:
        tables = Tables.read(state, RECENT)
    except InputError:
        return None, None
    served = tables.estimates[tables.estimates["term"] == tables.terms[-1].id]
    lab = tables.lab.set_index("sampled")["value"]
    rows = served[["estimate", "low", "high"]].where(served["status"] != "warmup", axis=0)
    # A sample in a hole has no estimate of its own.
    paired = rows.reindex(lab.index, method="ffill", tolerance=0.999 * usual_step(rows.index))
    paired = paired.assign(lab=lab.to_numpy()).dropna(subset="estimate").tail(RECENT_RESULTS)
    if paired.empty:
        return None, None
    expected = float((paired["high"] - paired["estimate"]).median()) / 1.96
    # Of monitor's alarms, only this one is not set off by a single mistyped result.
    alarm = error_alarms(paired, expected).get("coverage") if expected > 0 else None
    return Scores.of(paired), alarm and alarm.replace("lab values overall", f"last {len(paired)} lab values")
