"""Fitting data, a run at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Rows
from softsense.data.lab import lab_samples, paired_rows
from softsense.data.spans import length
from softsense.errors import InputError, some
from softsense.features.definition import FeatureSet
from softsense.features.stream import feature_rows
from softsense.models.hybrid.physics import Physics, simulate
from softsense.models.hybrid.tracking import READINGS_TO_START, candidate_starts


@dataclass(frozen=True, eq=False)
class Run:
    """`values` is (rows, inputs), and `readings` were taken in `rows`.

    The runs of a `group` share their physical parameters, and those of a `unit` are of one piece of plant.
    """

    name: str
    group: str
    inputs: tuple[str, ...]
    values: Floats
    rows: Rows
    readings: Floats
    unit: str = ""

    def outputs(self, physics: Physics, starts: Floats) -> Floats:
        """(readings, starts): what the physics alone expects of each reading."""
        tags = dict(zip(self.inputs, self.values.T, strict=True))
        return simulate(physics, starts, tags, len(self.values))[self.rows]


def split_runs(
    features: FeatureSet, history: pd.DataFrame, readings: pd.Series, group: str = ""
) -> Iterator[Run]:
    """The runs as a sensor with these features would see them, without readings of a start-up row."""
    table = feature_rows(features, history, np.arange(len(history)))
    samples = lab_samples(readings, history.index)
    taken = paired_rows(samples, history.index, length(features.step))
    firsts = np.flatnonzero(table.starts_run).tolist()
    for first, end in zip(firsts, [*firsts[1:], len(history)], strict=True):
        own = (taken > first) & (taken < end)
        name, values = f"from {history.index[first]}", table.values[first:end]
        yield Run(name, group, tuple(features.names), values, taken[own] - first, samples.values[own])


def usable_runs(runs: Sequence[Run], physics: Mapping[str, Physics]) -> tuple[list[Run], list[str]]:
    """The runs and readings that a fit can use, and notes on the rest."""
    kept, short, lost = [], [], 0
    for run in runs:
        outputs = run.outputs(physics[run.group], candidate_starts(physics[run.group])[::20])
        usable = np.isfinite(outputs).any(axis=1) & np.isfinite(run.values[run.rows]).all(axis=1)
        lost += int((~usable).sum())
        if usable.sum() < READINGS_TO_START:
            short.append(run.name)
        else:
            kept.append(replace(run, rows=run.rows[usable], readings=run.readings[usable]))
    notes = []
    if lost:
        notes.append(f"Left out {lost} readings taken where a tag is missing or the physics does not hold.")
    if short:
        notes.append(f"Left out run {some(short)}: fewer than two usable readings after the start-up.")
    if len(kept) < 2:
        need = f"A fit needs two runs with two readings each, and there are {len(kept)}."
        raise InputError(" ".join([need, *notes, "Give more runs or readings, and check the tags' units."]))
    return kept, notes
