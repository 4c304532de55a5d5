"""Ninety days of a generated plant with all that can befall it, and upkeep on them without any server."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import softsense
from softsense.data.plant import PlantData
from softsense.pipelines.upkeep.records import NewData
from softsense.pipelines.upkeep.site.policy import Outcome, Reign, advise
from softsense.pipelines.upkeep.site.sound import Sound

START, DAY = pd.Timestamp("2025-01-01", tz="UTC"), pd.Timedelta(days=1)
DAYS_BEFORE, DAYS, LAST_MONTH = 45, 90, 60
USUAL = {"flow": (100, 5), "temperature": (350, 3), "pressure": (12, 0.4), "level": (50, 6)}
GAINS = {"flow": 0.5, "temperature": -0.4, "pressure": 0.2}
# The lab's error, and the part of the true purity that no tag shows.
NOISE = 0.07
FAILURES = ["missing", "frozen", "zero", "railed", "offset", "flickering"]


@dataclass(frozen=True)
class Season:
    """Times are days in service, and periods are pairs of them. The `drift` is in all, until `drift_ends`."""

    seed: int
    method: str = "dynamic-pls"
    feedback: bool = False
    hours_a_sample: int = 4
    drift: float = 0.0
    drift_ends: float = DAYS
    gain_at: float = 0.0
    gain: float = 1.0
    failure: str = "missing"
    dead: tuple = (0, 0)
    shutdown: tuple = (0, 0)
    outage: tuple = (0, 0)

    @classmethod
    def drawn(cls, seed, method, feedback, steady=False):
        """A steady plant has the same mishaps, but neither drifts nor changes."""
        rng = np.random.default_rng([seed, 1])
        dead, shutdown, outage = rng.permutation([8, 24, 40]) + rng.uniform(0, 10, 3)
        season = cls(
            *(seed, method, feedback, int(rng.choice([4, 6, 8]))),
            failure=FAILURES[seed % len(FAILURES)],
            dead=(dead, dead + rng.uniform(2, 6)),
            shutdown=(shutdown, shutdown + rng.uniform(1, 4)),
            outage=(outage, outage + rng.uniform(0.2, 1)),
        )
        changes = {"drift": rng.choice([-1, 1]) * rng.uniform(0.2, 0.6), "drift_ends": rng.choice([50, DAYS])}
        changes |= {"gain_at": rng.uniform(15, 45), "gain": 1 + rng.choice([-1, 1]) * rng.uniform(0.25, 0.6)}
        return season if steady else replace(season, **changes)

    def play(self):
        """The hourly tags as they are read, the true purity, and the lab's results."""
        rng = np.random.default_rng(self.seed)
        index = pd.date_range(START - DAYS_BEFORE * DAY, START + DAYS * DAY, freq="h", inclusive="left")
        day = ((index - START) / DAY).to_numpy()
        moves = lfilter([0.44], [1, -0.9], rng.normal(size=(len(index), 5)), axis=0)
        scaled = pd.DataFrame(0.87 * moves[:, :4] + 0.5 * moves[:, 4:], index, list(USUAL))
        parts = scaled[list(GAINS)] * pd.Series(GAINS)
        parts["flow"] = parts["flow"].shift(2).bfill() * np.where(day >= self.gain_at, self.gain, 1)
        unseen = lfilter([0.6], [1, -0.8], rng.normal(0, NOISE, len(index)))
        truth = 90 + parts.sum(axis=1) + self.drift * np.clip(day / self.drift_ends, 0, 1) + unseen
        tags = pd.DataFrame({tag: mean + spread * scaled[tag] for tag, (mean, spread) in USUAL.items()})
        if (dead := self.during(self.dead, index)).any():
            true = tags["temperature"][dead]
            stuck = true.iloc[0] + rng.normal(0, 0.01, len(true))
            readings = [np.nan, true.iloc[0], 0.0, 400.0, true + 25, stuck]
            tags.loc[dead, "temperature"] = readings[FAILURES.index(self.failure)]
        down = self.during(self.shutdown, index)
        tags[down] = rng.normal([0, 25, 1, 10], 0.05, (down.sum(), 4))
        truth[down] = np.nan
        lab = (truth + rng.normal(0, NOISE, len(index)))[:: self.hours_a_sample].dropna().round(3)
        return tags[~self.during(self.outage, index)], truth, lab.rename("purity")

    def during(self, period, index):
        return (index >= START + period[0] * DAY) & (index < START + period[1] * DAY)

    def fitted(self, tags, lab, period):
        """On a period, without the dead transmitter's days and the shutdown."""
        clean = self.during(period, tags.index) & ~self.during(self.dead, tags.index)
        tags = tags[clean & ~self.during(self.shutdown, tags.index)]
        options = {"method": self.method, "max_lag": 4, "lab_delay": "2h" if self.feedback else None}
        return softsense.fit(tags, "purity", lab=lab[lab.index.isin(tags.index)], holdout=0, **options)

    def fresh_errors(self, tags, lab, truths):
        """In the last month, of the best with hindsight of three fits just before it, against each truth."""
        starts = {max(start, self.gain_at) for start in (0, LAST_MONTH - 30, LAST_MONTH - 15)}
        sensors = [self.fitted(tags, lab, (start, LAST_MONTH)).sensor for start in starts]
        estimates = [sensor.predict(tags, lab if self.feedback else None)["estimate"] for sensor in sensors]
        return [min(last_months_error(one, truth) for one in estimates) for truth in truths]


def last_months_error(estimates, truth):
    return float(np.sqrt(((estimates - truth)[START + LAST_MONTH * DAY :] ** 2).mean()))


@dataclass
class Replay:
    """A champion takes over at once, having warmed up on all that came before."""

    tags: pd.DataFrame
    lab: pd.Series
    reigns: list
    advice: dict = field(default_factory=dict)
    served: dict = field(default_factory=dict)

    @classmethod
    def of(cls, season):
        tags, _, lab = season.play()
        first = season.fitted(tags, lab, (-DAYS_BEFORE, 0)).sensor
        return cls(tags[START:], lab[START:], [Reign(first)], served={START: first})

    def look(self, day):
        now, reign = START + day * DAY, self.reigns[-1]
        lab = self.lab[: now - pd.Timedelta("2h")]
        new = NewData.of(PlantData.of(self.tags[:now], lab), reign.champion)
        self.advice[day] = advice = advise(reign, Sound.of(reign.champion, new))
        self.reigns[-1] = replace(reign, tried_until=advice.tried_until or reign.tried_until)
        if advice.outcome == Outcome.PROMOTED:
            self.reigns.append(
                Reign(advice.challenger.sensor, reign.champion, now.value, True, advice.tried_until)
            )
        elif advice.outcome == Outcome.ROLLED_BACK:
            self.reigns.pop()
        if self.reigns[-1].champion is not reign.champion:
            self.served[now] = self.reigns[-1].champion
        return advice

    def count(self, outcome):
        return sum(advice.outcome == outcome for advice in self.advice.values())

    def estimates(self):
        found = pd.Series(np.nan, self.tags.index)
        for since, sensor in self.served.items():
            lab = None if sensor.lab_delay is None else self.lab
            found[since:] = sensor.predict(self.tags, lab)["estimate"][since:]
        return found
