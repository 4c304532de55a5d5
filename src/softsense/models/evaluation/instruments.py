"""The periods that say nothing of a sensor's model: an instrument was broken, or the plant upset or down."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Rows
from softsense.data.cleaning.guards import FROZEN, LONGEST_SPIKE_ROWS, OUT_OF_RANGE, Guard, judge_tag
from softsense.data.cleaning.survey import stretches
from softsense.data.spans import in_ticks, length, ticks
from softsense.features.definition import FeatureSet
from softsense.models.evaluation.outage import FEWEST_ROWS, STOPPED_SAMPLING
from softsense.models.spread import robust_spread

# In usual ranges (2.5 to 97.5%) beyond that range: five standard deviations from the mean.
FAR_BEYOND, LEAST_SHARE_FAR = 0.75, 0.2
# A stuck transmitter may still flicker, by this share of what the tag moves in so many rows.
CALM_SHARE, CALM_ROWS = 0.05, 20
FEWEST_WITNESSES, RECENT_SAMPLES, CLEARLY_WORSE = 3, 20, 1.5
# In usual ranges. A tag goes along with a far one if it is so far beyond its own, and has just moved so far,
# or is so closely correlated with it.
ALONG_BEYOND, ALONG_MOVED, ALONG_LINK, ROWS_BEFORE = 0.1, 0.25, 0.6, 500
# In usual ranges, from one row to the next. A plant seldom moves so fast, and a failing transmitter does.
LEAST_JUMP = 0.75


class Kind(StrEnum):
    MISSING = "missing or of bad quality"
    FROZEN = "frozen"
    CALM = "all but frozen"
    FAR = "far outside its usual range"
    STOP = "stopped"
    UPSET = "unusual together"


@dataclass(frozen=True)
class Fault:
    """In these `rows` of the history. A stop has no tag, and an upset has the tags that moved `together`.

    It is `doubtful` if the readings may be true.
    """

    tag: str | None
    kind: Kind
    rows: slice
    doubtful: bool = False
    together: tuple[str, ...] = ()

    @property
    def lasts(self) -> bool:
        """Longer than a calibration or a hiccup."""
        return bool(self.rows.stop - self.rows.start >= FEWEST_ROWS)


@dataclass(frozen=True, eq=False)
class Witness:
    """The lab's `values`, each with its row and the sensor's error there without lab feedback."""

    rows: Rows
    values: Floats
    errors: Floats
    expected: float

    def during(self, rows: slice) -> slice:
        return slice(*self.rows.searchsorted([rows.start, rows.stop]))

    def outside(self, rows: Mask) -> "Witness":
        kept = ~rows[self.rows]
        return Witness(self.rows[kept], self.values[kept], self.errors[kept], self.expected)

    def due(self, rows: slice) -> float:
        """How many samples the lab would usually take in so many rows."""
        waits = np.diff(np.unique(self.rows))
        return float((rows.stop - rows.start) / np.median(waits)) if len(waits) else 0.0

    def bears_out(self, fault: Fault) -> bool | None:
        """Whether a strange reading was true: the estimate stayed right, or the lab moved with it."""
        own = self.during(fault.rows)
        if own.stop - own.start < FEWEST_WITNESSES:
            return None
        before = self.errors[: own.start][np.isfinite(self.errors[: own.start])][-RECENT_SAMPLES:]
        offset = np.median(before) if len(before) >= FEWEST_WITNESSES else 0.0
        usual = max(robust_spread(before - offset) if len(before) else 0.0, self.expected)
        moved = abs(self.values[own].mean() - np.median(self.values))
        return bool(
            np.sqrt(np.mean((self.errors[own] - offset) ** 2)) <= max(CLEARLY_WORSE * usual, moved / 2)
        )


def find_faults(
    table: pd.DataFrame, features: FeatureSet, guards: Mapping[str, Guard], down: Mask, witness: Witness
) -> list[Fault]:
    """Of the tags in `guards`. The plant is `down` by the sensor's rule, which a dead meter also meets."""
    needed = features.needed_tags
    found = [
        fault
        for tag, guard in guards.items()
        for fault in _suspicions(table[tag], features, guard)
        # The errors say nothing of a tag that the sensor does not read.
        if _stands(fault, witness.bears_out(fault) if tag in needed else None)
    ]
    faulty, stopped = np.zeros(len(table), np.int64), np.zeros(len(table), np.bool_)
    for fault in found:
        faulty[fault.rows] += fault.tag in needed
    for rows in stretches(down | (faulty > 1)):
        # Where a few instruments fail, the lab goes on sampling.
        few = 0 < np.median(faulty[rows]) <= max(len(needed) / 2, 1)
        stopped[rows] = not few or len(witness.rows[witness.during(rows)]) < FEWEST_WITNESSES
    # A ramp down or up belongs to its stop. A tag that stays wrong for longer than the stop does not.
    own = [fault for fault in found if stopped[fault.rows].mean() <= 0.5]
    for fault in found:
        stopped[fault.rows] |= fault.tag in needed and fault not in own
    places = {tag: _places(table[tag], guards[tag], found) for tag in needed if tag in guards}
    faults = _explained(own, stopped, down, pd.DataFrame(places, table.index), witness)
    return sorted(faults, key=lambda fault: fault.rows.start)


def _explained(
    own: list[Fault], stopped: Mask, down: Mask, places: pd.DataFrame, witness: Witness
) -> Iterator[Fault]:
    """Instruments fail singly, and a lab does not sample a stopped plant. What is neither is an upset."""
    upset = pd.DataFrame(False, places.index, places.columns)
    for rows in stretches(stopped):
        far = (places.iloc[rows].abs() > 0.5 + FAR_BEYOND).any()
        is_shared = far.sum() > 1 and down[rows].mean() <= 0.5
        due, taken = witness.due(rows), len(witness.rows[witness.during(rows)])
        # Until the lab's silence says something, only most tags being far out speaks for a stop.
        seems_down = taken <= STOPPED_SAMPLING * due and (due >= FEWEST_WITNESSES or far.mean() > 0.5)
        if is_shared and not seems_down:
            upset.iloc[rows] |= far
        else:
            yield Fault(None, Kind.STOP, rows)
    alone = []
    for fault in own:
        if _is_live(fault, places) and (others := _going_along(fault, places)):
            upset.loc[places.index[fault.rows], [fault.tag, *others]] = True
        else:
            alone.append(fault)
    is_upset = upset.any(axis=1).to_numpy()
    for rows in stretches(is_upset):
        yield Fault(None, Kind.UPSET, rows, True, tuple(upset.columns[upset.iloc[rows].any()]))
    # An error in an upset tells against no one tag.
    witness = witness.outside(is_upset)
    for fault in alone:
        unproven = witness.bears_out(fault) is not False
        if _is_live(fault, places):
            yield replace(fault, doubtful=unproven or not _jumped_and_stayed(places[fault.tag], fault.rows))
        else:
            yield replace(fault, doubtful=unproven and fault.kind == Kind.CALM)


def _is_live(fault: Fault, places: pd.DataFrame) -> bool:
    """Whether it is far out, with readings that are possible."""
    return fault.tag in places and bool(places[fault.tag].iloc[fault.rows].notna().any())


def _jumped_and_stayed(place: pd.Series, rows: slice) -> bool:
    """Far out, an estimate may miss the lab though every reading is true. So that alone proves nothing."""
    crept = (place.diff().iloc[rows].iloc[:FEWEST_ROWS].abs() < LEAST_JUMP).all()
    return not crept and bool((place.iloc[rows].iloc[-LONGEST_SPIKE_ROWS:].abs() > 0.5 + FAR_BEYOND).any())


def _going_along(fault: Fault, places: pd.DataFrame) -> list[str]:
    """The other tags that are out of their ranges throughout, and moved as the fault began or in step."""
    start, during = fault.rows.start, places.iloc[fault.rows]
    onset, before = during.iloc[:FEWEST_ROWS].median(), places.iloc[:start].tail(ROWS_BEFORE).median()
    is_out = np.minimum(onset.abs(), during.abs().median()) > 0.5 + ALONG_BEYOND
    around = places.iloc[max(start - FEWEST_ROWS, 0) : fault.rows.stop]
    has_moved = (onset - before.fillna(0)).abs() > ALONG_MOVED
    has_moved |= around.corr()[fault.tag].abs() > ALONG_LINK
    return [tag for tag in places.columns[is_out & has_moved] if tag != fault.tag]


def _places(column: pd.Series, guard: Guard, faults: list[Fault]) -> Floats:
    """Blank where the instrument is plainly at fault."""
    values = column.to_numpy(np.float64)
    places = _in_ranges(values, guard)
    low, high = np.array([guard.low, guard.high], np.float64)  # None is NaN, which nothing passes.
    places[(values < low) | (values > high)] = np.nan
    for fault in faults:
        if fault.tag == column.name and fault.kind != Kind.FAR:
            places[fault.rows] = np.nan
    return places


def _in_ranges(values: Floats, guard: Guard) -> Floats:
    """From the middle of the usual range, in such ranges. Blank if the guard knows none."""
    if not guard.jump or guard.spike_low is None or guard.spike_high is None:
        return np.full(len(values), np.nan)
    low, high = guard.spike_low + guard.jump, guard.spike_high - guard.jump
    return (values - (low + high) / 2) / (high - low)


def _stands(fault: Fault, borne_out: bool | None) -> bool:
    """A wild reading is wrong until the lab shows otherwise, and a quiet one is right."""
    return {Kind.FAR: borne_out is not True, Kind.CALM: borne_out is False}.get(fault.kind, True)


def _suspicions(column: pd.Series, features: FeatureSet, guard: Guard) -> Iterator[Fault]:
    taken = np.zeros(len(column), np.bool_)
    bridged = in_ticks(features.max_hold, features.step) // length(features.step)
    for kind, marked in _marks(column, features, guard):
        for rows in stretches(marked & ~taken):
            if rows.stop - rows.start > max(LONGEST_SPIKE_ROWS, bridged if kind == Kind.MISSING else 0):
                taken[rows] = True
                yield Fault(str(column.name), kind, rows)


def _marks(column: pd.Series, features: FeatureSet, guard: Guard) -> Iterator[tuple[Kind, Mask]]:
    """The plainest first. Unlike a guard, this may look ahead, and so marks a fault from its start."""
    values = column.to_numpy(np.float64)
    verdicts = judge_tag(guard, values, ticks(column.index), features.step)
    yield Kind.MISSING, np.isnan(values)
    standstill = np.cumsum(np.diff(values, prepend=np.nan) != 0)
    yield Kind.FROZEN, np.isin(standstill, standstill[verdicts == FROZEN])
    yield Kind.FAR, verdicts == OUT_OF_RANGE
    beyond = np.abs(_in_ranges(values, guard)) - 0.5
    if np.isnan(beyond).all():
        return
    far = beyond > FAR_BEYOND
    for rows in stretches(beyond > 0):
        # It lasts until the tag is back in its range.
        own = far[rows][far[rows].argmax() :]
        own[:] = own.mean() > LEAST_SHARE_FAR
    yield Kind.FAR, far
    moves = (column.rolling(CALM_ROWS).max() - column.rolling(CALM_ROWS).min()).to_numpy()
    if np.isfinite(moves).any():
        calm = moves < CALM_SHARE * np.nanquantile(moves, 0.75)
        yield Kind.CALM, np.convolve(calm, np.ones(CALM_ROWS))[CALM_ROWS - 1 :] > 0
