"""Sensors and histories that between them use everything an export holds."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.linear_model import Ridge

from softsense.data.cleaning.guards import Guard
from softsense.data.cleaning.rules import Condition
from softsense.data.spans import length
from softsense.export.plain import plain_form
from softsense.export.reduction import linear_form
from softsense.features import Feature, FeatureSet
from softsense.models import SoftSensor
from softsense.models.sensor.blend.ensemble import LabTiming
from softsense.models.sensor.blend.feedback import Bias

ROWS = 220
PLAIN = ["flow", "temperature", "feed", "batch"]
AWKWARD = [
    *(
        "=cmd|x",
        "<script>",
        "*) Estimate := 1.0; (*",
        '"""',
        "two\nlines",
        "Température °C",
        "温度",
        "END_IF",
    ),
    *("a.b", "A_B", "{row}[x]#", "#N/A", "back\\", "// coding: utf-7", "＊） x"),  # noqa: RUF001
]


@dataclass
class Case:
    sensor: SoftSensor
    history: pd.DataFrame
    # Sample row, value and result row.
    labs: list[tuple[float, float, float]]
    plain: bool = False

    @property
    def form(self):
        return (plain_form if self.plain else linear_form)(self.sensor)

    @property
    def jitters(self):
        return len(set(np.diff(self.history.index))) > 2

    def coded(self):
        """The inputs as numbers. A word that the fit never saw gets one of its own."""
        form = self.form
        table = self.history[[source.tag for source in form.inputs]].copy()
        for tag, codes in form.states.items():
            others = {word: 100 + at for at, word in enumerate(table[tag].dropna().unique())}
            table[tag] = table[tag].map(others | codes).astype(float)
        return table

    def time(self, row):
        index, features = self.history.index, self.sensor.features
        last = min(int(row), len(index) - 1)
        return index[last] + features.step * (row - last) if features.timed else int(index[0] + row)

    def predicted(self):
        rows = [(self.sensor.target, self.time(s), value, self.time(k), "") for s, value, k in self.labs]
        results = pd.DataFrame(rows, columns=["tag", "sampled", "value", "known", "limit"])
        return self.sensor.predict(self.history, results if rows else None)


def plant(tags, timed, seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(ROWS, len(tags)))
    table = pd.DataFrame(50 + lfilter([0.5], [1, -0.7], noise, axis=0), columns=tags)
    table.index = pd.date_range("2024-03-01", periods=ROWS, freq="2min") if timed else table.index + 7
    change = 0.3 * (table[tags[0]].shift(3).bfill() - table[tags[1]])
    return table, (4 * np.exp(change) + rng.normal(0, 0.02, ROWS)).rename("purity")


def fitted(timed, log):
    lags, constant, step = (["0", "5min"], "7min", "2min") if timed else ([0, 3], 4, 1)
    features = [Feature(tag=tag, lag=lag) for tag in PLAIN[:2] for lag in lags]
    features += [Feature(tag="temperature", lag=1, filter=constant)]
    guard = Guard(low=0, high=900, frozen_rows=4, rests=(49.5,), spike_low=47.5, spike_high=52.5, jump=2.4)
    rules = FeatureSet(
        features=features,
        step=step,
        max_hold=2,
        guards={"flow": guard},
        shutdown=[Condition.parse("feed<20")],
        run_tag="batch",
    )
    history, lab = plant(PLAIN, timed, seed=0)
    return SoftSensor.fit(history.assign(batch=1.0), lab, rules, Ridge(0.1), log_target=log)


def with_feedback(sensor, gain, fade=None, window=0, **changes):
    step, blend = length(sensor.features.step), sensor._model
    timing = LabTiming(20 * step, 30 * step, 10 * step, window * step, 0, False, np.array([]), np.array([]))
    interval = replace(blend.correction.interval, calibrated=0.4)
    correction = replace(blend.correction, bias=Bias(gain, fade and fade * step), interval=interval)
    blend = replace(blend, timing=timing, correction=correction, unaided_half=9.0, **changes)
    return SoftSensor(sensor.target, sensor.features, blend, lab_delay=4)


def in_service(sensor):
    timed = sensor.features.timed
    history, truth = plant(PLAIN, timed, seed=1)
    history["batch"] = np.where(np.arange(ROWS) < 180, 1.0, 2.0)
    flow, temperature, feed, batch = range(4)
    history.iloc[30:32, temperature] = history.iloc[100, feed] = history.iloc[60, batch] = np.nan
    history.iloc[45, flow], history.iloc[70:73, flow], history.iloc[80:88, flow] = -999, [70, 71, 72], 49.5
    history.iloc[98:103, feed] = [5, 5, np.nan, 5, 5]
    history.iloc[205:210, flow] = 53.5 + np.arange(5) / 10
    values = truth.to_numpy() + 0.4 + 12 * (np.arange(ROWS) >= 125)
    values[40] += 30
    # Off the grid, overtaken by a newer sample, known at once, and beyond the horizon.
    between = 0.25 if timed else 0
    waits = {20: 13, 55: 0, 65: 37}
    labs = [
        (row + between, values[row], row + waits.get(row, 4))
        for row in [*range(0, 165, 5), *range(195, 215, 5)]
    ]
    return Case(sensor, history, [(s, value, max(s, known)) for s, value, known in labs][::-1])


def timed_log():
    sensor = fitted(timed=True, log=True)
    kneed = replace(sensor._model.linear, knee=1.5)
    return in_service(with_feedback(sensor, 0.4, fade=25, members=[kneed]))


def untimed_composite():
    return in_service(with_feedback(fitted(timed=False, log=False), 0.2, window=3))


def blended():
    sensor, log = fitted(timed=True, log=False), fitted(timed=True, log=True)._model.linear
    line = sensor._model.linear
    kept = np.array([3, 1])
    other = replace(
        line, columns=kept, centre=np.array([49.0, 51.0]), factors=np.full(2, 0.5), gains=line.gains[kept]
    )
    members = {"members": [line, log, other], "weights": [0.5, 0.3, 0.2]}
    return in_service(with_feedback(sensor, 0.5, fade=10, window=4, **members))


def awkward_names():
    history, lab = plant(AWKWARD, timed=False, seed=2)
    rules = FeatureSet(features=[Feature(tag=tag) for tag in AWKWARD])
    sensor = SoftSensor.fit(history, lab.rename('=1+1 *) """\nraise SystemExit'), rules, Ridge())
    return Case(sensor, history[:12], [])


def dead_inputs():
    history = plant(PLAIN, timed=True, seed=3)[0].assign(batch=1.0)[:70]
    history.iloc[20:26, 1], history.iloc[50:57, 0] = np.nan, 50.25
    return Case(fitted(timed=True, log=False), history, [])


def coarser_rows():
    history, lab = plant(PLAIN[:2], timed=True, seed=4)
    rules = FeatureSet(features=[Feature(tag=tag) for tag in history], step="2min")
    return Case(
        SoftSensor.fit(history, lab, rules, Ridge()), history.iloc[[*range(10), *range(12, 27, 3)]], []
    )


MATCHING = [timed_log, untimed_composite, blended, awkward_names]


@cache
def case(make):
    return make()
