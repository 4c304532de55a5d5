"""Raw history (OPC 10000-11, 6.5.3), page by page, from servers that keep to the standard more or less."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, cast

from asyncua import ua
from asyncua.client.ua_client import UaClient

from softsense.data.opcua.limits import Limit
from softsense.data.opcua.values import content, tick_of

# Together they keep an answer small enough to arrive within the timeout.
PAGE_VALUES, PAGE_NODES = 1000, 25
LONG_PAGE = 100
"""A last page of so many values may have met a limit of the server's, so what follows it is asked for."""
LOOK_BACK_VALUES = 5
"""Reading backwards begins with the values at the start itself, of which there may be several."""
MOST_IDLE_PAGES = 1000
"""A busy server may send empty pages for a while, but not for ever."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NO_ROOM_FOR_POINTS = ("BadNoContinuationPoints", "BadContinuationPointInvalid")


class Sample(NamedTuple):
    tick: int
    data: ua.DataValue


class Trend(NamedTuple):
    samples: list[Sample]
    """In order of time, bad values too. The first may be the last one before the start."""
    refusal: str | None = None
    """Why the server did not give them all. There are then no samples."""


@dataclass
class _Cursor:
    """One node's progress."""

    node_id: ua.NodeId
    # Some servers resume from a time stamp, and so send the values at that stamp again.
    samples: dict[tuple[int, str], Sample] = field(default_factory=dict)
    point: bytes | None = None
    refusal: str | None = None
    cut_short: bool = False
    idle_pages: int = 0

    @property
    def ticks(self) -> list[int]:
        return [tick for tick, _ in self.samples]

    def take(self, page: ua.HistoryReadResult) -> None:
        values = cast(list[ua.DataValue], getattr(page.HistoryData, "DataValues", None) or [])
        known = len(self.samples)
        for data in values:
            if (tick := tick_of(data.SourceTimestamp or data.ServerTimestamp)) is not None:
                self.samples[tick, repr((content(data), data.StatusCode))] = Sample(tick, data)
        self.idle_pages = 0 if len(self.samples) > known else self.idle_pages + 1
        self.point, status = page.ContinuationPoint or None, page.StatusCode
        # Some servers, such as asyncua's, end a full page without a point.
        full = len(values) >= (PAGE_VALUES if self.idle_pages else LONG_PAGE)
        self.cut_short = status.name in _NO_ROOM_FOR_POINTS or (full and not self.point)
        if status.is_bad() and not self.cut_short and status.name != "BadNoData":
            self.refusal = status.name
        elif self.idle_pages > MOST_IDLE_PAGES:
            self.refusal = status.name if status.is_bad() else "its pages never end"


class HistoryReader:
    def __init__(self, client: UaClient, limit: Limit) -> None:
        self._client, self._limit = client, limit

    async def trends(self, ids: list[ua.NodeId], start: int, end: int, before: bool) -> list[Trend]:
        trends: list[Trend] = []
        while batch := ids[len(trends) : len(trends) + min(PAGE_NODES, self._limit.nodes)]:
            within = await self._within(batch, start, end)
            earlier = await self._last_before(batch, start) if before else [[] for _ in batch]
            trends += [
                trend if trend.refusal else Trend([*last, *trend.samples])
                for last, trend in zip(earlier, within, strict=True)
            ]
        return trends

    async def _within(self, ids: list[ua.NodeId], start: int, end: int) -> list[Trend]:
        cursors = [_Cursor(node_id) for node_id in ids]
        await self._follow(cursors, _span(start, end, PAGE_VALUES))
        for cursor in cursors:
            # Alone, a node needs one point only, and can go on from its own last stamp.
            while cursor.cut_short and not cursor.refusal:
                await self._follow([cursor], _span(max([start, *cursor.ticks]), end, PAGE_VALUES))
        return [
            Trend([], cursor.refusal) if cursor.refusal else Trend(_between(cursor, start, end))
            for cursor in cursors
        ]

    async def _last_before(self, ids: list[ua.NodeId], start: int) -> list[list[Sample]]:
        """By reading backwards, since servers that ignore `ReturnBounds` do not say so."""

        def found(cursor: _Cursor) -> bool:
            return min(cursor.ticks, default=start) < start

        cursors, backwards = [_Cursor(node_id) for node_id in ids], _span(start, 0, LOOK_BACK_VALUES)
        await self._follow(cursors, backwards, found)
        for cursor in cursors:
            if cursor.cut_short and not found(cursor):
                await self._follow([cursor], backwards, found)
        return [_latest(cursor, start) for cursor in cursors]

    async def _follow(
        self,
        cursors: list[_Cursor],
        span: ua.ReadRawModifiedDetails,
        enough: Callable[[_Cursor], bool] = lambda cursor: False,
    ) -> None:
        """Read pages until each node has no more or has enough, and give back the points that are left."""
        reading = cursors
        while reading:
            for cursor, page in zip(reading, await self._pages(reading, span), strict=True):
                cursor.take(page)
            reading = [
                cursor for cursor in reading if cursor.point and not (cursor.refusal or enough(cursor))
            ]
        await self._pages([cursor for cursor in cursors if cursor.point], span, release=True)
        for cursor in cursors:
            cursor.point = None

    async def _pages(
        self, cursors: list[_Cursor], span: ua.ReadRawModifiedDetails, release: bool = False
    ) -> list[ua.HistoryReadResult]:
        async def send(batch: list[_Cursor]) -> list[ua.HistoryReadResult]:
            wanted = [
                ua.HistoryReadValueId(cursor.node_id, ContinuationPoint=cursor.point) for cursor in batch
            ]
            request = ua.HistoryReadParameters(span, ua.TimestampsToReturn.Source, release, wanted)
            pages = await self._client.history_read(request)
            # Some servers answer a release with no results.
            return [ua.HistoryReadResult() for _ in batch] if release else pages

        return await self._limit.ask(send, cursors, lambda code: ua.HistoryReadResult(code))


def _span(start: int, end: int, values: int) -> ua.ReadRawModifiedDetails:
    """In whole microseconds, as asyncua sends them; the end is rounded up."""
    first, last = (_EPOCH + timedelta(microseconds=count) for count in (start // 1000, -(-end // 1000)))
    return ua.ReadRawModifiedDetails(False, first, last, ua.UInt32(values), ReturnBounds=False)


def _between(cursor: _Cursor, start: int, end: int) -> list[Sample]:
    """Servers differ in which ends they include."""
    inside = (sample for sample in cursor.samples.values() if start <= sample.tick < end)
    return sorted(inside, key=lambda sample: sample.tick)


def _latest(cursor: _Cursor, start: int) -> list[Sample]:
    # A server that cannot read backwards may send its oldest values instead.
    if cursor.ticks != sorted(cursor.ticks, reverse=True):
        return []
    return [sample for sample in cursor.samples.values() if sample.tick < start][:1]
