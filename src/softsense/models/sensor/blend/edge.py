"""How far a sensor follows its inputs beyond the fitting data."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from softsense.arrays import Floats, Mask
from softsense.models.sensor.blend.monitor import Monitor

# Where the others explain more of a tag than this, a tag that leaves them is more likely wrong than they are.
REDUNDANT = 0.9
# Of two tags that could be the one that left, a lead of a tenth gets two thirds of the blame.
BLAME_POWER = 8
MOST_FAR_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Edge:
    """Within the fitting data nothing changes. Beyond, effects level off smoothly and keep their signs.

    A feature counts in full from `low` to `high`, and then for up to its `give` more. Likewise a tag's
    distance from what the others say of it counts in full up to its `apart`, and for up to `apart_give` more.
    """

    low: Floats
    high: Floats
    give: Floats
    apart: Floats
    apart_give: Floats

    @classmethod
    def fit(cls, samples: Floats, usual: Floats, monitor: Monitor, reach: float, free: Mask) -> Self:
        """`reach` is in widths of the samples' range. A controller may move `free` tags on their own."""
        low, high = samples.min(axis=0), samples.max(axis=0)
        give = np.maximum(reach / 2 * (high - low), np.finfo(float).tiny ** 0.5)
        furthest = np.maximum(monitor.departures(usual)[1].max(axis=0), 1.0)
        further = 0.3 * np.where((monitor.explained > REDUNDANT) & ~free, min(reach, 1.0), reach)
        return cls(low - give, high + give, give, (1.5 + further) * furthest, further * furthest)

    def tamed(self, features: Floats, monitor: Monitor) -> Floats:
        departures, distances = monitor.departures(features)
        if len(rows := np.flatnonzero((distances > self.apart).any(axis=1))):
            own = np.maximum(distances[rows], 1e-9)
            blame = (own / own.max(axis=1, keepdims=True)) ** BLAME_POWER
            taken_back = 1 - _levelled(own, 0.0, self.apart, self.apart_give) / own
            shares = (taken_back * blame / blame.sum(axis=1, keepdims=True)) @ monitor.owners.T
            features = features.copy()
            features[rows] -= shares * departures[rows] * monitor.spreads
        return _levelled(features, self.low, self.high, self.give)


@dataclass(frozen=True, eq=False)
class Fence:
    """An equation's edge, as a control system can have it: two limits on each feature, or two infinite ones.

    The estimate, with its bias, is never below the `floor`.
    """

    low: Floats
    high: Floats
    floor: float | None = None

    def limits(self, column: int) -> tuple[float, float] | None:
        low, high = float(self.low[column]), float(self.high[column])
        return (low + 0.0, high + 0.0) if np.isfinite(low) else None  # Adding takes the sign off a zero.


@dataclass(frozen=True, eq=False)
class Retreat:
    """The members' weights move towards these `weights` as a row's SPE grows beyond its limit."""

    weights: Floats
    haste: float

    def shares(self, spe_ratio: Floats) -> Floats:
        odds = self.haste * np.maximum(np.sqrt(spe_ratio) - 1, 0) ** 2
        return np.asarray(MOST_FAR_SHARE * odds / (1 + odds))


def _levelled(values: Floats, low: Floats | float, high: Floats, give: Floats) -> Floats:
    inside = np.clip(values, low, high)
    beyond = values - inside
    return np.asarray(inside + give * np.tanh(beyond / give) if np.count_nonzero(beyond) else values)
