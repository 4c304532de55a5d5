"""The site's time, from this machine or from the server."""

import time

import pandas as pd
from asyncua.ua.object_ids import ObjectIds

from softsense.data.opcua.namespaces import parse
from softsense.data.opcua.session import Session
from softsense.data.opcua.values import content, tick_of, usable

SERVER_TIME = f"i={ObjectIds.Server_ServerStatus_CurrentTime}"
SERVER_START = f"i={ObjectIds.Server_ServerStatus_StartTime}"


class Clock:
    def __init__(self, setting: str) -> None:
        self.nodes = {"local": [], "server": [SERVER_TIME]}.get(setting, [setting])
        for node in self.nodes:
            parse(node)

    async def now(self, session: Session) -> int | None:
        return await _time_in(session, self.nodes[0]) if self.nodes else time.time_ns()


async def server_start(session: Session) -> int:
    """A server that does not tell is taken to have started just now."""
    return await _time_in(session, SERVER_START) or time.time_ns()


def text(tick: int) -> str:
    return pd.Timestamp(tick, tz="UTC").isoformat()


async def _time_in(session: Session, node: str) -> int | None:
    (data,) = await session.read([node])
    return tick_of(content(data)) if usable(data) else None
