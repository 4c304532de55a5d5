"""Doubtful sample times. In a steady stretch the time hardly matters; on a slope it does."""

from dataclasses import replace

import numpy as np

from softsense.arrays import Floats
from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.models.design import Design, build_design
from softsense.models.search.outliers import rough_recipe
from softsense.models.search.structures import Structure
from softsense.models.search.table import Table

# Shares of the tolerance at which a sample may really have been taken.
SHIFTS = np.array([-0.8, -0.4, 0.4, 0.8])
# However little the errors show of it, this share of the stated doubt counts.
LEAST_SHARE, LEAST_NOISE = 0.25, 0.02


def with_trust(history: History, design: Design, structures: list[Structure], tolerance: int) -> Design:
    """Each sample weighs as the inverse of its variance: the lab's own, and what its time may add."""
    table, sampled = Table(design), design.samples.sampled
    member = rough_recipe(table, structures)[0].fit(table)
    fitted, times = table.estimates(member), sampled[:, None] + (SHIFTS * tolerance).round().astype(np.int64)
    read = design.features.having(design.features.features[column] for column in member.columns)
    asked = np.unique(times)
    nearby = build_design(
        read, history, Samples("", np.zeros(len(asked)), asked, window=design.samples.window)
    )
    own = replace(member, columns=np.arange(len(member.columns))).estimate(nearby.X)
    estimates = np.full(len(asked), np.nan)
    estimates[asked.searchsorted(nearby.samples.sampled)] = own
    moves = (estimates[asked.searchsorted(times)] - fitted[:, None]) ** 2
    doubt = np.nansum(moves, axis=1) / np.maximum(np.isfinite(moves).sum(axis=1), 1)
    trust = 1 / _variances((table.y - fitted) ** 2, doubt)
    trust /= trust.mean()
    note = (
        f"For their doubtful times, a tenth of the samples count {np.quantile(trust, 0.1):.2g} times or "
        f"less, being on a slope, and a tenth {np.quantile(trust, 0.9):.2g} times or more."
    )
    return replace(design, samples=replace(design.samples, trust=trust).noting(note))


def _variances(squares: Floats, doubt: Floats) -> Floats:
    """A line through the squared errors against the doubt. Their own scatter grows along it."""
    variances, floor = np.ones(len(doubt)), LEAST_NOISE * squares.mean() + np.finfo(float).tiny ** 0.5
    for _ in range(4):
        terms = np.column_stack([np.ones(len(doubt)), doubt]) / variances[:, None]
        noise, share = np.linalg.lstsq(terms, squares / variances)[0]
        variances = max(noise, floor) + max(share, LEAST_SHARE) * doubt
    return variances
