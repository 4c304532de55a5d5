"""One signal on another clock. Nothing here looks ahead of the instant that it fills."""

import numpy as np

from softsense.arrays import Rows, Ticks
from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import Signal

TOO_OLD = "older than --max-age"


def held(signal: Signal, ticks: Ticks, clock: Ticks, max_age: int, whole: Ledger) -> Signal:
    """The last reading at or before each instant. A bad reading ends the hold."""
    rows = np.searchsorted(ticks, clock, side="right") - 1
    result = signal[rows]
    result.strike(clock - ticks[rows] > max_age, whole.reasons.code(TOO_OLD))
    result.strike(rows < 0, whole.reasons.code("before the first value"))
    return result


def averaged(signal: Signal, ticks: Ticks, clock: Ticks, step: int, max_age: int, whole: Ledger) -> Signal:
    """The mean of the held value over the step before each instant, as far as there was a value."""
    edges = np.append(clock[0] - step, clock)
    expiries = ticks[np.diff(ticks, append=edges[-1]) > max_age] + max_age
    # Between two cuts the held value is constant, so each piece is weighted by its length.
    cuts = np.unique(np.concatenate([edges, ticks, expiries]))
    cuts = cuts[(cuts >= edges[0]) & (cuts <= edges[-1])]
    values = held(signal, ticks, cuts[:-1], max_age - 1, whole).values
    weights = np.where(np.isnan(values), 0, np.diff(cuts) / step)
    starts = np.searchsorted(cuts, edges[:-1])
    covered = np.add.reduceat(weights, starts)
    totals = np.add.reduceat(np.nan_to_num(values) * weights, starts)
    # A step with no value in it takes the reading at its very end, or that reading's reason.
    result = held(signal, ticks, clock, max_age, whole)
    np.divide(totals, covered, out=result.values, where=covered > 0)
    return result


def placed(signal: Signal, rows: Rows, length: int, absent: int) -> Signal:
    """Each value in its own row only; the last wins where several fall in one."""
    inside = (rows < length) & np.append(rows[1:] != rows[:-1], True)[: len(rows)]
    values, codes = np.full(length, np.nan), np.full(length, absent, np.uint16)
    values[rows[inside]], codes[rows[inside]] = signal.values[inside], signal.all_codes()[inside]
    return Signal(values, codes)
