"""Whether one sensor is clearly better than another."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from softsense.arrays import Floats
from softsense.models.evaluation.chance import independent

CLEAR_GAIN, PROMOTION_CHANCE, FEWEST_TO_COMPARE = 0.95, 0.025, 8


@dataclass(frozen=True)
class Comparison:
    better: bool
    reason: str
    champion_rmse: float = math.nan
    challenger_rmse: float = math.nan


def compare(champion: Floats, challenger: Floats) -> Comparison:
    """Both sensors' errors on the same samples, NaN where one had no estimate."""
    both = np.isfinite(champion) & np.isfinite(challenger)
    if both.sum() < FEWEST_TO_COMPARE:
        lack = f"Only {both.sum()} lab samples are new to both, and {FEWEST_TO_COMPARE} are needed."
        return Comparison(False, f"{lack} Newer ones would settle it.")
    old, new = (math.sqrt(np.mean(errors[both] ** 2)) for errors in (champion, challenger))
    gains = champion[both] ** 2 - challenger[both] ** 2
    count = independent(gains)
    certain = gains.mean() > stats.t.isf(PROMOTION_CHANCE, max(count - 1, 3)) * gains.std() / math.sqrt(count)
    figures = f"On {both.sum()} samples new to both, the new version's RMSE is {new:.4g}, against {old:.4g}"
    objections = {
        "not a clear gain": new > CLEAR_GAIN * old,
        "a gain that could be chance": not certain,
        "but it more often has no estimate": np.isnan(challenger).mean() > np.isnan(champion).mean() + 0.05,
    }
    objection = next((words for words, applies in objections.items() if applies), None)
    return Comparison(objection is None, f"{figures}: {objection or 'a clear gain'}.", old, new)
