"""An OPC UA session as a pull's connection, which blocks."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa
from anyio.from_thread import BlockingPortal, start_blocking_portal
from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds

from softsense.data.opcua.connection import OUTAGES, Connector
from softsense.data.opcua.history import Trend
from softsense.data.opcua.namespaces import parse
from softsense.data.opcua.session import Session
from softsense.data.opcua.settings import Server
from softsense.data.opcua.values import content, reading, usable
from softsense.data.opcua.variables import describe, state_names
from softsense.data.pull.cells import as_table
from softsense.data.stamps.clock import SECOND
from softsense.errors import InputError, Unreachable

# What a gateway says of a node while the historian behind it is away.
_PASSING = (
    *("BadCommunicationError", "BadNoCommunication", "BadNotConnected", "BadServerNotConnected"),
    *("BadTimeout", "BadResourceUnavailable", "BadServerHalted", "BadShutdown"),
)


@contextmanager
def connect(settings: Server, nodes: Mapping[str, str], memory: Path) -> Iterator["OpcUaConnection"]:
    connector = Connector(settings)
    for node in nodes.values():
        parse(node)
    # In its own thread the session stays alive between calls, and a notebook's event loop is no obstacle.
    with start_blocking_portal() as portal, ExitStack() as stack:
        with _reaching(settings.server):
            session = stack.enter_context(portal.wrap_async_context_manager(connector.session(memory)))
            connection = OpcUaConnection(settings.server, portal, session, nodes)
        yield connection


class OpcUaConnection:
    def __init__(
        self, server: str, portal: BlockingPortal, session: Session, nodes: Mapping[str, str]
    ) -> None:
        self._server, self._portal, self._session, self._nodes = server, portal, session, nodes
        found = portal.call(describe, session, list(nodes.values()))
        if absent := [node for node in nodes.values() if node not in found]:
            raise InputError(session.explain_absence(absent))
        self._states = portal.call(state_names, session, list(found))
        self._check_stored(list(found))

    def records(self, start: pd.Timestamp, end: pd.Timestamp) -> Iterator[pa.Table]:
        # Tag by tag, since a value takes a hundred times more room before it is in a table.
        for tag in self._nodes:
            yield from self._read([tag], start, end, before=False)

    def last_before(self, start: pd.Timestamp) -> Iterator[pa.Table]:
        return self._read(list(self._nodes), start, start, before=True)

    def _check_stored(self, nodes: list[str]) -> None:
        """Some servers answer for a node without a history as for one that did not change."""
        levels = map(content, self._portal.call(self._session.read, nodes, AttributeIds.AccessLevel))
        for node, level in zip(nodes, levels, strict=True):
            if isinstance(level, int) and not level >> ua.AccessLevel.HistoryRead & 1:
                # Others do not declare a history that they have.
                now = pd.Timestamp.now("UTC").value
                trend = self._portal.call(self._session.history, [node], now, now + SECOND)[node]
                if not trend.samples:
                    raise self._no_history(node, trend.refusal or "it stores none")

    def _no_history(self, node: str, why: str) -> InputError:
        if why in _PASSING:
            return Unreachable(f"{self._server} cannot give the history of {node!r} now ({why}).")
        return InputError(
            f"{self._server} does not give the history of {node!r} ({why}). Have the server "
            "store it and allow this user to read it, or take it out of `tags`."
        )

    def _read(
        self, tags: list[str], start: pd.Timestamp, end: pd.Timestamp, before: bool
    ) -> Iterator[pa.Table]:
        nodes = [self._nodes[tag] for tag in tags]
        with _reaching(self._server):
            trends = self._portal.call(self._session.history, nodes, start.value, end.value, before)
        for tag, node in zip(tags, nodes, strict=True):
            if refusal := trends[node].refusal:
                raise self._no_history(node, refusal)
            if trends[node].samples:
                yield _as_records(tag, trends[node], self._states[node])


def _as_records(tag: str, trend: Trend, states: Mapping[int, str]) -> pa.Table:
    values: list[float | str | None] = []
    qualities = []
    for _, data in trend.samples:
        value = reading(data, states, uncertain_too=True)
        missing = isinstance(value, float) and math.isnan(value)
        status = data.StatusCode.name if data.StatusCode else "Good"
        values.append(None if missing else value)
        # An empty value ends the hold on the one before it, whatever its status.
        qualities.append("BadNoValue" if missing and usable(data, uncertain_too=True) else status)
    times = [pd.Timestamp(tick, tz="UTC") for tick, _ in trend.samples]
    return as_table({"tag": [tag] * len(times), "time": times, "value": values, "quality": qualities})


@contextmanager
def _reaching(server: str) -> Iterator[None]:
    try:
        yield
    except OUTAGES as error:
        raise Unreachable(
            f"Cannot read {server} ({str(error) or type(error).__name__}). "
            "Check the address, and that the server runs."
        ) from error
