"""The period that a pull asks for, on the clock of the source's records."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from softsense.data.stamps.zones import find_zone
from softsense.errors import InputError

# No zone is further from UTC than this.
WIDEST_OFFSET = pd.Timedelta(hours=15).value


@dataclass(frozen=True)
class Request:
    """Ticks in UTC. Times that have no zone, and are given none, count as UTC. `offset` is a time that
    makes sense only to a source with a zone."""

    start: int | None
    end: int | None
    now: int
    offset: pd.Timestamp | None

    @classmethod
    def of(cls, start: pd.Timestamp | None, end: pd.Timestamp | None, timezone: str | None) -> Self:
        zone = find_zone(timezone) if timezone else None

        def tick(time: pd.Timestamp | None) -> int | None:
            if time is not None and time.tz is None and zone:
                time = time.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
            return None if time is None else time.as_unit("ns").value

        offset = next((time for time in (start, end) if time is not None and time.utcoffset()), None)
        request = cls(tick(start), tick(end), pd.Timestamp.now("UTC").ceil("ms").as_unit("ns").value, offset)
        if request.start is not None and request.start >= request.until(zoned=bool(zone)):
            later = "--to" if request.end is not None and request.start >= request.end else "now"
            raise InputError(f"--from {start} is not before {later}. Give an earlier time.")
        return request

    def until(self, zoned: bool | None) -> int:
        """Never the future. Without a zone, the plant's clock may be ahead of ours."""
        now = self.now if zoned else self.now + WIDEST_OFFSET
        return now if self.end is None else min(self.end, now)

    def moment(self, zoned: bool, recent: int) -> int:
        """When this pull takes place. One that ends long ago replays that time."""
        ahead = pd.Timestamp.now().to_pydatetime().astimezone().utcoffset()
        now = self.now if zoned or not ahead else self.now + pd.Timedelta(ahead).value
        return self.end if self.end is not None and self.end < now - recent else now

    def check(self, zoned: bool) -> None:
        if self.offset is not None and not zoned:
            raise InputError(
                f"{self.offset} has a time zone, and the source's times have none. Name theirs with "
                "`timezone`, such as Europe/Berlin, or write the time as the source does."
            )
