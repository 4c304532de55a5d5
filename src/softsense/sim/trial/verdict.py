"""Running a trial on every seed, and deciding whether the sensors held the loop."""

import numpy as np
import pandas as pd
from pydantic import Field

from softsense.arrays import Floats
from softsense.metrics import Metrics, MseOverSeeds, Number, spread
from softsense.progress import working
from softsense.sim.loop import LoopResult, run_loop
from softsense.sim.protocols import Controller
from softsense.sim.trial.bench import Bench, Rig
from softsense.sim.trial.controllers import BASELINE, strategies
from softsense.sim.trial.settings import Trial, seconds

# An error runs away if it grows so many times from each third of a run to the next.
RUNAWAY = 5
# Where the plant is only known roughly, a loop is lost if it fails on this share of the plausible ones.
SURELY_LOST = 0.9
# Twenty clean runs are likely even if one in twenty fails. So the limit must also lie this many standard
# deviations above the runs' error ratios, as logarithms.
SURELY_HELD = 2.5


class Saving(Metrics):
    """The share of a target's squared error that goes: the median over the seeds, and nine in ten of them."""

    share: Number
    low: Number
    high: Number

    def __str__(self) -> str:
        return f"{self.share:.0%} ({self.low:.0%} to {self.high:.0%})"


class StrategyScores(Metrics):
    runs: int
    failed: int
    targets: dict[str, MseOverSeeds]
    savings: dict[str, Saving] = Field(default_factory=dict)


class Verdict(Metrics):
    """One that is `unsure` has not `held` either."""

    held: bool
    reason: str
    strategies: dict[str, StrategyScores]
    unsure: bool = False

    @property
    def targets(self) -> list[str]:
        return list(self.strategies[BASELINE].targets)

    def scores(self, target: str) -> dict[str, float]:
        driven = {name: found for name, found in self.strategies.items() if name != BASELINE}
        errors = {f"{name}_mse": found.targets[target].mse for name, found in driven.items()}
        return errors | {f"{name}_failed": found.failed for name, found in driven.items()}


def run_trial(trial: Trial, rig: Rig) -> tuple[Verdict, pd.DataFrame]:
    """The verdict, and every run's trajectory.

    A run fails if it diverges, or if a target's error is much worse than without the sensor.
    """
    tables, failures, errors, scores = [], [], {}, {}
    benches = {seed: rig.drawn(seed) for seed in range(trial.seed, trial.seed + trial.seeds)}
    for strategy, controller in strategies(trial, rig).items():
        with working(f"Closed-loop trial: {strategy}"):
            results = {seed: _run(trial, rig, bench, controller) for seed, bench in benches.items()}
        errors[strategy] = mse = np.array(
            [[_mse(results[seed].table, benches[seed], t) for t in rig.targets] for seed in benches]
        )
        lost = []
        for (seed, result), own, alone in zip(results.items(), mse, errors[BASELINE], strict=True):
            tables.append(
                result.table.assign(strategy=strategy, seed=seed, minute=result.table["second"] / 60)
            )
            worse = [
                t for t, ok in zip(rig.targets, own <= trial.most_error_ratio * alone, strict=True) if not ok
            ]
            if strategy != BASELINE and (result.diverged or worse):
                why = (
                    result.divergence
                    or f"The MSE of {worse[0]} is over {trial.most_error_ratio:g} times that {BASELINE}"
                )
                lost.append(f"{strategy}, seed {seed}. {why}.")
        failures += lost
        scores[strategy] = StrategyScores(
            runs=len(benches),
            failed=len(lost),
            targets={
                t: MseOverSeeds(**spread("mse", own.tolist()))
                for t, own in zip(rig.targets, mse.T, strict=True)
            },
            savings={}
            if strategy == BASELINE or lost
            else dict(zip(rig.targets, _savings(mse, errors[BASELINE]), strict=True)),
        )
    if failures:
        doubt = _doubt(rig, max(own.failed for own in scores.values()) / len(benches))
    else:
        doubt = _near_the_limit(errors, rig, trial.most_error_ratio) if rig.uncertain else ""
    reason = _reason(scores, failures, doubt)
    verdict = Verdict(held=not (failures or doubt), reason=reason, strategies=scores, unsure=bool(doubt))
    return verdict, pd.concat(tables, ignore_index=True)


def _run(trial: Trial, rig: Rig, bench: Bench, controller: Controller) -> LoopResult:
    with np.errstate(over="ignore", invalid="ignore"):
        result = run_loop(
            bench.plant,
            controller,
            steps=len(bench.disturbances),
            period_s=seconds(1, rig.period),
            setpoints=bench.setpoints,
            disturbances=bench.disturbances,
            noise=bench.noise,
            sensors=bench.sensors,
            envelope=trial.allowed,
        )
    for target in () if result.diverged or len(result.table) < 3 else rig.targets:
        errors = (result.table[target] - result.table[f"{target}_setpoint"]).abs().to_numpy()
        first, second, third = (part.max() for part in np.array_split(errors, 3))
        if 0 < RUNAWAY * first < second < third / RUNAWAY:
            return LoopResult(result.table, f"The error of {target} grows without bound")
    return result


def _doubt(rig: Rig, share_lost: float) -> str:
    if rig.uncertain and share_lost < SURELY_LOST and not rig.doubt:
        return (
            "It held on other plausible plants. A step test would narrow them, and a slower tuning may hold."
        )
    return rig.doubt


def _near_the_limit(errors: dict[str, Floats], rig: Rig, limit: float) -> str:
    for strategy, mse in errors.items():
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = pd.DataFrame(np.log(mse / errors[BASELINE]), columns=rig.targets)
        for target, own in ratios.items() if strategy != BASELINE else ():
            if own.mean() + SURELY_HELD * own.std() > np.log(limit):
                return (
                    f"Under {strategy}, the MSE of {target} was {np.exp(own.min()):.2g} to "
                    f"{np.exp(own.max()):.2g} times that {BASELINE}, so another run may well pass {limit:g}. "
                    "A step test would narrow the plausible plants, and a longer `duration` may help."
                )
    return ""


def _reason(scores: dict[str, StrategyScores], failures: list[str], doubt: str) -> str:
    if doubt and not failures:
        return f"Cannot tell, though no run failed. {doubt}"
    if doubt:
        runs = sum(own.runs for strategy, own in scores.items() if strategy != BASELINE)
        return f"Cannot tell: {len(failures)} of {runs} runs failed; first under {failures[0]} {doubt}"
    if failures:
        return f"Lost the loop in {len(failures)} runs; first under {failures[0]}"
    saved = (
        f"{saving} of {target}'s under {strategy}"
        for strategy, own in scores.items()
        for target, saving in own.savings.items()
    )
    return (
        f"Held the loop on all {scores[BASELINE].runs} seeds. Of the variance about the set point, "
        f"the sensor saves {', and '.join(saved)}."
    )


def _savings(mse: Floats, alone: Floats) -> list[Saving]:
    with np.errstate(divide="ignore", invalid="ignore"):
        low, share, high = np.quantile(1 - mse / alone, [0.05, 0.5, 0.95], axis=0)
    return [Saving(share=share[at], low=low[at], high=high[at]) for at in range(len(share))]


def _mse(run: pd.DataFrame, bench: Bench, target: str) -> float:
    """A run that ended before any of its scored rows counts with all that it has."""
    errors = (run[target] - run[f"{target}_setpoint"]).to_numpy()
    scored = bench.scored[target][: len(errors)] if target in bench.scored else np.zeros(0, bool)
    with np.errstate(over="ignore"):
        return float(np.mean((errors[scored] if scored.any() else errors) ** 2))
