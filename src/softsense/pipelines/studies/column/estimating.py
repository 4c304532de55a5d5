"""A sensor's estimates over a whole simulated run."""

import pandas as pd

from softsense.data.history import History
from softsense.data.observations import Observations
from softsense.models.sensor.soft_sensor import SoftSensor


def estimates_of(sensor: SoftSensor, run: pd.DataFrame) -> pd.Series:
    """As `predict` gives them. Its search for a historian's faults would take longer than the estimates."""
    history = History.of(run[list(sensor.features.needed_tags)])
    return pd.concat(sensor.replay(Observations.without_results(history)))["estimate"]
