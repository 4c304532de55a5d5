"""Two registered versions on the same data, scored on the time that neither saw."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from softsense.data.lab import Samples
from softsense.data.sources import Sources
from softsense.data.units import unit_of
from softsense.errors import InputError
from softsense.models.evaluation.comparison import compare_in_service
from softsense.models.evaluation.health import Scores
from softsense.models.spec import Spec
from softsense.pipelines.upkeep.records import NewData, unlike_units
from softsense.registry.opening import open_registry


@dataclass(frozen=True, eq=False)
class Side:
    """`scores` are on the unseen samples that both answered. It is `better` by the rule's test."""

    version: str
    estimates: pd.Series
    scores: Scores | None
    unanswered: int
    better: bool


@dataclass(frozen=True, eq=False)
class SideBySide:
    """Neither was fitted on a sample after the tick `seen_until`."""

    target: str
    unit: str
    sides: tuple[Side, Side]
    lab: Samples
    seen_until: int
    spec: Spec | None
    remarks: list[str]

    @classmethod
    def of(cls, name: str, versions: tuple[str, str], sources: Sources) -> Self:
        with open_registry(Path(), name) as registry:
            first, second = sensors = [registry.load(name, version)[0] for version in versions]
        if first.target != second.target:
            raise InputError(
                f"One estimates {first.target!r}, and the other {second.target!r}. Choose others."
            )
        if unlike := unlike_units(first, second):
            raise InputError(f"Version {versions[1]} cannot be set against version {versions[0]}. {unlike}")
        new = NewData.read(sources, second)
        after = new.seen_until(first, second)
        scored = [new.scored(sensor, after) for sensor in sensors]
        shown = [new.showing_of(sensor, *own) for sensor, own in zip(sensors, scored, strict=True)]
        both = np.isfinite(shown[0].errors + shown[1].errors)

        def side(at: int) -> Side:
            estimates, paired = scored[at]
            scores = Scores.of(paired[both]) if both.any() else None
            better = compare_in_service(shown[1 - at], shown[at]).better
            return Side(
                versions[at], estimates["estimate"], scores, int(paired["estimate"].isna().sum()), better
            )

        unit, spec = unit_of(second.target, second.provenance.units), second.specification()
        return cls(
            second.target,
            unit,
            (side(0), side(1)),
            new.samples,
            after,
            spec or first.specification(),
            new.remarks,
        )
