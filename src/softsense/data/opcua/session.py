"""An open session. Nodes are named by text, and each gets its own answer; only an outage raises."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Self

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors import UaError

from softsense.data.opcua.history import HistoryReader, Trend
from softsense.data.opcua.limits import Answer, Limit
from softsense.data.opcua.namespaces import Namespaces
from softsense.data.opcua.values import content
from softsense.errors import some

UNKNOWN = ua.StatusCode(ua.UInt32(StatusCodes.BadNodeIdUnknown))
_LIMITS = (
    ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
    ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryReadData,
)


class Session:
    def __init__(self, client: Client, namespaces: Namespaces) -> None:
        self.client, self.namespaces = client, namespaces
        self._reads, self._writes, self._history_reads = Limit(), Limit(), Limit()

    @classmethod
    async def begin(cls, client: Client, namespaces: Namespaces) -> Self:
        session = cls(client, namespaces)
        for limit, node in zip(
            (session._reads, session._writes, session._history_reads), _LIMITS, strict=True
        ):
            limit.state(await session._standard(node))
        await session._list_namespaces()
        return session

    async def read(
        self, nodes: Sequence[str], attribute: AttributeIds = AttributeIds.Value
    ) -> list[ua.DataValue]:
        found = await self._each(nodes, lambda ids: self._read(list(ids.values()), attribute), _failed)
        self.namespaces.remember(node for node, data in found.items() if _shows_a_node(data.StatusCode))
        return [found[node] for node in nodes]

    async def write(self, values: Mapping[str, ua.DataValue]) -> dict[str, ua.StatusCode]:
        async def send(batch: list[ua.WriteValue]) -> list[ua.StatusCode]:
            return await self.client.uaclient.write(ua.WriteParameters(NodesToWrite=batch))

        async def write_all(ids: dict[str, ua.NodeId]) -> list[ua.StatusCode]:
            attribute = ua.UInt32(AttributeIds.Value)
            wanted = [ua.WriteValue(node_id, attribute, Value=values[node]) for node, node_id in ids.items()]
            return await self._writes.ask(send, wanted, lambda code: code)

        if values:
            # The standard forbids a new order during a session. A wrong write is too dear to rely on that.
            await self._list_namespaces()
        codes = await self._each(list(values), write_all, lambda code: code)
        self.namespaces.remember(node for node, code in codes.items() if code.is_good())
        return codes

    async def history(
        self, nodes: Sequence[str], start: int, end: int, before: bool = True
    ) -> dict[str, Trend]:
        """The stored values from `start` up to, but without, `end`, in nanoseconds since 1970.

        `before` adds the last one before the start, which a tag that is stored on change still had then.
        """
        reader = HistoryReader(self.client.uaclient, self._history_reads)
        trends = await self._each(
            nodes,
            lambda ids: reader.trends(list(ids.values()), start, end, before),
            lambda code: Trend([], code.name),
        )
        self.namespaces.remember(node for node, trend in trends.items() if trend.samples)
        return trends

    def explain_absence(self, nodes: Sequence[str]) -> str:
        """A message about nodes that the server did not find."""
        return next(filter(None, map(self.namespaces.problem, nodes)), None) or (
            f"The server has no variable {some(nodes)}. Check the namespace and the spelling, "
            "or give a tag's name on the server under `rename`."
        )

    async def _each(
        self,
        nodes: Sequence[str],
        ask: Callable[[dict[str, ua.NodeId]], Awaitable[list[Answer]]],
        failed: Callable[[ua.StatusCode], Answer],
    ) -> dict[str, Answer]:
        """Ask once for each node whose namespace is there, and answer for the others."""
        locate = self.namespaces.locate
        if any(locate(node) is None for node in nodes):
            await self._list_namespaces()  # a server that is starting adds them one by one
        ids = {node: node_id for node in nodes if (node_id := locate(node)) is not None}
        answers = dict(zip(ids, await ask(ids), strict=True))
        return {node: answers[node] if node in answers else failed(UNKNOWN) for node in nodes}

    async def _read(self, ids: list[ua.NodeId], attribute: AttributeIds) -> list[ua.DataValue]:
        async def send(batch: list[ua.NodeId]) -> list[ua.DataValue]:
            wanted = [ua.ReadValueId(node_id, ua.UInt32(attribute)) for node_id in batch]
            return await self.client.uaclient.read(
                ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Source, NodesToRead=wanted)
            )

        return await self._reads.ask(send, ids, _failed)

    async def _standard(self, node: int) -> object:
        (data,) = await self._read([ua.NodeId(ua.Int32(node))], AttributeIds.Value)
        return content(data)

    async def _list_namespaces(self) -> None:
        uris = await self._standard(ObjectIds.Server_NamespaceArray)
        if not isinstance(uris, list) or not uris:
            raise UaError("the server does not list its namespaces")
        self.namespaces.update(list(uris))


def _failed(code: ua.StatusCode) -> ua.DataValue:
    return ua.DataValue(None, code)


def _shows_a_node(code: ua.StatusCode | None) -> bool:
    return code is None or not code.name.startswith("BadNodeId")
