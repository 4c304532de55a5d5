"""Whether one sensor is clearly better than another."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from softsense.arrays import Floats
from softsense.errors import some
from softsense.models.evaluation.chance import independent
from softsense.models.figures import with_unit

CLEAR_GAIN, PROMOTION_CHANCE, FEWEST_TO_COMPARE = 0.95, 0.025, 8
NOTABLE_SHARE_NOT_OK = 0.2


@dataclass(frozen=True)
class Comparison:
    better: bool
    reason: str
    champion_rmse: float = math.nan
    challenger_rmse: float = math.nan


@dataclass(frozen=True, eq=False)
class Showing:
    """A sensor at each compared sample: its error, its row's `status` and `reason`, and its `faulty` tags."""

    errors: Floats
    rows: pd.DataFrame
    faulty: pd.DataFrame


def compare_in_service(champion: Showing, challenger: Showing, unit: str = "") -> Comparison:
    """The gain must also hold without the samples at which a faulty tag misled the champion.

    A tag that the challenger reads and finds usual is not faulty: the plant has moved, as its fit saw.
    """
    found = compare(champion.errors, challenger.errors, unit)
    misled = champion.faulty & champion.rows[["status"]].isin(["outside", "degraded"]).to_numpy()
    usual = ~challenger.faulty.reindex(columns=misled.columns, fill_value=True)
    usual &= ~challenger.rows[["status"]].isin(["outside", "bad"]).to_numpy()
    unfair = (misled.any(axis=1) & ~(misled & usual).any(axis=1)).to_numpy()
    said = [found.reason, *_not_ok("champion", champion), *_not_ok("new version", challenger)]
    if found.better and not compare(champion.errors[~unfair], challenger.errors[~unfair]).better:
        counts = misled[unfair].sum().sort_values(ascending=False)
        said.append(
            f"But the gain rests on {unfair.sum()} samples at which {some(list(counts.index[counts > 0]))} "
            "read as with a faulty instrument or another unit. Mend that, and compare again."
        )
        found = replace(found, better=False)
    return replace(found, reason=" ".join(said))


def _not_ok(who: str, showing: Showing) -> list[str]:
    reasons = showing.rows["reason"][showing.rows["status"] != "ok"]
    if len(reasons) <= NOTABLE_SHARE_NOT_OK * len(showing.rows):
        return []
    share = len(reasons) / len(showing.rows)
    return [f"The {who} was not `ok` at {share:.0%} of the samples, most often because {reasons.mode()[0]}."]


def compare(champion: Floats, challenger: Floats, unit: str = "") -> Comparison:
    """Both sensors' errors on the same samples, NaN where one had no estimate."""
    both = np.isfinite(champion) & np.isfinite(challenger)
    if both.sum() < FEWEST_TO_COMPARE:
        lack = f"Only {both.sum()} lab samples are new to both, and {FEWEST_TO_COMPARE} are needed."
        return Comparison(False, f"{lack} Newer ones would settle it.")
    old, new = (math.sqrt(np.mean(errors[both] ** 2)) for errors in (champion, challenger))
    gains = champion[both] ** 2 - challenger[both] ** 2
    count = independent(gains)
    certain = gains.mean() > stats.t.isf(PROMOTION_CHANCE, max(count - 1, 3)) * gains.std() / math.sqrt(count)
    own, other = (with_unit(f"{error:.4g}", unit) for error in (new, old))
    figures = f"On {both.sum()} samples new to both, the new version's RMSE is {own}, against {other}"
    objections = {
        "not a clear gain": new > CLEAR_GAIN * old,
        "a gain that could be chance": not certain,
        "but it more often has no estimate": np.isnan(challenger).mean() > np.isnan(champion).mean() + 0.05,
    }
    objection = next((words for words, applies in objections.items() if applies), None)
    return Comparison(objection is None, f"{figures}: {objection or 'a clear gain'}.", old, new)
