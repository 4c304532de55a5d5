"""Which times a sensor's fit did not use."""

import re

import numpy as np
import pandas as pd

from softsense.arrays import Mask, Ticks
from softsense.data.spans import ticks, within
from softsense.models.sensor.soft_sensor import SoftSensor

_UNPAIRED = re.compile(r"(\d+) lab samples left out: no history at the sample time\.")


def unseen(sensor: SoftSensor, history: pd.Index, times: Ticks) -> Mask:
    about = sensor.provenance
    if about.fitted_until is None or is_renumbered(sensor, history):
        return np.ones(len(times), np.bool_)
    new = (times > about.fitted_until) | within(times, about.fit.options.clean.periods(history))
    return new | about.sampling.unseen(times) if about.sampling else new


def is_renumbered(sensor: SoftSensor, history: pd.Index) -> bool:
    """Row numbers start again in each file, so they tell old from new only if they run on past the fit."""
    clock, seen = ticks(history), sensor.provenance.fitted_until or 0
    return not sensor.features.timed and bool(clock[0] > seen or clock[-1] <= seen + len(clock) // 20)


def perhaps_unseen(sensor: SoftSensor, sampled: Ticks) -> Mask:
    """Release 0.1 ended a fit at the lab file's last sample, even if the history had ended before.

    Its notes do count the samples that had no history. Most often those were the last ones.
    """
    about = sensor.provenance
    counts = [int(found[1]) for found in map(_UNPAIRED.fullmatch, sensor.notes) if found]
    if about.sampling or about.fitted_until is None or not counts:
        return np.zeros(len(sampled), np.bool_)
    end, places = sampled.searchsorted(about.fitted_until, side="right"), np.arange(len(sampled))
    return np.asarray((places >= end - counts[0]) & (places < end))
