"""Picking or averaging among the candidates, and saying whether they beat the baselines."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from softsense.arrays import Floats
from softsense.models.search.table import Table
from softsense.models.search.trials import NEAR_EQUAL, Candidate, Corrector, simplest_near_best
from softsense.models.sensor.about import Entry
from softsense.models.sensor.blend.ensemble import Correction
from softsense.models.sensor.blend.feedback import Bias, Interval
from softsense.models.sensor.blend.mixture import Mixture
from softsense.models.sensor.blend.width import Width

MOST_MEMBERS = 6
STRETCHES, RESAMPLES, LEAST_SHARE = 10, 40, 0.1
# The power of their errors that divides a share among families, and the least weight worth a member.
BREADTH_POWER, LEAST_WEIGHT = 2.5, 0.025
# A candidate this much worse than the best could only help by luck.
MOST_ERROR_RATIO = 1.5
# The best of so many unrelated models would beat the mean by chance; this is the log-likelihood it gains.
CHANCE = math.log(1000)


@dataclass(frozen=True, eq=False)
class Choice:
    """Members with their weights, and the place of their corrector."""

    members: dict[Candidate, float]
    corrector: int

    @classmethod
    def of(cls, candidates: list[Candidate], most_members: int = 1) -> Self:
        """Forward selection with replacement (Caruana and others), under each corrector in turn."""
        errors = np.array([candidate.errors for candidate in candidates])
        costs = np.array([candidate.cost for candidate in candidates])
        blends = [
            _forward_selection(errors[:, at], costs[:, at], most_members) for at in range(costs.shape[1])
        ]
        corrector = simplest_near_best(np.array([cost for _, cost in blends]))
        picks = (
            _bagged(errors[:, corrector], costs[:, corrector])
            if most_members > 1
            else {blends[corrector][0][0]: 1.0}
        )
        return cls({candidates[at]: share / sum(picks.values()) for at, share in picks.items()}, corrector)

    def broadened(self, candidates: list[Candidate], share: float) -> Self:
        """With a share for the best of each family, since folds say only roughly what will suit later."""
        best: dict[str, Candidate] = {}
        for found in sorted(candidates, key=lambda found: found.cost[self.corrector]):
            # These cost a fit for every row or result, so they must win their place.
            if found.recipe.adaptation is None or found.recipe.adaptation.kind in ("kernel", "trees"):
                best.setdefault(found.recipe.family, found)
        costs = np.array([found.cost[self.corrector] for found in best.values()]) + np.finfo(float).tiny
        least = min(costs.min(), *(found.cost[self.corrector] for found in self.members))
        shares = (least / costs) ** BREADTH_POWER
        weights = Counter({found: (1 - share) * weight for found, weight in self.members.items()})
        weights.update(dict(zip(best.values(), share * shares / max(shares.sum(), 1), strict=True)))
        kept = {found: weight for found, weight in weights.most_common() if weight >= LEAST_WEIGHT}
        return replace(self, members={found: float(one / sum(kept.values())) for found, one in kept.items()})

    @property
    def first(self) -> Candidate:
        return next(iter(self.members))

    @property
    def errors(self) -> Floats:
        return np.asarray(
            sum(weight * found.errors[self.corrector] for found, weight in self.members.items())
        )

    @property
    def rmse(self) -> float:
        return rmse(self.errors)

    def correction(self, table: Table, correctors: list[Corrector]) -> Correction:
        errors = self.errors
        estimates, own = table.y[table.tested] - errors, [one.errors[self.corrector] for one in self.members]
        disagreement = np.array(list(self.members.values())) @ (own - errors) ** 2
        width = Width.fit(estimates, errors, disagreement, never_negative=bool(table.y.min() >= 0))
        interval = Interval.calibrate(without_luck(errors / width.factors(estimates, disagreement)))
        width = width.in_service(interval.calibrated, float(table.y.std()), table.feedback)
        return Correction(Bias(*correctors[self.corrector]), interval, width)

    def mixture(self, table: Table, correctors: list[Corrector]) -> Mixture:
        errors = np.array([found.errors for found in self.members])
        awaited = float(np.median(table.tested - table.newest[table.tested]))
        return Mixture.of(np.array(list(self.members.values())), errors, correctors, awaited)

    def beats(self, baseline: Floats) -> bool:
        """By more than the luck of a wide search."""
        return rmse(baseline) > self.rmse * max(math.exp(CHANCE / len(baseline)), math.sqrt(NEAR_EQUAL))


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def without_luck(errors: Floats) -> Floats:
    """The winner of a search has had luck on the samples that chose it: more, the fewer independent ones."""
    alike = np.clip(errors[1:] @ errors[:-1] / (errors @ errors or 1.0), 0, 0.99)
    independent = len(errors) * (1 - alike) / (1 + alike)
    return np.asarray(errors * np.minimum(1 + 1 / np.sqrt(independent), 1.3))


def leaderboard(candidates: list[Candidate], choice: Choice, baselines: dict[str, Floats]) -> list[Entry]:
    """The chosen members and the best of each family, each under the bias update that suits it."""
    best: dict[str, Candidate] = {}
    for candidate in sorted(candidates, key=lambda found: found.cost.min()):
        best.setdefault(candidate.recipe.family, candidate)
    rows = [
        Entry(found.recipe.name, math.sqrt(found.mse.min()), choice.members.get(found, 0.0))
        for found in dict.fromkeys(
            [*(one for one, weight in choice.members.items() if weight), *best.values()]
        )
    ]
    rows += [Entry(name, rmse(errors), 0.0) for name, errors in baselines.items()]
    return sorted(rows, key=lambda row: row.rmse)


def _bagged(errors: Floats, costs: Floats) -> dict[int, float]:
    """The mean of the selections on resampled stretches of time, so that no one event decides alone."""
    surcharge = costs / np.maximum(np.mean(errors**2, axis=1), np.finfo(float).tiny)
    stretches = np.array_split(np.arange(errors.shape[1]), min(STRETCHES, errors.shape[1]))
    shares = np.zeros(len(errors))
    for drawn in np.random.default_rng(0).integers(len(stretches), size=(RESAMPLES, len(stretches))):
        part = errors[:, np.concatenate([stretches[at] for at in drawn])]
        picks, _ = _forward_selection(part, np.mean(part**2, axis=1) * surcharge, MOST_MEMBERS)
        np.add.at(shares, picks, 1 / len(picks) / RESAMPLES)
    ranked = np.argsort(-shares, kind="stable")[:MOST_MEMBERS].tolist()
    return {at: float(shares[at]) for at in ranked if shares[at] >= LEAST_SHARE * shares.max()}


def _forward_selection(errors: Floats, costs: Floats, most: int) -> tuple[list[int], float]:
    picks = [int(costs.argmin())]
    cost = float(costs.min())
    if cost == 0:
        return picks, cost
    surcharge = costs / np.mean(errors**2, axis=1)
    eligible = np.flatnonzero(costs <= MOST_ERROR_RATIO * cost)
    while len(picks) < most:
        blended = (errors[picks].sum(axis=0) + errors[eligible]) / (len(picks) + 1)
        scores = (
            np.mean(blended**2, axis=1) * (surcharge[picks].sum() + surcharge[eligible]) / (len(picks) + 1)
        )
        if scores.min() * math.sqrt(NEAR_EQUAL) > cost:
            break
        picks.append(int(eligible[scores.argmin()]))
        cost = float(scores.min())
    return picks, cost
