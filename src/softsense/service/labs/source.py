"""Lab results from a source of `pull`, such as a LIMS's database."""

import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

from softsense.data.pull.run import lab_results
from softsense.data.pull.source import read_source
from softsense.data.spans import LATEST
from softsense.errors import InputError
from softsense.service.labs.delivery import Delivery


class LabSource:
    """It is asked for the samples of the last `look_back`, and of any time in which it was not heard."""

    def __init__(self, path: Path, poll_s: float, look_back: pd.Timedelta) -> None:
        self.path, self._source, self._poll_s, self._look_back = path, read_source(path), poll_s, look_back
        self._due = time.monotonic()
        self._heard = LATEST
        self._stopped: list[int] = []
        self._given: pd.DataFrame | None = None

    def reach_back(self, last_row: int) -> None:
        """For a sensor that has heard nothing since then. Another thread may call this."""
        self._stopped.append(last_row)

    def poll(self, now: int) -> Delivery | None:
        """None unless it is time to ask, and the answer is new."""
        if time.monotonic() < self._due:
            return None
        while self._stopped:
            self._heard = min(self._heard, self._stopped.pop())
        self._heard = min(self._heard, now)
        since, given, self._given = self._heard - self._look_back.value, self._given, None
        try:
            reading = lab_results(self._source, start := pd.Timestamp(since, tz="UTC").floor("s"))
        finally:
            self._due = time.monotonic() + self._poll_s
        self._heard = now
        if reading is None:
            raise InputError("It has none within `look_back`. If it should, check the query.")
        results = reading.results
        for column in ("sampled", "known"):
            if getattr(results[column].dtype, "tz", None):
                results = results[~(results[column] > pd.Timestamp(now, tz="UTC"))]
        self._given = results
        if given is not None and results.equals(given):
            return None
        return Delivery(replace(reading, results=results), start.value)
