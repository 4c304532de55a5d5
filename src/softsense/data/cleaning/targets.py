"""The cleaning rules applied to one target's lab results."""

import pandas as pd

from softsense.data.cleaning.filled import find_filling
from softsense.data.cleaning.rules import Cleaning
from softsense.data.lab import Samples
from softsense.data.spans import within
from softsense.data.tags import fold


def clean_samples(samples: Samples, history: pd.Index, rules: Cleaning, own: slice = slice(None)) -> Samples:
    """Only the samples in `own` are kept. Those around them help to tell which were filled in."""
    filling, samples = find_filling(samples.sampled, samples.values), samples[own]
    given = samples.sampled
    if filling:
        if rules.real_samples:
            samples = samples.without(~filling.real[own], f"they {filling.how}")
        else:
            samples = samples.noting(
                f"{filling.describe(samples.target)}, and the scores may flatter. "
                "--real-samples keeps only the real ones."
            )
    for tag, (low, high) in rules.ranges().items():
        if fold(tag) == fold(samples.target):
            samples = samples.without((samples.values < low) | (samples.values > high), "out of range")
    for text, time in rules.excluded_samples(samples.target, history).items():
        if (named := samples.sampled == time).any():
            samples = samples.without(named, "excluded by its sample time")
        elif time not in given and 0 < given.searchsorted(time) < len(given):
            samples = samples.noting(
                f"--exclude-sample {text!r} is the time of no sample, so it has no effect."
            )
    return samples.without(within(samples.sampled, rules.periods(history)), "in an excluded period")
