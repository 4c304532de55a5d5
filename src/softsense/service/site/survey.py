"""Checking every sensor's nodes: at each connection, for a new version, and again while some are amiss."""

import time
from collections import Counter
from collections.abc import Iterable

from softsense.data.opcua.session import Session
from softsense.data.opcua.variables import Variable, describe, state_names
from softsense.service.site.outputs import Heartbeat, Targets
from softsense.service.site.station import Station

AGAIN_S = 5.0


class Survey:
    """For one session. `fault` is what is wrong with the site's own nodes."""

    def __init__(self, session: Session, stations: list[Station], clock: list[str], beat: Heartbeat) -> None:
        self._session, self._stations, self._clock, self._beat = session, stations, clock, beat
        self._found: dict[str, Variable] = {}
        self._names: dict[str, dict[int, str]] = {}
        self._amiss = {*clock, *beat.nodes.values()}
        self._again = time.monotonic()
        self.fault: str | None = None
        self.hopeful: set[Station] = set()
        """Those that run, or will once their shadow has taken over."""
        for station in stations:
            station.is_surveyed = False

    async def update(self) -> None:
        new = [station for station in self._stations if not station.is_surveyed]
        nodes = {node for own in new for node in (*_read(own), *own.outlet.nodes.values())}
        if time.monotonic() >= self._again:
            nodes |= self._amiss
            self._again = time.monotonic() + AGAIN_S
        if not (new or nodes):
            return
        found = await describe(self._session, sorted(nodes))
        worded = {node for own in self._stations if own.state for node in own.inputs.worded.values()}
        self._names |= await state_names(self._session, sorted(worded & found.keys()))
        self._found = {node: known for node, known in self._found.items() if node not in nodes} | found
        self._judge()

    def _judge(self) -> None:
        found, stations = self._found, self._stations
        targets = [self._beat, *(station.outlet for station in stations)]
        read = {*self._clock, *(node for station in stations for node in _read(station))}
        written = [node for own in targets for node in own.nodes.values()]
        uses = Counter(found[node].node_id for node in (*read, *written) if node in found)
        shared = {node_id for node_id, count in uses.items() if count > 1}

        def fault(own: Targets, more: list[str]) -> str | None:
            unfit = own.check(found, shared)
            return self._absence(node for node in (*more, *own.nodes.values()) if node not in found) or unfit

        self.fault, self.hopeful = fault(self._beat, self._clock), set()
        for station in stations:
            self._settle(station, fault(station.outlet, station.intake.nodes))
        self._amiss = (read - found.keys()) | (set(written) - {n for own in targets for n in own.usable})

    def _settle(self, station: Station, fault: str | None) -> None:
        station.is_surveyed, lacking = True, None
        if state := station.state:
            inputs, shadow = station.inputs, station.shadow
            inputs.learn(self._found, self._names)
            station.is_proven |= not (fault or inputs.absent(state.sensor))
            if station.is_proven or (shadow and not (fault or inputs.absent(shadow.model.sensor))):
                self.hopeful.add(station)
            lacking = self._absence(inputs.absent())
        station.notices.set("nodes", " ".join(filter(None, (lacking, fault))) or None)

    def _absence(self, nodes: Iterable[str]) -> str | None:
        return self._session.explain_absence(absent) if (absent := list(nodes)) else None


def _read(station: Station) -> list[str]:
    return [*station.intake.nodes, *(station.inputs.nodes.values() if station.state else ())]
