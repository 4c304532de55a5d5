"""Rows at which a sensor's inputs are unsound: `outside`, `degraded` or `bad`."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Mask

UNSOUND = ["outside", "degraded", "bad"]
MOST_UNSOUND_SHARE = 0.5
# A spike lasts three rows, and a trip or a calibration is over within the hour.
FEWEST_ROWS, LEAST_TIME = 10, pd.Timedelta("1h")
# A lab samples a stopped plant at most by mistake, or as it comes back.
STOPPED_SAMPLING = 0.25


@dataclass(frozen=True, eq=False)
class Outage:
    """The `status` of the newest rows, from where most of them are unsound. A `lasting` one is an alarm."""

    status: pd.Series
    lasting: bool

    @classmethod
    def of(cls, status: pd.Series, up: Mask) -> Self | None:
        """At rows where the plant is not `up`, nothing is asked of the sensor."""
        unsound, least = status.isin(UNSOUND).to_numpy() & up, FEWEST_ROWS
        if isinstance(status.index, pd.DatetimeIndex):
            least = max(least, int((status.index > status.index[-1] - LEAST_TIME).sum()))
        # The ending in which unsound rows outnumber sound ones by most. No earlier row can dilute it.
        length = int(np.cumsum(unsound[::-1] - MOST_UNSOUND_SHARE).argmax()) + 1
        ending = status.iloc[-length:][up[-length:]]
        going_on = unsound[-least:].mean() > MOST_UNSOUND_SHARE
        if going_on and length >= least:
            return cls(ending, lasting=True)
        late = status[up].iloc[-int(up.sum()) // 3 :]
        if late.isin(UNSOUND).mean() > MOST_UNSOUND_SHARE:
            return cls(late.iloc[int(late.isin(UNSOUND).argmax()) :], lasting=True)
        return cls(ending, lasting=False) if going_on or unsound[-1] else None

    @property
    def alarms(self) -> dict[str, str]:
        return {"drift" if self._unlike else "inputs": self._words} if self.lasting else {}

    @property
    def doubt(self) -> str | None:
        return None if self.lasting else f"{self._words} It is too soon to say whether that will last."

    def could_be_a_stop(self, rows: pd.Index, sampled: pd.Index) -> bool:
        """Whether the lab all but ceased. `sampled` has one of the `rows` for each sample."""
        unsound = self.status.index[self.status.isin(UNSOUND)]
        within = int(sampled.isin(unsound).sum())
        usual = (len(sampled) - within) / max(len(rows) - len(unsound), 1)
        return self.lasting and within <= STOPPED_SAMPLING * usual * len(unsound)

    @property
    def _unlike(self) -> bool:
        return bool((self.status == "outside").sum() > self.status.isin(UNSOUND).sum() / 2)

    @property
    def _words(self) -> str:
        kinds = {"are unlike the fitting data": ["outside"], "lack an input": ["degraded", "bad"]}
        shares = {words: self.status.isin(statuses).mean() for words, statuses in kinds.items()}
        found = [f"{share:.0%} of the rows {words}" for words, share in shares.items() if round(share, 2)]
        return f"Since {self.status.index[0]}, {' and '.join(found)}."
