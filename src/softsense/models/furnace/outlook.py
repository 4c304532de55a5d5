"""What a forecast needs beside the hybrid: how the tags follow the feed, and how far forecasts err."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import nnls

from softsense.arrays import Floats, Rows
from softsense.models.furnace.limit import WEEK, sustained
from softsense.models.furnace.tags import TAGS
from softsense.models.hybrid.model import HybridModel
from softsense.models.hybrid.runs import Run
from softsense.models.hybrid.tracking import READINGS_TO_START, Track, candidate_starts, follow, soundness

NAPHTHA = list(TAGS).index("naphtha_flow")
# The rest are set points, or come from outside the furnace.
FOLLOW_THE_FEED = ("naphtha_flow", "steam_flow", "fuel_flow", "air_flow", "crossover_temperature")
BACKTEST_EVERY_DAYS = 10
# Feed and weather lose their memory of today over about this long, after which doubt of them stops growing.
MEMORY_DAYS = 20


@dataclass(frozen=True)
class Outlook:
    """Plain data, so that a sensor can carry it.

    Attributes:
        elasticity: By tag, its relative change for a relative change in the naphtha flow.
        planned, unplanned: The weights of `_doubts` in a forecast's variance, with and without a known
            feed. Empty if the fitting runs were too short to tell.
    """

    elasticity: list[float]
    planned: list[float]
    unplanned: list[float]

    @classmethod
    def fit(cls, models: Sequence[HybridModel], runs: Sequence[Run]) -> Self:
        """Forecast every fitting run from many of its days, and compare with the readings that followed."""
        blank = cls(_elasticity(runs), [], [])
        trials = [trial for pair in zip(models, runs, strict=True) for trial in blank._backtest(*pair)]
        if not trials:
            return blank
        doubts, *excesses = (np.concatenate(part) for part in zip(*trials, strict=True))
        # Each type's C1 was fitted to these very runs, so new ones will stray further (Akaike's correction).
        types = len({run.group for run in runs})
        optimism = (len(runs) + types) / max(len(runs) - types, 1)
        planned, unplanned = (nnls(doubts, optimism * excess)[0].tolist() for excess in excesses)
        return cls(blank.elasticity, planned, unplanned)

    def continued(self, past: Floats, feed_t_h: Floats) -> Floats:
        """The run's tags, then a row for each planned day: the last week's medians, moved to its feed."""
        recent = on_stream(past)[-WEEK:]
        rate = recent_feed(past)
        elasticity = np.array(self.elasticity)
        usual = np.median(recent / (1 + np.outer(recent[:, NAPHTHA] / rate - 1, elasticity)), axis=0)
        return np.vstack([past, usual * (1 + np.outer(feed_t_h / rate - 1, elasticity))])

    def sd(self, track: Track, rows: Rows, today: int, planned: bool) -> Floats:
        """The doubt in the sustained skin temperature of these rows, as forecast from row `today`."""
        weights = np.array(self.planned if planned else self.unplanned)
        return np.asarray(np.sqrt(_doubts(track, rows, today) @ weights))

    def _backtest(self, model: HybridModel, run: Run) -> Iterator[tuple[Floats, Floats, Floats]]:
        """The doubts, and the squared errors less the pyrometer's share, with and without a known feed."""
        starts = candidate_starts(model.physics)
        errors = run.readings[:, None] - model.paths(starts, run.values)[run.rows]
        hindsight = model.path(follow(model.prior, starts, errors, run.rows), run.values)
        # The limit is on the weekly median, so a reading is cleared of its own day's upset.
        seen = run.readings + (sustained(hindsight) - hindsight)[run.rows]
        misfit = run.readings - hindsight[run.rows]
        sound = np.isfinite(seen) & (soundness(misfit, model.prior.noise_sd) > 0.5)
        for today in range(run.rows[READINGS_TO_START - 1], run.rows[-1], BACKTEST_EVERY_DAYS):
            past, feed = run.values[: today + 1], run.values[today + 1 :, NAPHTHA]
            futures = [self.continued(past, f) for f in (feed, np.full(len(feed), recent_feed(past)))]
            later = sound & (run.rows > today)
            rows = run.rows[later]
            for known in {READINGS_TO_START, int((run.rows <= today).sum())}:
                track = follow(model.prior, starts, errors[:known], run.rows[:known])
                forecasts = np.array([sustained(model.path(track, future))[rows] for future in futures])
                excess = (seen[later] - forecasts) ** 2 - model.prior.noise_sd**2
                made = np.isfinite(excess).all(axis=0)
                if made.any():
                    yield _doubts(track, rows[made], today), excess[0, made], excess[1, made]


def on_stream(values: Floats) -> Floats:
    """The days after the start-up that have all their tags, and a feed."""
    return values[1:][np.isfinite(values[1:]).all(axis=1) & (values[1:, NAPHTHA] > 0)]


def recent_feed(past: Floats) -> float:
    return float(np.median(on_stream(past)[-3:, NAPHTHA]))


def _doubts(track: Track, rows: Rows, today: int) -> Floats:
    """What the readings leave open, what tomorrow's tags may be, and the coke that those will lay."""
    ahead = np.maximum(rows - today, 0) / MEMORY_DAYS
    return np.column_stack([np.ones(len(rows)), track.variance(rows), -np.expm1(-ahead), ahead**2])


def _elasticity(runs: Sequence[Run]) -> list[float]:
    """From changes within runs, where the hardware stays the same."""
    follows = np.isin(list(TAGS), FOLLOW_THE_FEED)
    changes = [np.zeros((0, len(TAGS)))]
    for days in (on_stream(run.values) for run in runs):
        if len(days):
            mean = days.mean(axis=0)
            changes.append(np.divide(days - mean, mean, out=np.zeros_like(days), where=follows & (mean > 0)))
    change = np.vstack(changes)
    feed = change[:, NAPHTHA]
    if feed.std() < 0.01:
        # A feed that never moved teaches nothing. Steam and firing are then taken to keep their ratios.
        return [float(tag in FOLLOW_THE_FEED and unit == "t/h") for tag, unit in TAGS.items()]
    return list(map(float, feed @ change / (feed @ feed)))
