"""Brosilow's estimator: the temperatures give away the feed's composition, and that gives the products'."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from softsense.arrays import Floats
from softsense.pipelines.studies.column.study import BROSILOW_INPUTS, Product
from softsense.sim.plants.column import FEEDS, Column, OperatingPoint

HIDDEN = [f"composition_{number}" for number in range(1, len(FEEDS))]
"""Orthonormal directions in which the feed can change, unseen by its meter."""
_NUDGE = 1e-3


@dataclass(frozen=True, eq=False)
class Brosilow:
    """A regressor that learns nothing from data: its gains are the column's."""

    rest: Floats
    gains: Floats
    level: float

    @classmethod
    def design(cls, tags: Sequence[str], product: Product, rank: int) -> Self:
        """The thesis's equation 4.8, keeping `rank` singular values of the temperatures' hidden gains."""
        rest, gains = steady_gains()
        known = list(BROSILOW_INPUTS)
        measured = [tag for tag in tags if tag not in known]
        left, singular, right = np.linalg.svd(gains.loc[measured, HIDDEN].to_numpy(), full_matrices=False)
        inverse = right[:rank].T / singular[:rank] @ left[:, :rank].T
        own = gains.loc[product]
        on_measured = own[HIDDEN].to_numpy() @ inverse
        on_known = own[known].to_numpy() - on_measured @ gains.loc[measured, known].to_numpy()
        by_tag = dict(zip([*measured, *known], [*on_measured, *on_known], strict=True))
        centre = np.array([rest[tag] for tag in tags], np.float64)
        return cls(centre, np.array([by_tag[tag] for tag in tags]), float(rest[product]))

    def fit(self, X: Floats, y: Floats) -> Self:
        return self

    def predict(self, X: Floats) -> Floats:
        return self.level + (X - self.rest) @ self.gains


@cache
def steady_gains() -> tuple["pd.Series[float]", pd.DataFrame]:
    """Every signal at rest, and its gain from each known input and each `HIDDEN` direction.

    The steady state is solved for given products, not for given reflux and duty. So the differences are
    taken in the solver's own variables, and then changed to these.
    """
    point = OperatingPoint()
    base = np.array([*point.feed, point.top, point.bottom])
    changes = pd.DataFrame([_at_rest(base + step) - _at_rest(base - step) for step in np.diag(_NUDGE * base)])
    hidden = changes[list(FEEDS)].to_numpy() @ null_space(np.ones((1, len(FEEDS))))
    causes = np.hstack([changes[list(BROSILOW_INPUTS)].to_numpy(), hidden])
    gains = np.linalg.solve(causes, changes.to_numpy()).T
    return _at_rest(base), pd.DataFrame(gains, index=changes.columns, columns=[*BROSILOW_INPUTS, *HIDDEN])


def _at_rest(settings: Floats) -> "pd.Series[float]":
    *feed, top, bottom = settings.tolist()
    column = Column(OperatingPoint(tuple(feed), top, bottom))
    return pd.Series({**column.reset(), **column.inputs}, dtype=float)
