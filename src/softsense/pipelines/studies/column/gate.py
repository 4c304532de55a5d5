"""The closed-loop gate: a pair of sensors becomes champion only by holding the column on every seed."""

import pandas as pd

from softsense.pipelines.studies.column.scores import Gate


def judge(sensor: str, runs: pd.DataFrame) -> Gate:
    """`runs` has a row for each of the gate's runs: its `strategy`, its `seed`, and whether it `diverged`.

    Both products' sensors share the verdict, since a run cannot tell which of the two upset it.
    """
    seeds = runs["seed"].nunique()
    losses = [
        f"diverged under {strategy} on {len(lost)} of {seeds} seeds, first on seed {lost['seed'].min()}"
        for strategy, lost in runs[runs["diverged"]].groupby("strategy", sort=False)
    ]
    if runs.empty:
        losses = ["ran under no strategy of `control.gate`; add one to `control.strategies`"]
    held = f"held the column under {' and '.join(runs['strategy'].unique())} on {seeds} of {seeds} seeds"
    return Gate(sensor=sensor, held=not losses, reason="; ".join(losses) or held)
