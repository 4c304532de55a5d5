"""How an interval's width differs from row to row."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from softsense.arrays import Floats
from softsense.jit import jit
from softsense.models.sensor.blend.rowwise import DISTANCE, DOUBTS, WITHHELD

# The members' variance about the blend foretells about so many times as much squared error.
DISAGREEMENT = 3.0
# The usual row is about a third of the way to a limit of T2 or SPE.
USUAL_DISTANCE, FURTHEST = 0.33, 4.0
# Later time is less like the fitting data than the folds were, and only lab feedback would find out.
WITHOUT_FEEDBACK = 1.1
# Of the usual width, and in standard deviations of the target.
NARROWEST, WIDEST = 0.5, 2.1


@dataclass(frozen=True)
class Width:
    """It changes by `slope` for each unit that the estimate is above its `level`, from the `lowest` on.

    The factor is at `most` that which takes in the target's whole usual range, unless the members are
    further apart than that. `variance` is that of the forward errors, and `scale` makes the factor 1 for
    those on average. With `never_negative`, the interval of an estimate that is not negative stops at zero.
    """

    level: float
    lowest: float
    slope: float
    variance: float
    never_negative: bool
    most: float = 1e6
    scale: float = 1.0

    @classmethod
    def fit(cls, estimates: Floats, errors: Floats, disagreement: Floats, never_negative: bool) -> Self:
        sizes, above, slope = np.abs(errors), estimates - estimates.mean(), 0.0
        if above.std() > 0 and sizes.std() > 0:
            # Shrunk by its own evidence, which neighbouring errors overstate several times.
            evidence = np.corrcoef(above, sizes)[0, 1] ** 2 * len(sizes) / 4
            slope = float(above @ sizes / (above @ above) / sizes.mean() * evidence / (evidence + 2))
        level, variance = float(estimates.mean()), float(np.mean(errors**2)) or 1.0
        width = cls(level, float(estimates.min()), slope, variance, never_negative)
        return replace(width, scale=float(np.mean(width.factors(estimates, disagreement) ** 2) ** -0.5))

    def in_service(self, half: float, spread: float, feedback: bool) -> Self:
        """For an interval of this usual `half` width, and a target of this standard deviation."""
        most = max(WIDEST * spread / half, 1.0) if half else 1.0
        return replace(self, most=most, scale=self.scale * (1.0 if feedback else WITHOUT_FEEDBACK))

    def factors(self, estimates: Floats, disagreement: Floats, doubts: Floats | None = None) -> Floats:
        """`doubts` are as in `Prepared`. Without them, the rows are usual ones."""
        if doubts is None:
            doubts = np.zeros((len(estimates), DOUBTS))
            doubts[:, DISTANCE] = USUAL_DISTANCE
        settings = self.level, self.lowest, self.slope, self.variance, self.most, self.scale
        return _factors(estimates, disagreement, doubts[:, DISTANCE], doubts[:, WITHHELD], settings)


@jit
def _factors(
    estimates: Floats, disagreement: Floats, distance: Floats, withheld: Floats, settings: tuple[float, ...]
) -> Floats:
    level, lowest, slope, variance, most, scale = settings
    factors = np.empty(len(estimates))
    for row in range(len(estimates)):
        by_level = max(1 + slope * (max(estimates[row], lowest) - level), NARROWEST)
        by_distance = (1 + min(distance[row], FURTHEST)) / (1 + USUAL_DISTANCE)
        apart = DISAGREEMENT * disagreement[row] / variance
        factor = scale * by_level * np.sqrt((1 + apart) * by_distance)
        factors[row] = min(
            factor + abs(withheld[row]) / (1.96 * np.sqrt(variance)), max(most, np.sqrt(apart))
        )
    return factors
