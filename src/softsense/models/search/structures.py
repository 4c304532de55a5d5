"""The sets of features that the search compares. All are parts of one pool, which is built once."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Rows
from softsense.data.history import History
from softsense.data.lab import Samples, paired_rows
from softsense.data.reading.limits import check_memory
from softsense.data.spans import format_span, in_ticks, length
from softsense.data.tags import numbers
from softsense.errors import InputError
from softsense.features.definition import Feature
from softsense.features.walk import by_tag
from softsense.models.options import FitOptions
from softsense.models.search.inputs import Inputs

# Neighbouring rows far back say much the same, so the lags thin out with depth.
LADDER = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 60, 80, 100, 120)
MOST_FEATURES = 1500
CURRENT = "current values"
# A sound lag may outlast the short stretch that a holdout or a retraining fits on. The pool then shortens it.
ALWAYS_ALLOWED_LAG = 10_000


@dataclass(frozen=True, eq=False)
class Structure:
    """A `sparse` one is only for solvers that pick a few of its features."""

    name: str
    features: tuple[Feature, ...]
    sparse: bool = False

    @property
    def of_batches(self) -> bool:
        return any(feature.kind != "value" for feature in self.features)


def deepest_lag(history: History, samples: Samples, inputs: Inputs, options: FitOptions) -> int:
    """In rows."""
    step = inputs.current.step
    if options.method == "static-pls":
        return 0
    if options.max_lag is not None:
        given = options.max_lag
        rows = given if isinstance(given, int) else in_ticks(given, step) // length(step)
        if rows > max(len(history), ALWAYS_ALLOWED_LAG):
            raise InputError(
                f"--max-lag reaches back {rows:,} rows, and the history has {len(history):,}. "
                "Give about the time that the plant takes to settle."
            )
        return rows
    return deepest_lag_for(history, samples)


def deepest_lag_for(history: History, samples: Samples) -> int:
    """120 rows, or two lab intervals if that is more, within a twentieth of the history."""
    between = np.median(np.diff(samples.sampled)) / length(history.step) if len(samples) > 1 else 0
    return int(min(max(LADDER[-1], min(2 * between, 4 * LADDER[-1])), len(history) / 20))


def lag_structures(inputs: Inputs, deepest: int, most_features: int = MOST_FEATURES) -> list[Structure]:
    """Every tag to the same depth, for each depth on the ladder."""
    lags = _ladder(deepest, max(most_features // len(inputs.current.tags), 3))
    names = [CURRENT, *(f"lags to {format_span(inputs.span(lag))}" for lag in lags[1:])]
    return [Structure(name, inputs.shaped(lags[: at + 1])) for at, name in enumerate(names)]


def rich_structures(history: History, samples: Samples, inputs: Inputs, deepest: int) -> list[Structure]:
    """Common depths, banks of filters, each tag at its own dead time, and all of those to pick from."""
    room = MOST_FEATURES // len(inputs.current.tags)
    by_depth = lag_structures(inputs, deepest, MOST_FEATURES // 2)
    found = (
        by_depth
        if len(by_depth) <= 8
        else [by_depth[round(at)] for at in np.linspace(0, len(by_depth) - 1, 8)]
    )
    constants = [2**power for power in range(12) if 2 ** (power + 1) <= deepest]
    constants = _thinned(constants, max(room // 4, 1))
    for count in sorted({len(constants), *range(2, len(constants), 2)} - {0}):
        name = f"filters to {format_span(inputs.span(constants[count - 1]))}"
        found.append(Structure(name, inputs.shaped([0], constants[:count])))
    if not deepest:
        return found
    delays = dead_times(history, samples, inputs, deepest)
    if any(delays.values()):
        found.append(Structure("own dead times", inputs.shaped([0], delays=delays)))
        if room >= 12:
            starts = {tag: delay * 2 // 3 for tag, delay in delays.items()}
            short = [constant for constant in constants if constant <= deepest // 6]
            both = (*found[-1].features, *inputs.shaped([0], short, starts))
            found.append(Structure("own dead times and filters", tuple(dict.fromkeys(both))))
    everything = dict.fromkeys(feature for part in (*found, by_depth[-1]) for feature in part.features)
    extras = [inputs.shaped([lag]) for lag in range(min(deepest, 24))]
    for lag in (lag for lag in LADDER[2::2] if lag <= deepest / 2):
        smooth = [constant for constant in constants if lag / 4 <= constant <= (deepest - lag) / 2]
        extras.append(inputs.shaped([], smooth, dict.fromkeys(delays, lag)))
    for extra in extras:
        if len(everything) + len(extra) <= MOST_FEATURES:
            everything |= dict.fromkeys(extra)
    return [*found, Structure("picked lags and filters", tuple(everything), sparse=True)]


def with_totals(structures: list[Structure], inputs: Inputs) -> list[Structure]:
    """For batches: the current values with the age and the totals, and those among what can be picked."""
    if not inputs.age:
        return structures
    # A total has no steady state, so its tag's gain could not be bounded.
    free = [tag for tag in inputs.current.tags if not inputs.bounds or tag not in inputs.bounds.tags]
    running = (*inputs.age, *(Feature(tag=tag, kind="total") for tag in free))
    current, widest = structures[0].features, structures[-1].features
    return [
        structures[0],
        Structure("age and current values", current + inputs.age),
        Structure("totals, age and current values", current + running),
        *structures[1:],
        Structure("picked lags, filters and totals", widest + running, sparse=True),
    ]


def _ladder(deepest: int, most: int) -> list[int]:
    stretch = max(deepest / LADDER[-1], 1)
    lags = sorted(
        {min(1, deepest), *(round(lag * stretch) for lag in LADDER if lag * stretch <= deepest)} - {0}
    )
    # Lag 1 stays, since a manipulated variable starts there.
    return [0, *_thinned(lags, most - 1)]


def _thinned(rising: list[int], most: int) -> list[int]:
    if len(rising) <= most:
        return rising
    return [
        rising[round(at)] for at in (np.linspace(0, len(rising) - 1, most) if most > 1 else [len(rising) / 2])
    ]


def dead_times(history: History, samples: Samples, inputs: Inputs, deepest: int) -> dict[str, int]:
    """The lag at which each tag is most like the target, on samples that no fold is tested on.

    A lag counts only if the likeness is beyond what chance would give among so many.
    """
    index = history.excerpt([]).index
    rows = paired_rows(samples, index, in_ticks(inputs.current.max_gap, inputs.current.step))
    early = np.flatnonzero(rows >= deepest)
    early = early[: len(early) * 2 // 5][-3000:]
    if len(early) < 8:
        return dict.fromkeys(inputs.current.tags, 0)
    # A tag at every lag, and two working copies.
    check_memory(
        f"Trying lags of up to {deepest:,} rows", 24 * len(early) * deepest, "Give a shorter --max-lag"
    )
    ranks = pd.Series(samples.values[early]).rank().to_numpy()
    return by_tag(
        history,
        inputs.current,
        partial(_dead_time, ranks - ranks.mean(), rows[early], deepest),
        inputs.current.tags,
    )


def _dead_time(target: Floats, rows: Rows, deepest: int, tag: pd.Series) -> int:
    lagged = numbers(tag)[rows[:, None] - np.arange(deepest + 1)]
    seen = lagged[:, :: max(deepest // 4, 1)]
    if not np.isfinite(seen).any():
        return 0
    low, middle, high = np.nanquantile(seen, [0.01, 0.5, 0.99])
    lagged = np.clip(np.nan_to_num(lagged, nan=middle), low, high)
    lagged -= lagged.mean(axis=0)
    scale = np.linalg.norm(lagged, axis=0) * np.linalg.norm(target)
    likeness = np.divide(np.abs(target @ lagged), scale, out=np.zeros(deepest + 1), where=scale > 0)
    return int(likeness.argmax()) if likeness.max() ** 2 * len(rows) > 2 * np.log(deepest + 1) else 0
