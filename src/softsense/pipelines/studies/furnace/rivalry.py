"""A new hybrid against its champion, on the days that neither was fitted on."""

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.models.evaluation.comparison import Comparison, compare
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.studies.furnace.records import Records

READINGS_GIVEN = 2  # as in the step `validate`


def compare_after(records: Records, seen: pd.Timestamp, old: SoftSensor, new: SoftSensor) -> Comparison:
    """Only a generated fleet has such days, since it runs on past the day of the plan."""
    days = records.fleet.days
    later = days[(days["time"] > seen) & (days["furnace"].map(records.fleet.types) == new.about["type"])]
    truth = later[["run", "day", "time"]].merge(records.truth).dropna(subset="skin")
    if truth.empty:
        return Comparison(False, "It was fitted on every reading, so none is left to compare it on.")
    return compare(_errors(old, records, truth), _errors(new, records, truth))


def _errors(sensor: SoftSensor, records: Records, truth: pd.DataFrame) -> Floats:
    errors = []
    for run, days in truth.groupby("run"):
        history, readings = records.fleet.history(str(run))
        given = readings[readings.index > history.index[0]].iloc[:READINGS_GIVEN]
        estimates = sensor.predict(history, given)["estimate"].to_numpy()
        errors.append(estimates[days["day"] - 1] - days["skin"].to_numpy())
    return np.concatenate(errors)
