"""The loop that steps a site's sensors on one connection, through outages."""

import asyncio
import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from asyncua import ua

from softsense.data.opcua.connection import OUTAGES, Connector
from softsense.data.opcua.namespaces import MEMORY
from softsense.data.opcua.session import Session
from softsense.errors import InputError, some
from softsense.models.sensor.replay import OFF_SPEC
from softsense.models.sensor.soft_sensor import Estimate
from softsense.service.config import Site
from softsense.service.handles import room_for_journals
from softsense.service.labs.feeds import Feeds
from softsense.service.notices import Notices
from softsense.service.site import gaps
from softsense.service.site.clock import Clock, server_start, text
from softsense.service.site.outputs import OUT_OF_SERVICE, Heartbeat
from softsense.service.site.station import Station
from softsense.service.site.survey import Survey

FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.5, 30.0
# How long the sensors' chores, and the filling of gaps, may keep the next poll waiting.
CHORES_S, FILLING_S = 0.25, 30.0
BEAT_S = 1.0


class Loop:
    """With `steps`, it ends once each sensor that can run has given so many estimates."""

    def __init__(self, site: Site, steps: int | None, say: Callable[[str], None]) -> None:
        self.site, self._steps, self._say = site, steps or math.inf, say
        self._connector, self._clock = Connector(site), Clock(site.clock)
        self.notices, self._heartbeat = Notices(), Heartbeat(site.heartbeat)
        self.feeds = Feeds([entry.lab for entry in site.sensors.values()], self.notices)
        room = room_for_journals(len(site.sensors))
        self.stations = [
            Station(name, entry, site, self.feeds, stays_open=place < room)
            for place, (name, entry) in enumerate(site.sensors.items())
        ]
        self.outages, self.round_s = 0, 0.0
        self.polled: float | None = None
        """The monotonic time of the last poll; None without a connection or a clock."""
        self._has_begun, self._pause, self._beat_at = False, FIRST_PAUSE_S, 0.0
        self._shown: dict[Station, tuple[Estimate, list[str]]] = {}
        self._unfilled: set[Station] = set()
        self._gaps_tried: dict[Station, int] = {}

    async def run(self) -> None:
        if not any(station.state for station in self.stations):
            raise _refusal(self.stations)
        while True:
            try:
                async with self._connector.session(self.site.state / MEMORY) as session:
                    await self._follow(session)
                break
            except OUTAGES as error:
                self.outages += self._has_begun and not self.notices.on("server")
                self.polled, why = None, str(error) or type(error).__name__
                self.notices.set("server", f"Cannot read {self.site.server} ({why}). Trying again.")
                await asyncio.sleep(self._pause)
                self._pause = min(2 * self._pause, LONGEST_PAUSE_S)
        if short := [station for station in self.stations if station.steps < self._steps]:
            raise _refusal(short)

    async def _follow(self, session: Session) -> None:
        survey = Survey(session, self.stations, self._clock.nodes, self._heartbeat)
        await survey.update()
        if not self._has_begun and (survey.fault or not survey.hopeful):
            raise InputError(survey.fault) if survey.fault else _refusal(self.stations)
        self._has_begun, self._shown, self._unfilled = True, {}, set(self.stations)
        started = await server_start(session)
        self.notices.set("server", None)
        self.notices.tell(f"Connected to {self.site.server}.")
        try:
            while True:
                is_idle = self._work()
                await survey.update()
                self.notices.set("nodes", survey.fault)
                await self._poll(session, started)
                self._pause = FIRST_PAUSE_S
                is_owed = any(own.state and own.steps < self._steps for own in survey.hopeful)
                if math.isfinite(self._steps) and not is_owed:
                    return
                await asyncio.sleep(self.site.poll_s if is_idle else 0)
        finally:
            # Nobody should take the last estimates for current ones.
            with suppress(*OUTAGES):
                await self._write(session, None)

    def _work(self) -> bool:
        """Sensors that are not yet running go first. False if work is left."""
        deadline = time.monotonic() + CHORES_S
        return all(own.work(deadline) for own in sorted(self.stations, key=lambda own: own.is_running))

    async def _poll(self, session: Session, started: int) -> None:
        running = [station for station in self.stations if station.is_running]
        step = max(station.step_length for station in self.stations)
        now = await self._clock.now(session, step)
        if now is not None and await self._fill(session, running, now):
            now = await self._clock.now(session, step)
        self.notices.set("clock", self._clock.fault)
        if now is None:
            self.polled = None
            await self._write(session, None)
            return
        self.feeds.now, began = now, time.monotonic()
        due = [station for station in running if self._is_due(station, now)]
        tags = (node for station in due for node in station.inputs.present.values())
        labs = (node for station in self.stations for node in station.intake.nodes)
        values = await _read(session, [*labs, *tags])
        for station in self.stations:
            station.take_results(values, now, started)
        for station in due:
            if answer := station.step(tick := now - now % station.step_length, values):
                self._say(_line(station.name, tick, answer))
            await asyncio.sleep(0)  # The connection must stay alive meanwhile.
        await self._write(session, now)
        self.polled = time.monotonic()
        if due:
            self.round_s = self.polled - began

    async def _fill(self, session: Session, running: list[Station], now: int) -> bool:
        """Once for each connection, since filling the steps that a busy site misses would only miss more."""
        deadline, tried = time.monotonic() + FILLING_S, False
        for station in running:
            if station in self._unfilled and (state := station.state) and self.site.fill_rows:
                self._unfilled.remove(station)
                last, step = state.last_time, station.step_length
                # A request that breaks the connection must not be made at each new one.
                if last and now - now % step > last + step and self._gaps_tried.get(station) != last:
                    self._gaps_tried[station], tried = last, True
                    await gaps.fill(session, station, state, now, self.site.fill_rows, deadline)
        return tried

    def _is_due(self, station: Station, now: int) -> bool:
        if station.state is None:
            return False
        last, behind = station.state.last_time, None
        if now < last:
            behind = (
                f"The clock is behind the last step, at {text(last)}. "
                "Waiting for it; to start afresh, name another `state` folder."
            )
        station.notices.set("clock", behind)
        return now - now % station.step_length > last and station.steps < self._steps

    async def _write(self, session: Session, now: int | None) -> None:
        """Whatever this connection has not yet shown. A sensor without a current answer shows `bad`."""
        values: dict[str, ua.DataValue] = {}
        shown = {}
        for station in self.stations:
            last = station.state.last_time if station.state else 0
            is_current = now is not None and station.is_running and abs(now - last) <= station.step_length
            answer, nodes = station.answer if is_current else OUT_OF_SERVICE, station.outlet.usable
            before = self._shown.get(station)
            if before is None or before[0] is not answer or before[1] != nodes:
                values |= station.outlet.values(answer, last if is_current else now or last or time.time_ns())
                shown[station] = answer, nodes
        if beats := now is not None and time.monotonic() >= self._beat_at:
            self._beat_at = time.monotonic() + BEAT_S
            values |= self._heartbeat.beat()
        # Should this be cut short, nobody knows what these nodes show.
        for station in shown:
            self._shown.pop(station, None)
        codes = await session.write(values) if values else {}
        self._shown |= shown
        for station in shown:
            station.notices.set("write", station.outlet.refusals(codes))
        if beats:
            self.notices.set("write", self._heartbeat.refusals(codes))


async def _read(session: Session, nodes: Iterable[str]) -> dict[str, ua.DataValue]:
    distinct = list(dict.fromkeys(nodes))
    return dict(zip(distinct, await session.read(distinct), strict=True))


def _line(name: str, tick: int, answer: Estimate) -> str:
    interval = f"[{answer.low:.6g}, {answer.high:.6g}]"
    status = f"{answer.status}: {why}" if (why := answer.diagnostics["reason"]) else answer.status
    if math.isfinite(chance := float(answer.diagnostics.get(OFF_SPEC, math.nan))):
        interval += f"  {chance:.0%} off spec"
    return "  ".join(filter(None, (text(tick), name, f"{answer.estimate:.6g}", interval, status)))


def _refusal(stations: list[Station]) -> InputError:
    first = stations[0]
    why = first.notices.on("failure") or first.notices.on("nodes") or " ".join(first.notices.standing)
    names = some(station.name for station in stations)
    return InputError(f"{names} cannot run. {first.name}: {why}" if first.name else why)
