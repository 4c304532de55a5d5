"""Scoring a way of fitting on the last share of the time, beside what a plant would do without a sensor."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from softsense.data.lab import Samples, first_rows, last_known, paired_rows, window_means
from softsense.data.spans import in_ticks, ticks
from softsense.errors import InputError
from softsense.features.definition import FeatureSet
from softsense.models.options import FitOptions
from softsense.models.regression import Scores, score
from softsense.models.search.fitting import fit_samples


@dataclass(frozen=True, eq=False)
class Holdout:
    """`table` has a row for each held-out sample: `lab`, the sensor's `estimate`, and the two baselines.

    `estimates` has every row of the history, from the sensor that had not seen the held-out time.
    """

    table: pd.DataFrame
    estimates: pd.DataFrame

    @property
    def coverage(self) -> float:
        scored = self.table.dropna(subset="estimate")
        return float(scored["lab"].between(scored["low"], scored["high"]).mean())

    @property
    def scores(self) -> dict[str, Scores]:
        """On the same samples: those that the sensor had an estimate for."""
        scored = self.table.dropna(subset=["estimate", "last_lab"])
        names = {"sensor": "estimate", "mean": "mean", "last_lab": "last_lab"}
        return {
            name: score(scored["lab"].to_numpy(), scored[column].to_numpy()) for name, column in names.items()
        }


def score_holdout(history: pd.DataFrame, samples: Samples, options: FitOptions, share: float) -> Holdout:
    clock = ticks(history.index)
    covered = samples.sampled[(samples.sampled >= clock[0]) & (samples.sampled <= clock[-1])]
    first, last = (covered[0], covered[-1]) if len(covered) else (clock[0], clock[-1])
    split = int(last) - int(share * (int(last) - int(first)))
    fitting, held = samples[samples.usable_from <= split + 1], samples[samples.sampled > split]
    try:
        sensor = fit_samples(history.iloc[: np.searchsorted(clock, split, side="right")], fitting, options)
    except InputError as error:
        raise InputError(
            f"With the last {share:.0%} of the time held out: {error} Or lower --holdout (0 skips it)."
        ) from error
    estimates = sensor._replay(history, samples)
    table, held = at_samples(estimates, held, sensor.features)
    # A result that is known at once must not stand as the last lab value for itself.
    asked = held.sampled - (held.usable_from <= held.sampled)
    table = table.assign(mean=fitting.values.mean(), last_lab=last_known(samples, asked))
    if len(table.dropna(subset=["estimate", "last_lab"])) < 2:
        raise InputError(
            f"The last {share:.0%} of the time has too few lab samples with inputs to score on. "
            "Raise --holdout, or skip the scoring with --holdout 0."
        )
    return Holdout(table, estimates)


def at_samples(
    estimates: pd.DataFrame, samples: Samples, features: FeatureSet
) -> tuple[pd.DataFrame, Samples]:
    """The estimates that pair with each sample, with its result as `lab`; and the samples that have a row."""
    rows = paired_rows(samples, estimates.index, in_ticks(features.max_gap, features.step))
    samples, rows = samples[rows >= 0], rows[rows >= 0]
    table = estimates.iloc[rows].assign(lab=samples.values)
    if samples.window:
        columns = ["estimate", "low", "high"]
        table[columns] = window_means(
            [estimates[columns].to_numpy()], first_rows(samples, estimates.index, rows), rows
        )
    return table, samples
