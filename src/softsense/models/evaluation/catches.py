"""What an alarm on the chance of being off specification would have caught, and how soon."""

import numpy as np
import pandas as pd

from softsense.arrays import Mask, Ticks
from softsense.data.lab import Samples
from softsense.data.spans import ticks
from softsense.models.figures import Catches
from softsense.models.spec import Spec

# Off specification is then the likelier case. No threshold is tuned on the time that is to judge it.
ALARM_CHANCE = 0.5
MINUTE = pd.Timedelta("1min").value


def catches(spec: Spec, held: pd.DataFrame, samples: Samples, estimates: pd.DataFrame, split: int) -> Catches:
    """`held` has the answers at the `samples`, which came after `split`; `estimates` has those by row."""
    off, alarmed = spec.is_off(samples.values), _alarms(spec, held)
    caught, timed = off & alarmed, isinstance(held.index, pd.DatetimeIndex)
    # A long excursion must not credit each of its samples with all the time since it began.
    before = np.append(split, samples.sampled)[samples.sampled.searchsorted(samples.sampled)]
    since = np.maximum(_onsets(_alarms(spec, estimates), ticks(estimates.index), samples.sampled), before)
    leads = ((samples.sampled if samples.known is None else samples.known) - since)[caught]
    return Catches(
        alarm_chance=ALARM_CHANCE,
        off_spec=int(off.sum()),
        caught=int(caught.sum()),
        in_spec=int((~off).sum()),
        false_alarms=int((alarmed & ~off).sum()),
        lead=float(np.median(leads)) / (MINUTE if timed else 1) if len(leads) else None,
        lead_unit="min" if timed else "rows",
        lead_over="sample" if samples.known is None else "result",
    )


def _alarms(spec: Spec, answers: pd.DataFrame) -> Mask:
    return spec.chance(answers[["estimate", "low", "high"]].to_numpy()) > ALARM_CHANCE


def _onsets(alarms: Mask, clock: Ticks, times: Ticks) -> Ticks:
    """Since when the alarm had stood unbroken at each time; the time itself where there was none."""
    rises = alarms & ~np.append(False, alarms[:-1])
    began = clock[np.maximum.accumulate(np.where(rises, np.arange(len(clock)), 0))]
    rows = clock.searchsorted(times, side="right") - 1
    return np.where((rows >= 0) & alarms[rows], began[rows], times)
