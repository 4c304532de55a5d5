"""Finding by trial what kind of times a query compares. The wrong kind would often just give too few rows."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, timedelta, tzinfo

import pandas as pd
import pyarrow as pa

from softsense.data.pull.clock import timed
from softsense.data.pull.sql import bounds as forms
from softsense.data.pull.sql.bounds import ISO, Bounds, BoundsName
from softsense.data.reading import ReadOptions
from softsense.errors import InputError, Unreachable

_EPOCHS: tuple[BoundsName, ...] = ("unix", "unix-ms", "unix-us", "unix-ns")
# These compare anything with anything. The others refuse a time for a number, and so show which they want.
_LENIENT: dict[str, tuple[BoundsName, ...]] = {
    "sqlite": (*_EPOCHS, "text"),
    "mysql": ("datetime", *_EPOCHS),
    "mariadb": ("datetime", *_EPOCHS),
}


@dataclass(frozen=True, eq=False)
class _Trial:
    """The first rows that a form gave: their `times` as stored, and how many lie in or before the window."""

    name: BoundsName
    times: pa.ChunkedArray
    zoned: bool
    inside: int
    before: int

    @property
    def texts(self) -> list[str]:
        return self.times.drop_null().to_pylist() if pa.types.is_string(self.times.type) else []

    @property
    def sorts(self) -> bool:
        """Whether the times are ISO 8601 or Unix time, but for the odd bad one."""
        iso = sum(bool(ISO.fullmatch(text)) for text in self.texts)
        numbers = not self.texts or self.texts[0].replace(".", "", 1).isdecimal()
        return (self.zoned and numbers) or iso > 0.9 * len(self.times.drop_null())


@dataclass(eq=False)
class Prober:
    """A `Connection`. The form is settled by the first window that has records."""

    run: Callable[[Mapping[str, object]], Generator[pa.Table]]
    dialect: str
    zone: tzinfo
    options: ReadOptions
    given: BoundsName | None
    _settled: Bounds | None = None
    _scanned: bool = False

    def records(self, start: pd.Timestamp, end: pd.Timestamp) -> Iterator[pa.Table]:
        if self._settled is None:
            best = self._best(start, end)
            if self._is_unsorted(best, start, end):
                self._settled = forms.everything
            elif best is None:
                return
            elif best.inside:
                self._settled = self._bounds(best)
        yield from self.run((self._settled or self._bounds(best))(start, end))  # type: ignore[arg-type]

    def last_before(self, start: pd.Timestamp) -> Iterator[pa.Table]:
        end = start + pd.Timedelta(seconds=1)
        if (best := self._best(start, end)) and best.before and (best.sorts or not best.texts):
            iso = best.texts and ISO.fullmatch(best.texts[0]) and best.name not in _EPOCHS
            bounds = forms.like(best.texts[0], self.zone) if iso else forms.named(best.name, self.zone)
            yield from self.run(bounds(start, end))

    def _best(self, start: pd.Timestamp, end: pd.Timestamp) -> _Trial | None:
        """A wrong form can only lose rows, so the right one has the most. Of equals, it is the first."""
        if self.given or self.dialect in _LENIENT:
            names = [self.given] if self.given else _LENIENT[self.dialect]
            trials = [self._trial(name, start, end) for name in names]
        else:
            trials = self._strict_trials(start, end)
        return max(filter(None, trials), key=lambda trial: (trial.inside, trial.before), default=None)

    def _strict_trials(self, start: pd.Timestamp, end: pd.Timestamp) -> list[_Trial | None]:
        trials: dict[BoundsName, _Trial | None] = {}
        refusals = []
        for name in ("datetime", "text", *_EPOCHS):
            # PostgreSQL takes a time for a text or a date as well, and then compares it as one.
            timely = "datetime" in trials
            if (name == "text" and not (timely and self.dialect == "postgresql")) or (
                name in _EPOCHS and timely
            ):
                continue
            try:
                trials[name] = self._trial(name, start, end)
            except Unreachable:
                raise
            except InputError as refusal:
                refusals.append((name, refusal))
        if not trials:
            raise refusals[0][1]
        return list(trials.values())

    def _trial(
        self, name: BoundsName, start: pd.Timestamp, end: pd.Timestamp, bounds: Bounds | None = None
    ) -> _Trial | None:
        with closing(self.run((bounds or forms.named(name, self.zone))(start, end))) as batches:
            batch = next(batches, None)
        if batch is None:
            return None
        found = timed(batch, self.options.model_copy(update={"timezone": None} if bounds else {}))
        inside = (found.ticks >= start.value) & (found.ticks < end.value)
        before = int((found.ticks < start.value).sum())
        return _Trial(name, batch[found.shape.time], found.shape.zoned, int(inside.sum()), before)

    def _is_unsorted(self, best: _Trial | None, start: pd.Timestamp, end: pd.Timestamp) -> bool:
        if self.dialect != "sqlite" or self.given or self._scanned or (best and best.inside and best.sorts):
            return False
        self._scanned = True
        first = self._trial("text", start, end, forms.everything)
        return first is not None and not first.sorts

    def _bounds(self, trial: _Trial) -> Bounds:
        kind = trial.times.type
        if trial.name in _EPOCHS:
            return forms.named(trial.name, self.zone)
        if pa.types.is_timestamp(kind) and (trial.name == "datetime" or not self.given):
            in_utc = kind.tz is not None and self.dialect != "postgresql"
            return forms.named("datetime", UTC if in_utc else self.zone)
        if trial.name == "datetime" and (self.given or self.dialect != "postgresql"):
            return forms.named("datetime", self.zone)
        # Text with an offset sorts by its own clock, which may be any.
        plain = trial.texts and not trial.zoned
        return forms.texts(self.zone, timedelta(days=0 if plain else 1))
