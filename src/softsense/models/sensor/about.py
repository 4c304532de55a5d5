"""How a sensor was made. It is stored with the sensor as `about`; what was never recorded has a default."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from pydantic import BaseModel

from softsense.data.account import Account
from softsense.data.origin import AS_GIVEN, Habits
from softsense.metrics import Number
from softsense.models.figures import HeldOut
from softsense.models.options import FitOptions
from softsense.models.sensor.sampling import Sampling


class Verdict(StrEnum):
    USEFUL = "useful"
    UNPROVEN = "unproven"
    USELESS = "useless"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Entry:
    """A line of the leaderboard."""

    model: str
    rmse: float
    weight: float


@dataclass(frozen=True)
class GainCheck:
    """A tag's steady-state `gain` in the best linear model, and the `least` and the `most` in its folds.

    It `flips` if its sign changed among them. A `bound` alone raises the forward RMSE by the share `cost`.
    It `binds` if the gain ended on it.
    """

    tag: str
    gain: float = 0.0
    least: float = 0.0
    most: float = 0.0
    flips: bool = False
    bound: str = ""
    cost: Number = 0.0
    binds: bool = False


@dataclass(frozen=True)
class ShortModel:
    """The best equation of so many terms, and its forward RMSE."""

    terms: int
    rmse: Number
    equation: str


class Request(BaseModel):
    """What the fit was asked for. `lab_window` is in ticks."""

    options: Annotated[FitOptions, AS_GIVEN] = FitOptions()
    lab_window: int = 0


class About(Habits):
    """`fitted_until` is the last sample's tick. The RMSE against K is that of the model `curve_of`."""

    samples: int = 0
    lab_results: Account | None = None
    fitted_until: int | None = None
    sampling: Sampling | None = None
    method: str = ""
    found_something: bool = False
    cv_rmse: float = math.nan
    leaderboard: tuple[Entry, ...] = ()
    bias_gain: float = 0.0
    components: int = 0
    cv_rmse_by_components: tuple[float, ...] = ()
    curve_of: str = ""
    by_terms: tuple[ShortModel, ...] = ()
    gain_checks: tuple[GainCheck, ...] = ()
    spec: str | None = None
    fit: Request = Request()
    verdict: Verdict | None = None
    verdict_reason: str = ""
    holdout: HeldOut | None = None
    # The column study's estimator.
    model: str = ""
    log_target: bool = False
