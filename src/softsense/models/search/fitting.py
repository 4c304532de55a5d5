"""From a history and lab results to a sensor."""

import math

import pandas as pd

from softsense.data.cleaning.targets import clean_samples
from softsense.data.lab import Samples, lab_samples
from softsense.data.spans import SpanLike, ticks
from softsense.models.options import FitOptions
from softsense.models.search.inputs import choose_inputs
from softsense.models.search.run import search
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.models.threads import one_blas_thread


def fit_sensor(
    history: pd.DataFrame,
    lab: pd.Series,
    options: FitOptions | None = None,
    *,
    lab_delay: SpanLike | None = None,
    lab_window: SpanLike | None = None,
) -> SoftSensor:
    """Choose a structure by forward cross-validation and fit it.

    `history` is indexed by time or row number. `lab` is named for the target and indexed by sample time;
    it may be a column of the history, blank where there is no sample. A composite sample is
    paired with the mean of the `lab_window` before its time.
    """
    options = options or FitOptions()
    samples = lab_samples(lab, history.index, lab_delay, lab_window)
    return fit_samples(history, clean_samples(samples, history.index, options.clean), options)


def fit_samples(history: pd.DataFrame, samples: Samples, options: FitOptions) -> SoftSensor:
    inputs = choose_inputs(history, samples, options)
    if options.clean.exclude:
        history = history.copy()
        history.loc[options.clean.excluded(ticks(history.index), history.index)] = math.nan
    with one_blas_thread():
        sensor = search(history, samples, inputs, options)
    sensor.notes = inputs.notes + sensor.notes
    return sensor
