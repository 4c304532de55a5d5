"""Whether there are lab results enough to hold a sensor to: those that came, and those that were due."""

from enum import StrEnum

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Ticks
from softsense.models.evaluation.endings import FEWEST_SAMPLES, endings
from softsense.models.evaluation.verdict import WILD_SPREADS
from softsense.models.sensor.sampling import DAY, WAITS_FORGIVEN, Sampling
from softsense.models.spread import robust_spread

# Fewer lost results than these are a lab's ordinary mishaps.
NOTABLE_COUNT, NOTABLE_SHARE = 3, 0.2
# More wild results than the interval may miss in all are no slips of the pen.
MOST_WILD_SHARE = 0.05
MOST_SILENT_SHARE = 0.5


class Fate(StrEnum):
    """What became of a new result. One that the lab check rejected is still scored: it may be right."""

    SCORED = "scored"
    NO_ESTIMATE = "had no estimate, or one that was still warming up"
    OUT_OF_RANGE = "lay outside the fit's --range"
    DOUBTED = "failed the sensor's lab check"
    WILD = "lay far from the estimate, alone, and counted as wild"
    LATER = "came after the end of the history"


REJECTED = [Fate.OUT_OF_RANGE, Fate.DOUBTED, Fate.WILD]


def lone_wild(estimates: Floats, lab: Floats, expected: float) -> Mask:
    """The results to set aside, as a fit's verdict does. A run of wild ones, or many, are left to alarm."""
    if not len(lab):
        return np.zeros(0, np.bool_)
    misses = np.abs(estimates - lab)
    far = misses > WILD_SPREADS * max(expected, robust_spread(misses))
    # Where the lab value is an ordinary one, it was the estimate that jumped.
    wild = far & (np.abs(lab - np.median(lab)) > misses / 2)
    wild &= ~np.append(far[1:], False) & ~np.append(False, far[:-1])
    return np.asarray(wild & (not _notable(wild, MOST_WILD_SHARE)))


def rejection_alarms(fates: pd.Series) -> dict[str, str]:
    fates = fates[fates != Fate.LATER]
    rejected = fates.isin(REJECTED).to_numpy()
    if not _notable(rejected):
        return {}
    reasons = " or ".join(fates[rejected].unique())
    return {"rejected": f"{rejected.sum()} of {len(fates)} new lab results {reasons}."}


def doubt(fates: pd.Series) -> str | None:
    """Why these results cannot show that the sensor is sound."""
    fates = fates[fates != Fate.LATER]
    scored = int((fates == Fate.SCORED).sum())
    if fates.empty:
        return "There are no new lab results, so only the inputs were checked."
    if scored < FEWEST_SAMPLES:
        return f"Only {scored} new lab results could be checked, and {FEWEST_SAMPLES} are needed."
    if _notable((fates == Fate.NO_ESTIMATE).to_numpy()):
        return "The sensor had no estimate for too many of the new lab results."
    if fates.iloc[-FEWEST_SAMPLES:].isin(REJECTED).any():
        return "One of the newest lab results was rejected. The next will show whether it was right."
    return None


def overdue_alarms(
    sampling: Sampling, delay: int | None, sampled: Ticks, clock: Ticks, running: Mask, index: pd.Index
) -> dict[str, str]:
    """The rows are at `clock`. Time counts only at `running` ones, on the lab's working days."""
    if delay is None:  # A result that feeds no sensor may well be typed in the next day.
        delay = 0 if sampling.weekdays is None else DAY
    steps = np.diff(sampling.working_time(clock), prepend=sampling.working_time(clock[:1]))
    # Nothing shows that the plant ran through a hole in the history.
    longest = 2 * np.median(np.diff(clock)) if len(clock) > 1 else 0
    due = running & (clock <= clock[-1] - delay)
    elapsed = np.cumsum(np.minimum(steps, longest) * due)
    # Each silence starts at one of these rows.
    starts = np.append(0, np.minimum(clock.searchsorted(sampled), len(clock) - 1))
    silences = np.diff(np.append(elapsed[starts], elapsed[-1]))
    long = silences > WAITS_FORGIVEN * sampling.wait
    if long[-1]:
        return {"overdue": f"Lab results are overdue: none has come since {index[starts[-1]]}."}
    if (silent := silences[long].sum()) > MOST_SILENT_SHARE * elapsed[-1]:
        return {"overdue": f"Lab results never came for {silent / elapsed[-1]:.0%} of the running time."}
    return {}


def _notable(lost: Mask, share: float = NOTABLE_SHARE) -> bool:
    parts = (lost[-size:] for size in endings(len(lost)))
    return any(part.sum() >= NOTABLE_COUNT and part.mean() > share for part in parts)
