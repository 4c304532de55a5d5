"""The site's time, from this machine or from the server."""

import statistics
import time
from collections import deque

import pandas as pd
from asyncua.ua.object_ids import ObjectIds

from softsense.data.opcua.namespaces import parse
from softsense.data.opcua.session import Session
from softsense.data.opcua.values import content, tick_of, usable

SERVER_TIME = f"i={ObjectIds.Server_ServerStatus_CurrentTime}"
SERVER_START = f"i={ObjectIds.Server_ServerStatus_StartTime}"
GRACE_S, RESTS_KEPT = 60.0, 5
NO_TIME = "The clock's node gives no good time, so no steps are taken. It must be a DateTime."


class Clock:
    """A node may tick at any pace, so it is held to its own: how long it has rested between ticks."""

    def __init__(self, setting: str) -> None:
        self.nodes = {"local": [], "server": [SERVER_TIME]}.get(setting, [setting])
        for node in self.nodes:
            parse(node)
        self.fault: str | None = None
        self._shown: int | None = None
        self._since, self._has_ticked = 0.0, False
        self._rests: deque[float] = deque(maxlen=RESTS_KEPT)

    async def now(self, session: Session, step: int) -> int | None:
        """None if it has a `fault`. `step` is the longest of the sensors'."""
        if not self.nodes:
            return time.time_ns()
        return self.judged(await _time_in(session, self.nodes[0]), step, time.monotonic())

    def judged(self, shown: int | None, step: int, at: float) -> int | None:
        """What the node has `shown` at a monotonic time, if that can be believed."""
        self.fault = None
        if shown is None:
            self.fault = NO_TIME
        elif shown != self._shown:
            if self._has_ticked:  # The first rest began before anyone looked.
                self._rests.append(at - self._since)
            self._shown, self._since, self._has_ticked = shown, at, self._shown is not None
        elif at - self._since > GRACE_S + self._longest_rest(step):
            self.fault = f"The clock stands still at {text(shown)}, so no steps are taken. Check its node."
        return None if self.fault else shown

    def _longest_rest(self, step: int) -> float:
        if self._rests:
            return 2 * statistics.median_high(self._rests)
        return 0.0 if self.nodes == [SERVER_TIME] else step / 1e9


async def server_start(session: Session) -> int:
    """A server that does not tell is taken to have started just now."""
    return await _time_in(session, SERVER_START) or time.time_ns()


def text(tick: int) -> str:
    return pd.Timestamp(tick, tz="UTC").isoformat()


async def _time_in(session: Session, node: str) -> int | None:
    (data,) = await session.read([node])
    return tick_of(content(data)) if usable(data) else None
