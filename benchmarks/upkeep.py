"""How well upkeep does with nobody acting: `python benchmarks/upkeep.py [PLANTS]`.

Each plant runs for 90 days and is looked at daily. It has a broken transmitter, a shutdown and an outage, it
drifts, and one gain changes. Its steady twin has only the first three. The policy was developed on seeds
below 2,000. Exit code 1 means that a twin was retrained, or that the median plant missed.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from softsense.pipelines.upkeep.site.policy import Outcome

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.seasons import DAYS, Replay, Season, last_months_error

FIRST_SEED, PLANTS, MOST_RATIO = 2000, 20, 1.2
METHODS = ["dynamic-pls", "ridge", "lasso", "recursive-pls", "auto"]


class Score(NamedTuple):
    """The first three are the last month's error over that of a fresh fit."""

    by_lab: float
    by_truth: float
    neglected: float
    promoted: int
    rolled_back: int
    named: bool
    twin_promoted: int


def replayed(season: Season) -> Replay:
    replay = Replay.of(season)
    for day in range(1, DAYS):
        replay.look(day)
    return replay


def scored(seed: int) -> Score:
    method = METHODS[seed % len(METHODS)]
    feedback = method == "recursive-pls" or seed % 2 == 1
    replay = replayed(season := Season.drawn(seed, method, feedback))
    twin = replayed(Season.drawn(seed, method, feedback, steady=True))
    tags, truth, lab = season.play()
    by_lab, by_truth = season.fresh_errors(tags, lab, [lab, truth])
    estimates = replay.estimates()
    score = Score(
        by_lab=last_months_error(estimates, lab) / by_lab,
        by_truth=last_months_error(estimates, truth) / by_truth,
        neglected=last_months_error(Replay.of(season).estimates(), lab) / by_lab,
        promoted=replay.count(Outcome.PROMOTED),
        rolled_back=replay.count(Outcome.ROLLED_BACK),
        named=replay.count(Outcome.BROKEN) > 0,
        twin_promoted=twin.count(Outcome.PROMOTED),
    )
    plant = f"{seed} {method:14}{'yes' if feedback else 'no':9}{season.failure:11}"
    print(plant, *(f"{figure:13.3g}" for figure in score), flush=True)
    return score


def main() -> int:
    plants = int(sys.argv[1]) if sys.argv[1:] else PLANTS
    print("seed method        feedback failure    ", *(f"{name:>13}" for name in Score._fields))
    scores = [scored(seed) for seed in range(FIRST_SEED, FIRST_SEED + plants)]
    for name in Score._fields[:3]:
        ratios = np.array([getattr(score, name) for score in scores])
        within = f"{(ratios <= MOST_RATIO).sum()} of {plants} within {MOST_RATIO}"
        print(f"{name}: median {np.median(ratios):.2f}, worst {ratios.max():.2f}, {within}")
    retrained = sum(score.twin_promoted > 0 for score in scores)
    print(f"Steady twins that were retrained: {retrained} of {plants}")
    return int(retrained > 0 or np.median([score.by_lab for score in scores]) > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
