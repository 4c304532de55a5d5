"""The periods that say nothing of a sensor's model: an instrument was broken, or the plant stood."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Rows
from softsense.data.cleaning.guards import FROZEN, LONGEST_SPIKE_ROWS, OUT_OF_RANGE, Guard, judge_tag
from softsense.data.cleaning.survey import stretches
from softsense.data.spans import in_ticks, length, ticks
from softsense.features.definition import FeatureSet
from softsense.models.evaluation.outage import FEWEST_ROWS
from softsense.models.spread import robust_spread

# In usual ranges (2.5 to 97.5%) beyond that range: five standard deviations from the mean.
FAR_BEYOND, LEAST_SHARE_FAR = 0.75, 0.2
# A stuck transmitter may still flicker, by this share of what the tag moves in so many rows.
CALM_SHARE, CALM_ROWS = 0.05, 20
FEWEST_WITNESSES, RECENT_SAMPLES, CLEARLY_WORSE = 3, 20, 1.5


class Kind(StrEnum):
    MISSING = "missing or of bad quality"
    FROZEN = "frozen"
    CALM = "all but frozen"
    FAR = "far outside its usual range"
    STOP = "stopped"


@dataclass(frozen=True)
class Fault:
    """In these `rows` of the history. A stop has no tag."""

    tag: str | None
    kind: Kind
    rows: slice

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
    stops = [Fault(None, Kind.STOP, rows) for rows in stretches(stopped)]
    return sorted([*stops, *own], key=lambda fault: fault.rows.start)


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
    if not guard.jump or guard.spike_low is None or guard.spike_high is None:
        return
    low, high = guard.spike_low + guard.jump, guard.spike_high - guard.jump
    beyond = np.maximum(low - values, values - high) / (high - low)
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
