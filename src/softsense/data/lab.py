"""Lab results, and their pairing with the process."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Rows, Ticks
from softsense.data.history import History
from softsense.data.spans import Span, SpanLike, in_ticks, length, parse_span, ticks
from softsense.data.tags import numbers
from softsense.errors import InputError

NOT_FINITE = "not a finite number"


@dataclass(frozen=True, eq=False)
class Samples:
    """One target's lab results on the clock of a history, in order of sample time.

    `sampled` pairs a result with the process. Nobody may use it before `known`, which is None when
    neither result times nor a `delay` were given. A composite sample was collected over the `window` that
    ends at its sample time. A fit weighs each by its `trust`, if there is one.
    """

    target: str
    values: Floats
    sampled: Ticks
    known: Ticks | None = None
    window: int = 0
    delay: Span | None = None
    notes: tuple[str, ...] = ()
    left_out: dict[str, int] = field(default_factory=dict)
    trust: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: Mask | Rows | slice) -> Self:
        known = None if self.known is None else self.known[chosen]
        trust = None if self.trust is None else self.trust[chosen]
        return replace(
            self, values=self.values[chosen], sampled=self.sampled[chosen], known=known, trust=trust
        )

    @property
    def usable_from(self) -> Ticks:
        """`known`, or failing that the first instant after each sample."""
        return self.sampled + 1 if self.known is None else self.known

    def logarithms(self) -> Floats:
        if (self.values <= 0).any():
            raise InputError(
                f"A log target needs values above 0, and {(self.values <= 0).sum()} lab values are not. "
                "Remove them, or fit without the log."
            )
        return np.log(self.values)

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def without(self, unwanted: Mask, reason: str) -> Self:
        count = self.left_out.get(reason, 0) + int(unwanted.sum())
        return replace(self[~unwanted], left_out=self.left_out | {reason: count})

    def also_lost(self, counts: Mapping[str, int]) -> Self:
        """With these results, by reason, counted as left out though they were never among the samples."""
        return replace(self, left_out=dict(Counter(counts) + Counter(self.left_out)))

    def between(self, start: int, stop: int) -> Self:
        """Those taken from `start` on and before `stop`, without what was noted of the whole."""
        return replace(self[slice(*self.sampled.searchsorted([start, stop]))], notes=(), left_out={})


def joined(parts: Sequence[Samples]) -> Samples:
    """Samples that follow each other, as one. The first that has notes speaks for all."""
    left_out: Counter[str] = Counter()
    for part in parts:
        left_out.update(part.left_out)
    return replace(
        parts[0],
        values=np.concatenate([part.values for part in parts]),
        sampled=np.concatenate([part.sampled for part in parts]),
        known=None if parts[0].known is None else np.concatenate([part.usable_from for part in parts]),
        trust=None
        if parts[0].trust is None
        else np.concatenate([p.trust for p in parts if p.trust is not None]),
        notes=next((part.notes for part in parts if part.notes), ()),
        left_out=dict(left_out),
    )


def lab_samples(
    results: pd.Series,
    history: History | pd.Index,
    delay: SpanLike | None = None,
    window: SpanLike | None = None,
    result_times: pd.Index | None = None,
) -> Samples:
    """Put results that are indexed by sample time, blank where there is none, on the history's clock."""
    history = History.of(history)
    _check_same_clock(results.index, history.ends)
    values, sampled = numbers(results), ticks(results.index)
    kept = np.flatnonzero(np.isfinite(values) & np.asarray(results.index.notna()))
    kept = kept[np.argsort(sampled[kept], kind="stable")]
    known = None if delay is None else _after(sampled[kept], delay, history)
    span = 0 if window is None else in_ticks(parse_span(window), history.step)
    samples = Samples(
        str(results.name),
        values[kept],
        sampled[kept],
        known,
        span,
        None if delay is None else parse_span(delay),
    ).also_lost(
        {
            NOT_FINITE: int(np.isinf(values).sum()),
            "no sample time": int(np.isfinite(values).sum()) - len(kept),
        }
    )
    if result_times is None or result_times[kept].isna().all():
        return samples
    _check_same_clock(result_times, history.ends)
    return _with_result_times(samples, result_times[kept])


def _with_result_times(samples: Samples, times: pd.Index) -> Samples:
    stated = ticks(times.fillna(times.dropna()[0]))
    sound = np.asarray(times.notna()) & (stated >= samples.sampled)
    if not sound.any():
        raise InputError(
            f"Every result time of {samples.target!r} is before its sample time. Check which column is which."
        )
    slow = int(np.quantile((stated - samples.sampled)[sound], 0.9, method="higher"))
    assumed = samples.sampled + slow if samples.known is None else samples.known
    timed = replace(samples, known=np.where(sound, stated, assumed))
    if sound.all():
        return timed
    instead = "as long as the slowest tenth" if samples.known is None else "the lab delay"
    return timed.noting(f"{(~sound).sum()} results have no sound result time; assumed to take {instead}.")


def paired_rows(samples: Samples, history: History | pd.Index, reach: int) -> Rows:
    """For each sample the last row at or before it, or -1 if that is more than `reach` ticks old."""
    history = History.of(history)
    rows = history.last_rows(samples.sampled)
    found = rows >= 0
    rows[found] = np.where(samples.sampled[found] - history.times_of(rows[found]) <= reach, rows[found], -1)
    return rows


def first_rows(samples: Samples, history: History, last_rows: Rows) -> Rows:
    """The first row inside each sample's window."""
    if not samples.window:
        return last_rows
    return np.minimum(history.last_rows(samples.sampled - samples.window) + 1, last_rows)


def window_means(chunks: Iterable[Floats], first: Rows, last: Rows) -> Floats:
    """Each column's mean over rows `first` to `last`, from a table that comes in pieces. NaN stays NaN."""
    totals, start = np.zeros((len(first), 1)), 0
    for chunk in chunks:
        totals = totals + np.zeros(chunk.shape[1]) if start == 0 else totals
        reached = (last >= start) & (first < start + len(chunk))
        single = reached & (first == last)
        totals[single] = chunk[last[single] - start]
        for window in np.flatnonzero(reached & ~single):
            totals[window] += chunk[max(first[window] - start, 0) : last[window] + 1 - start].sum(axis=0)
        start += len(chunk)
    return np.asarray(totals / (last - first + 1)[:, None])


def last_known(samples: Samples, at: Ticks) -> Floats:
    """What an operator would quote at each time: the newest sample whose result is in."""
    arrival = np.argsort(samples.usable_from, kind="stable")
    newest = np.maximum.accumulate(arrival)
    arrived = np.searchsorted(samples.usable_from[arrival], at, side="right")
    return np.append(np.nan, samples.values[newest])[arrived]


def _after(sampled: Ticks, delay: SpanLike, history: History) -> Ticks:
    span, step = parse_span(delay), history.step
    whole = in_ticks(span, step)
    if not isinstance(span, int) or span == 0 or not len(history):
        return sampled + whole
    # Rows are counted where the history has them, since they may be unevenly spaced.
    due = history.last_rows(sampled) + span
    beyond = np.maximum(due - (len(history) - 1), 0)
    counted = history.times_of(due - beyond) + beyond * length(step)
    first, last = ticks(history.ends)
    return np.where((sampled >= first) & (sampled <= last), counted, sampled + whole)


def _check_same_clock(lab: pd.Index, history: pd.Index) -> None:
    if isinstance(lab, pd.DatetimeIndex) != isinstance(history, pd.DatetimeIndex):
        raise InputError(
            "Only one of the history and the lab results has times. Give both a time column, "
            "or put the results in the history, blank where there is no sample."
        )
    if (getattr(lab, "tz", None) is None) != (getattr(history, "tz", None) is None):
        raise InputError(
            "Only one of the history and the lab results has a time zone. "
            "Name the zone of the other with --timezone, such as --timezone Europe/Berlin."
        )


def target_samples(
    results: pd.DataFrame,
    target: str,
    history: History | pd.Index,
    delay: SpanLike | None = None,
    window: SpanLike | None = None,
) -> Samples:
    """One target's samples from a table of results as the reader gives it."""
    own = results[results["tag"] == target]
    values = pd.Series(own["value"].to_numpy(), pd.Index(own["sampled"]), name=target)
    samples = lab_samples(values, history, delay, window, pd.Index(own["known"]))
    if "noticed" in own and samples.known is not None:
        # A pull that met a result late knows better than the lab delay.
        noticed = lab_samples(values, history, 0, window, pd.Index(own["noticed"].fillna(own["sampled"])))
        samples = replace(samples, known=np.maximum(samples.known, noticed.usable_from))
    if beyond := int((own["limit"] != "").sum()):
        return samples.noting(f"{beyond} results are beyond the lab's limit, and count as the limit itself.")
    return samples
