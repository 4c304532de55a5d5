"""How a site is doing at one moment."""

import math
import time
from datetime import UTC, datetime
from typing import Literal

from softsense.service.site.loop import Loop
from softsense.service.site.station import Station
from softsense.service.status import STALLED_S, SensorStatus, SiteStatus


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
        reason=str(answer.diagnostics.get("reason", "")) if running else "",
        suspect=str(answer.diagnostics.get("suspect", "")) if running else "",
    )
