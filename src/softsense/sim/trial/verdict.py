"""Running a trial on every seed, and deciding whether the sensors held the loop."""

import numpy as np
import pandas as pd

from softsense.metrics import Metrics, MseOverSeeds, spread
from softsense.progress import working
from softsense.sim.trial.rig import BASELINE, Rig


class StrategyScores(Metrics):
    runs: int
    failed: int
    targets: dict[str, MseOverSeeds]


class Verdict(Metrics):
    held: bool
    reason: str
    strategies: dict[str, StrategyScores]

    @property
    def targets(self) -> list[str]:
        return list(self.strategies[BASELINE].targets)

    def scores(self, target: str) -> dict[str, float]:
        driven = {name: found for name, found in self.strategies.items() if name != BASELINE}
        errors = {f"{name}_mse": found.targets[target].mse for name, found in driven.items()}
        return errors | {f"{name}_failed": found.failed for name, found in driven.items()}


def run_trial(rig: Rig) -> tuple[Verdict, pd.DataFrame]:
    """The verdict, and every run's trajectory.

    A run fails if it diverges, or if a target's error is much worse than without the sensor.
    """
    trial, tables, failures = rig.trial, [], []
    errors: dict[str, np.ndarray] = {}
    strategies = {}
    seeds = range(trial.seed, trial.seed + trial.seeds)
    for strategy, controller in rig.controllers().items():
        with working(f"Closed-loop trial: {strategy}"):
            results = [rig.run(controller, seed) for seed in seeds]
        with np.errstate(over="ignore"):
            errors[strategy] = mse = np.array([[_mse(r.table, t) for t in rig.targets] for r in results])
        failed = 0
        for seed, result, own, alone in zip(seeds, results, mse, errors[BASELINE], strict=True):
            tables.append(
                result.table.assign(strategy=strategy, seed=seed, minute=result.table["second"] / 60)
            )
            worse = [
                t for t, ok in zip(rig.targets, own <= trial.most_error_ratio * alone, strict=True) if not ok
            ]
            if strategy != BASELINE and (result.diverged or worse):
                failed += 1
                why = result.divergence or (
                    f"The MSE of {worse[0]} is over {trial.most_error_ratio:g} times that {BASELINE}"
                )
                failures.append(f"{strategy}, seed {seed}. {why}.")
        by_target = {
            t: MseOverSeeds(**spread("mse", mse[:, at].tolist())) for at, t in enumerate(rig.targets)
        }
        strategies[strategy] = StrategyScores(runs=len(seeds), failed=failed, targets=by_target)
    reason = f"Held the loop on all {len(seeds)} seeds."
    if failures:
        reason = f"Lost the loop in {len(failures)} runs; first under {failures[0]}"
    verdict = Verdict(held=not failures, reason=reason, strategies=strategies)
    return verdict, pd.concat(tables, ignore_index=True)


def _mse(run: pd.DataFrame, target: str) -> float:
    return float(((run[target] - run[f"{target}_setpoint"]) ** 2).mean())
