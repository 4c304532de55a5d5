"""The recorded values of PI points. Interpolated ones would read the future."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pandas as pd
import pyarrow as pa
from pydantic import AwareDatetime, BaseModel

from softsense.data.pull.cells import as_table
from softsense.data.pull.pi.api import Answer, Rejected, WebApi, worded
from softsense.errors import InputError, Unreachable, some

PAGE_VALUES = 10_000
SHORTEST_SPAN = timedelta(seconds=1)


class Point(Answer):
    WebId: str
    EngineeringUnits: str | None = None


class State(BaseModel):
    Name: str
    IsSystem: bool = False


class Event(BaseModel):
    Timestamp: AwareDatetime | None = None
    Value: State | float | str | None = None
    Good: bool | None = None
    Questionable: bool | None = None
    Errors: list[object] | None = None

    @property
    def time(self) -> datetime:
        return self.Timestamp or datetime.min.replace(tzinfo=UTC)

    def record(self) -> tuple[float | str | None, str]:
        """The value and its quality. A system state, such as Shutdown, says why there is no value."""
        value = self.Value
        if isinstance(value, State) and (value.IsSystem or self.Good is False):
            return None, f"Bad: {value.Name}"
        if value is None or self.Errors or self.Good is False:
            return None, "Bad"
        return value.Name if isinstance(value, State) else value, "Uncertain" if self.Questionable else "Good"


class Events(Answer):
    Items: list[Event]


class PiConnection:
    def __init__(self, api: WebApi, paths: Mapping[str, str]) -> None:
        self._api, self._page = api, PAGE_VALUES
        found = {tag: self._point(path) for tag, path in paths.items()}
        if absent := [paths[tag] for tag, point in found.items() if point is None]:
            shown = some(absent).replace("\\\\", "\\")
            raise InputError(f"{api.url} has no point {shown}. Check `url`, `server` and the spelling.")
        self._points = {tag: point for tag, point in found.items() if point}

    def records(self, start: pd.Timestamp, end: pd.Timestamp) -> Iterator[pa.Table]:
        for tag in self._points:
            for events in self._pages(tag, _moment(start), _moment(end)):
                yield self._as_records(tag, events)

    def last_before(self, start: pd.Timestamp) -> Iterator[pa.Table]:
        moment = _moment(start)
        for tag in self._points:
            events, _ = self._recorded(tag, moment - timedelta(milliseconds=1), moment, "Outside")
            if earlier := [event for event in events if event.Timestamp and event.time < moment]:
                yield self._as_records(tag, earlier[-1:])

    def _point(self, path: str) -> Point | None:
        try:
            return self._api.get("points", Point, path=path)
        except Rejected as refusal:
            if refusal.status != 404:
                raise
            return None

    def _pages(self, tag: str, start: datetime, end: datetime) -> Iterator[list[Event]]:
        """There is no token for the next page, and stamps repeat. So ask from the last one, and count."""
        given, span = 0, end - start  # `given` events at `start` have been passed on
        while start < end:
            events, stop = self._recorded(tag, start, min(start + span, end), "Inside")
            inside = [event for event in events if start <= event.time < stop]
            new = inside[min(given, sum(event.time == start for event in inside)) :]
            if new:
                yield new
                span, start = stop - start, new[-1].time
                given = sum(event.time == start for event in inside)
            elif len(inside) >= self._page:
                raise InputError(
                    f"{tag!r} has more values at {start.isoformat()} than {self._api.url} sends at once. "
                    "Have its MaxReturnedItemsPerCall raised."
                )
            else:
                given, span, start = 0, 2 * (stop - start), stop

    def _recorded(
        self, tag: str, start: datetime, end: datetime, boundary: str
    ) -> tuple[list[Event], datetime]:
        """One page, and the end that was asked for. Only a 400 shows a site's limit on items."""
        path = f"streams/{quote(self._points[tag].WebId, safe='')}/recorded"
        while True:
            span = {"startTime": _text(start), "endTime": _text(end), "boundaryType": boundary}
            try:
                return self._whole(tag, path, span | {"maxCount": str(self._page)}), end
            except Rejected as refusal:
                if refusal.status != 400 or self._page <= 2:
                    raise
                if "maxcount" in refusal.reason.lower() or end - start <= SHORTEST_SPAN:
                    self._page //= 2
                else:
                    end = start + (end - start) // 2

    def _whole(self, tag: str, path: str, query: dict[str, str]) -> list[Event]:
        """A value with `Errors` may mark where the transfer failed. It is only a bad value if it is so
        twice, has a time, and others follow it."""
        for _ in range(2):
            events = self._api.get(path, Events, **query).Items
            if not (failed := [event for event in events if event.Errors]):
                return events
        if events[-1].Errors or not all(event.Timestamp for event in failed):
            reason = worded(failed[-1].Errors)
            raise Unreachable(f"{self._api.url} failed while sending {tag!r}: {reason}.")
        return events

    def _as_records(self, tag: str, events: list[Event]) -> pa.Table:
        values, qualities = zip(*(event.record() for event in events), strict=True)
        return as_table(
            {
                "tag": [tag] * len(events),
                "time": [event.time for event in events],
                "value": values,
                "quality": qualities,
                "unit": [self._points[tag].EngineeringUnits or ""] * len(events),
            }
        )


def _moment(time: pd.Timestamp) -> datetime:
    return time.ceil("us").to_pydatetime()


def _text(moment: datetime) -> str:
    """Without the Z, the server would assume its own zone."""
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
