"""A trial from the column's history alone, against the rigorous simulator: which pairs are safe?

The sensors are fitted on a first stretch of routine operation. The set points are then moved for some days.
It misses if a verdict is wrong, or if no safe pair passes. Development used the seeds 0-23 and 100-107.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from softsense.data.lab import lab_samples
from softsense.errors import InputError
from softsense.models.design import build_design
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.studies.column.estimators import feature_set, fit_estimator
from softsense.pipelines.studies.column.study import Estimator
from softsense.sim import Column, run_loop
from softsense.sim.column import control, trials
from softsense.sim.column.strategies import Strategy, Tunings
from softsense.sim.control import Parallel
from softsense.sim.trial.replayed import ReplayedRig, identified
from softsense.sim.trial.settings import Trial
from softsense.sim.trial.verdict import run_trial

PRODUCTS = ("top", "bottom")
ROUTINE_HOURS, MOVED_HOURS, HOLD_MIN, LAB_EVERY_MIN, SEEDS = 20, 96, 150, 10, 20
STEPS_K = {"T9_setpoint": 0.2, "T22_setpoint": 0.6}
TRAYS, OTHERS = [4, 9, 18, 22, 27], ["reflux", "duty", "pressure"]
SENSORS: dict[str, dict[str, Any]] = {
    "static": {"trays": TRAYS, "extra": OTHERS, "components": 5},
    "dynamic": {"trays": TRAYS, "extra": OTHERS, "lags": [0, "5min", "10min", "15min"], "components": 10},
    "best": {
        "method": "search",
        "trays": TRAYS,
        "extra": [*OTHERS, "feed"],
        "lags": [0, "5min", "10min", "15min"],
        "filters": ["3min", "8min", "20min"],
        "log_target": PRODUCTS,
    },
}
USUAL = Tunings()
HASTY = Tunings(cascade=control.CascadeTuning(top_gain=1.5, bottom_gain=3))
CONTROLLERS: dict[str, tuple[Strategy, Tunings]] = {
    "cascade": ("cascade", USUAL),
    "cascade, gains x 5": ("cascade", HASTY),
    "direct": ("direct", USUAL),
}


def history_of(random: np.random.Generator, larger: float) -> pd.DataFrame:
    column, hours = Column(), ROUTINE_HOURS + MOVED_HOURS
    setpoints = pd.DataFrame(control.steady_setpoints(column), range(60 * hours))
    for name, size in STEPS_K.items():
        moves = larger * np.repeat(random.uniform(-size, size, 60 * MOVED_HOURS // HOLD_MIN + 2), HOLD_MIN)
        setpoints.loc[60 * ROUTINE_HOURS :, name] += moves[random.integers(HOLD_MIN) :][: 60 * MOVED_HOURS]
    loops = Parallel(control.level_loops(column), control.temperature_loops(USUAL.temperature))
    feed = trials.feed_schedule(random, hours, column.point)
    run = run_loop(column, loops, steps=len(feed), period_s=60, setpoints=setpoints, disturbances=feed)
    return run.table.set_axis(pd.date_range("2025-01-06", periods=len(feed), freq="min", name="time"))


def as_exported(history: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    lab = history[list(PRODUCTS)].iloc[::LAB_EVERY_MIN].rename_axis("sampled").reset_index()
    return history.drop(columns=list(PRODUCTS)), lab.melt("sampled", var_name="tag")


def fitted(routine: pd.DataFrame, settings: dict[str, Any]) -> dict[str, SoftSensor]:
    estimator = Estimator(**settings)
    inputs, lab = feature_set(estimator), routine[list(PRODUCTS)].iloc[::LAB_EVERY_MIN]
    design = build_design(inputs, routine, lab_samples(lab["top"], routine.index))
    table = pd.DataFrame(design.X, pd.to_datetime(design.samples.sampled), inputs.names).join(lab)
    return {name: fit_estimator(estimator, table, name) for name in PRODUCTS}


def trial_of(strategy: Strategy, tunings: Tunings, seed: int) -> Trial:
    """The simulator's own loops, as a user would type them."""
    trays, outer, direct = tunings.temperature, tunings.cascade, tunings.direct

    def loop(holds: str, moves: str, gain: float, minutes: float) -> dict[str, Any]:
        return {"holds": holds, "moves": moves, "gain": gain, "integral_time": f"{minutes}min"}

    inner = [
        loop("T9", "reflux", -trays.top_gain, trays.integral_time_min),
        loop("T22", "duty", trays.bottom_gain, trays.integral_time_min),
    ]
    if strategy == "direct":
        loops = [
            loop("top", "reflux", -1000 * direct.top_gain, direct.integral_time_min),
            loop("bottom", "duty", -1000 * direct.bottom_gain, direct.integral_time_min),
        ]
    else:
        loops = [
            loop("top", "T9_setpoint", 1000 * outer.top_gain, outer.top_integral_time_min),
            loop("bottom", "T22_setpoint", -1000 * outer.bottom_gain, outer.bottom_integral_time_min),
        ]
    named = {"moves": ["reflux", "duty"], "disturbances": ["feed"], "inner": inner, "cascade": loops}
    return Trial.model_validate(named | {"duration": "20h", "seed": seed, "seeds": SEEDS})


def errors(strategy: Strategy, tunings: Tunings, sensors: dict[str, SoftSensor], seed: int) -> np.ndarray:
    run = trials.closed_loop(strategy, np.random.default_rng(seed), sensors, tunings=tunings)
    return np.array(
        [np.inf if run.diverged else ((run.table[name] - 0.001) ** 2).mean() for name in PRODUCTS]
    )


def pairs(seed: int, larger: float) -> Iterator[tuple[int, str, str, int, int, str]]:
    history = history_of(np.random.default_rng(seed), larger)
    tags, results = as_exported(history)
    seeds = range(seed + 1, seed + 1 + SEEDS)
    alone = np.array([errors("temperature", USUAL, {}, one) for one in seeds])
    for name, settings in SENSORS.items():
        sensors = fitted(history.iloc[: 60 * ROUTINE_HOURS], settings)
        model = identified(trial_of("cascade", USUAL, seed), sensors, tags, results)
        for controller, (strategy, tunings) in CONTROLLERS.items():
            trial = trial_of(strategy, tunings, seed)
            verdict, _ = run_trial(trial, ReplayedRig(trial, sensors, tags, model))
            true = np.array([errors(strategy, tunings, sensors, one) for one in seeds])
            lost = int((true > trial.most_error_ratio * alone).any(axis=1).sum())
            said = "held" if verdict.held else "cannot tell" if verdict.unsure else "lost"
            yield seed, name, controller, lost, verdict.strategies["cascade"].failed, said


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[31, 32, 33], help="one for each history")
    parser.add_argument("--larger", type=float, default=1, help="a factor on the set points' moves")
    given, rows = parser.parse_args(), []
    print(f"history; sensor; controller; of {SEEDS} runs, lost in the simulator; in the trial; verdict")
    for seed in given.seeds:
        try:
            for row in pairs(seed, given.larger):
                print(*row, sep="; ", flush=True)
                rows.append(("unsafe" if row[3] else "safe", row[-1]))
        except InputError as refusal:
            print(f"{seed}; {refusal}")
    counts = Counter(rows)
    for (truth, said), count in sorted(counts.items()):
        print(f"{truth}, and the trial says {said}: {count}")
    return int(bool(counts["unsafe", "held"] or counts["safe", "lost"] or not counts["safe", "held"]))


if __name__ == "__main__":
    sys.exit(main())
