"""Taking fitted sensors into service: a running start, lab results as they come, and the MPC's model."""

import copy
from collections.abc import Mapping

import numpy as np
import pandas as pd

from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.sim.column.field.history import SETPOINTS
from softsense.sim.column.field.instruments import NO_SAMPLE, TAGS
from softsense.sim.column.mpc import LEAST_SHARE_OF_SPECIFICATION
from softsense.sim.control.mpc import StepResponses
from softsense.sim.control.mpc.identify import fit_step_responses
from softsense.sim.loop import ORIGIN
from softsense.sim.protocols import Signals

# Enough to fill the longest lags that a fit tries, and to set the bias from a few results.
_WARM_UP_MIN = 12 * 60
# The products settle in about an hour. More than a week of moves adds time, and little accuracy.
_RESPONSE_MIN, _MOST_TEST_MIN = 90, 7 * 24 * 60


class LabFed:
    """A sensor that has run through the end of the history, and is handed each result when it comes."""

    def __init__(self, sensor: SoftSensor, tags: pd.DataFrame, lab: pd.DataFrame) -> None:
        self._running, recent = copy.deepcopy(sensor), tags[TAGS].tail(_WARM_UP_MIN).join(lab[sensor.target])
        for time, row in zip(recent.index, recent.to_numpy().tolist(), strict=True):
            self._running.step(dict(zip(recent.columns, row, strict=True)), time)

    def reset(self) -> None:
        self._sensor, self._sampled = copy.deepcopy(self._running), NO_SAMPLE

    def step(self, row: Signals, time: pd.Timestamp | None, /) -> Estimate:
        if row["lab_sampled"] != self._sampled:
            self._sampled = row["lab_sampled"]
            sampled = ORIGIN + pd.Timedelta(minutes=self._sampled)
            self._sensor.add_lab(row[f"{self._sensor.target}_lab"], sampled, time)
        return self._sensor.step(row, time)


def responses_in(tags: pd.DataFrame, sensors: Mapping[str, SoftSensor], setpoints: Signals) -> StepResponses:
    """How the estimates answered the set points and the feed in the history, in the form of `identify`."""
    recent, errors = tags.tail(_MOST_TEST_MIN), {}
    for product, sensor in sensors.items():
        # Without lab results, whose corrections are no answer to a move.
        share = sensor.predict(recent[TAGS])["estimate"] / setpoints[f"{product}_setpoint"]
        errors[f"{product}_error"] = np.log(share.clip(lower=LEAST_SHARE_OF_SPECIFICATION))
    table, outputs = recent.assign(**errors), list(errors)
    return fit_step_responses(
        table, outputs, SETPOINTS, ["feed"], period_s=60.0, length=_RESPONSE_MIN, acting_after=SETPOINTS
    )
