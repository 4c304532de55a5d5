"""Whether a new fit is worth a try, on which samples, and what came of it."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from softsense.data.lab import paired_rows
from softsense.data.spans import in_ticks
from softsense.features.stream import feature_rows
from softsense.models.evaluation.change import Change, last_change
from softsense.models.evaluation.comparison import CLEAR_GAIN, FEWEST_TO_COMPARE, Comparison
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.front_door.result import Fit
from softsense.pipelines.upkeep.challenger import fit_challenger
from softsense.pipelines.upkeep.records import NewData

FEWEST_TO_FIT, HELD_SHARES = 16, (0.25, 0.5)
FEWEST = FEWEST_TO_FIT + FEWEST_TO_COMPARE
# Another try needs this many new samples, and this share of those since the change.
FEWEST_NEW, LEAST_GROWTH = 3, 0.05
MOST_TAGS = 6


@dataclass(frozen=True, eq=False)
class Refit:
    """Of the `new` samples, those from the `change` on are of the plant as it is now."""

    champion: SoftSensor
    new: NewData
    change: Change

    @classmethod
    def of(cls, champion: SoftSensor, new: NewData) -> Self:
        """A change shows in how the lab follows each tag's part of the champion's linear estimate."""
        if len(new.samples) < FEWEST:
            return cls(champion, new, Change())
        features, blend, data = champion.features, champion.model_as(Blend), champion.translated(new.data)
        rows = paired_rows(new.samples, data.history, in_ticks(features.max_gap, features.step))
        values = np.nan_to_num(feature_rows(features, data.table, rows).values - blend.monitor.centre)
        terms = (values * blend.linear.slopes(values.shape[1])) @ blend.monitor.owners
        terms = terms[:, np.argsort(-terms.std(axis=0))[:MOST_TAGS]]
        if champion.lab_delay is not None:  # A steady drift is for the lab feedback to follow.
            terms = np.column_stack([terms, new.samples.sampled - new.samples.sampled[0]])
        return cls(champion, new, last_change(terms, new.samples.values))

    @property
    def changed_at(self) -> int | None:
        """The time of the change, if the champion was fitted before it."""
        time = int(self.new.samples.sampled[self.change.place]) if self.change.certain else None
        return time if time is not None and time > self.new.seen_until(self.champion) else None

    def lacking(self, tried_until: int) -> int:
        """How many more samples a try needs."""
        growth = max(FEWEST_NEW, math.ceil(LEAST_GROWTH * self._size))
        return max(
            FEWEST - len(self.new.samples),
            FEWEST_TO_COMPARE - self._fresh,
            growth - self.after(tried_until),
            0,
        )

    def after(self, time: int) -> int:
        return int((self.new.samples.sampled > time).sum())

    def attempt(self) -> tuple[Fit, Comparison]:
        """A gain that could be chance is put to a longer test, which leaves the fit fewer samples."""
        most = min(self._fresh, self._size - FEWEST_TO_FIT)
        for held in sorted(
            {min(max(round(share * self._size), FEWEST_TO_COMPARE), most) for share in HELD_SHARES}
        ):
            fit, found = self._holding_back(held)
            if found.better or not found.challenger_rmse < CLEAR_GAIN * found.champion_rmse:
                break
        return fit, found

    def _holding_back(self, held: int) -> tuple[Fit, Comparison]:
        sampled = self.new.samples.sampled
        start = int(sampled[-self._size - 1]) if self._size < len(sampled) else -math.inf
        split = int(sampled[-held]) - 1
        fit = fit_challenger(self.champion, self.new, start, split)
        found = self.new.compare(self.champion, fit.sensor, split)
        if not fit.sensor.provenance.found_something:
            # It may still beat a biased champion, with a constant.
            found = replace(found, better=False, reason="Its search found no tag that helps.")
        return fit, found

    @property
    def _size(self) -> int:
        """Soon after a change, a fit must make do with some older samples too."""
        return max(len(self.new.samples) - self.change.place, FEWEST)

    @property
    def _fresh(self) -> int:
        return self.after(self.new.seen_until(self.champion))
