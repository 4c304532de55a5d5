"""The one verdict: do the tags help, beyond chance, on held-out time?"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

from softsense.arrays import Floats
from softsense.models.evaluation.chance import independent
from softsense.models.figures import LABELS
from softsense.models.sensor.about import About, Verdict
from softsense.models.spread import robust_spread

# The tags help if they lower the RMSE by this share. They are written off once twice that is out of reach.
CLEAR_GAIN, FAR_WORSE = 0.05, -0.5
CHANCE, HOPE = 0.01, 0.1
FEWEST_HELD_OUT, FEWEST_TO_WRITE_OFF = 6, 30
# However alike its samples are, a stretch counts as this many where a sensor is plainly no better.
LEAST_EVIDENCE = 10
WILD_SPREADS, MOST_WILD_SHARE = 8, 0.15


class Judgement(NamedTuple):
    verdict: Verdict
    reason: str


def judge(about: About, held: pd.DataFrame | None, share: float) -> Judgement:
    """`held` has the column `lab`, and one for each contender that it is fair to compare: see `LABELS`."""
    nothing = not about.found_something and about.samples >= FEWEST_TO_WRITE_OFF
    if held is None:
        if nothing:
            return Judgement(Verdict.USELESS, "The search found no tag that helps. Do not rely on it.")
        return Judgement(
            Verdict.UNPROVEN, "The sensor has not been tested on unseen time. --holdout 0.3 would tell."
        )
    errors, wild = _without_wild_results(held.drop(columns="lab").rsub(held["lab"], axis=0))
    squares = errors**2
    rival = str(squares.drop(columns="sensor").mean().idxmin())
    own, other = squares["sensor"].to_numpy(), squares[rival].to_numpy()
    gain = 1 - math.sqrt(own.mean() / other.mean()) if other.any() else 0.0
    size = f"{abs(gain):.0%} {'below' if gain > 0 else 'above'}" if round(gain, 2) else "the same as"
    aside = f", with {wild} more set aside as wild" if wild else ""
    figures = f"on {len(own)} held-out samples{aside}, its error is {size} that of {LABELS[rival]}"
    # What the lab values alone can tell is in the filters. Without them, it is in the mean.
    tested = [name for name in ("lab_filter", "without_tags") if name in errors] or ["mean"]
    proof = min(_proof(errors[name].to_numpy(), errors["sensor"].to_numpy()) for name in tested)
    enough = len(own) >= FEWEST_HELD_OUT
    if enough and gain >= CLEAR_GAIN and proof >= 1 and about.found_something:
        return Judgement(Verdict.USEFUL, f"Its tags help, beyond chance: {figures}.")
    hope = _hope(own, other)
    hopeless = hope <= 1 and (about.samples >= FEWEST_TO_WRITE_OFF or gain < FAR_WORSE)
    if enough and gain < CLEAR_GAIN and (nothing or hopeless):
        return Judgement(Verdict.USELESS, f"Its tags do not help: {figures}. Do not rely on it.")
    # Evidence grows with the root of the samples.
    growth = max(1 / max(proof, 0.3) if gain >= CLEAR_GAIN else min(hope, 3), 1.2) ** 2
    needed = max(about.samples * growth, FEWEST_HELD_OUT / share, FEWEST_TO_WRITE_OFF)
    more = float(f"{needed - about.samples:.1g}")
    return Judgement(
        Verdict.UNPROVEN,
        f"There is too little to tell: {figures}. About {more:,.0f} more lab samples would tell.",
    )


def _without_wild_results(errors: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """A lone result that all contenders miss by far says nothing of them, and would drown the rest."""
    spreads, sizes = [robust_spread(errors[name].to_numpy()) for name in errors], errors.abs().to_numpy()
    limit = WILD_SPREADS * max(min(spreads), max(spreads) / 2)
    wild = sizes.min(axis=1) > np.maximum(limit, sizes.max(axis=1) / 2)
    wild &= ~np.append(wild[1:], False) & ~np.append(False, wild[:-1])
    return (errors[~wild], int(wild.sum())) if wild.mean() <= MOST_WILD_SHARE else (errors, 0)


def _proof(missed: Floats, left: Floats) -> float:
    """Whether the sensor departs from a baseline as the lab does: 1 or more if that is beyond chance.

    It takes ups and downs. Being nearer on average is one event, which a drifting tag manages half the time.
    """
    series = missed - left, missed
    return max(_agreement(*series), _agreement(*map(np.diff, series)))


def _agreement(first: Floats, second: Floats) -> float:
    """The rank correlation's t, over its critical value. Two slow series are few samples (Bartlett)."""
    x, y = (stats.rankdata(values) - (len(values) + 1) / 2 for values in (first, second))
    if len(x) < 4 or not x.any() or not y.any():
        return 0.0
    alike = [signal.correlate(own, own)[len(own) : len(own) + len(own) // 2] / (own @ own) for own in (x, y)]
    freedom = max(len(x) / max(1 + 2 * alike[0] @ alike[1], 1) - 2, 1)
    correlation = min(x @ y / math.sqrt((x @ x) * (y @ y)), 1 - 1e-9)
    return float(correlation * math.sqrt(freedom / (1 - correlation**2)) / stats.t.isf(CHANCE, freedom))


def _hope(own: Floats, other: Floats) -> float:
    """Over 1 while bad luck could have hidden a gain of twice the clear one. These are squared errors."""
    gains = other - own
    count = max(independent(gains), min(len(gains), LEAST_EVIDENCE))
    lacking = (1 - (1 - 2 * CLEAR_GAIN) ** 2) * other.mean() - gains.mean()
    return (
        float(stats.norm.isf(HOPE) * gains.std() / math.sqrt(count) / lacking)
        if lacking > 0
        else math.inf
        if other.any()
        else 0.0
    )
