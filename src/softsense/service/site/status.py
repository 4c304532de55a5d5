"""How a site is doing at one moment: the content of the status file and of /health."""

import math
import time
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel

from softsense.service.site.loop import Loop
from softsense.service.site.station import Station

FILE = "status.json"
STALLED_S = 60.0
"""Longer than the longest `poll_s`, and than the filling of gaps."""


class SensorStatus(BaseModel):
    """The counts are since this start."""

    running: bool
    model: str | None
    shadow: str | None
    time: datetime | None
    estimate: float | None
    status: str
    steps: int
    lab_results: int
    failures: int
    problems: list[str]


class SiteStatus(BaseModel):
    format: int = 1
    health: Literal["ok", "impaired", "down", "stopped"]
    time: datetime
    outages: int
    round_s: float
    problems: list[str]
    sensors: dict[str, SensorStatus]


def status_of(loop: Loop, stopped: bool = False) -> SiteStatus:
    """Any thread may ask: it touches no journal."""
    is_up = not stopped and (polled := loop.polled) is not None and time.monotonic() - polled < STALLED_S
    sensors = {station.name or "sensor": _sensor(station, is_up) for station in loop.stations}
    problems = loop.notices.standing
    health: Literal["ok", "impaired", "down", "stopped"] = "stopped" if stopped else "down"
    if any(sensor.running for sensor in sensors.values()):
        is_sound = all(sensor.running and not sensor.problems for sensor in sensors.values())
        health = "ok" if is_sound and not problems else "impaired"
    return SiteStatus(
        health=health,
        time=datetime.now(UTC),
        outages=loop.outages,
        round_s=round(loop.round_s, 3),
        problems=problems,
        sensors=sensors,
    )


def _sensor(station: Station, is_up: bool) -> SensorStatus:
    state, shadow, answer = station.state, station.shadow, station.answer
    running = is_up and station.is_running and not station.notices.on("clock")
    return SensorStatus(
        running=running,
        model=state.term.model if state else None,
        shadow=shadow.model.name if shadow else None,
        time=datetime.fromtimestamp(state.last_time / 1e9, UTC) if state and state.last_time else None,
        estimate=answer.estimate if running and math.isfinite(answer.estimate) else None,
        status=answer.status if running else "bad",
        steps=station.steps,
        lab_results=station.results,
        failures=station.failures,
        problems=station.notices.standing,
    )
