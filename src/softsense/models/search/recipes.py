"""A recipe says how to make one member of a blend from fitting samples."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from softsense.arrays import Floats, Ints, Rows
from softsense.features.definition import Feature
from softsense.models.search.grade_slopes import by_grade
from softsense.models.search.moments import Moments, View
from softsense.models.search.structures import Structure
from softsense.models.search.table import Table
from softsense.models.sensor.blend.kernel import Kernel
from softsense.models.sensor.blend.local import Local
from softsense.models.sensor.blend.logs import to_log
from softsense.models.sensor.blend.members import Fixed, Recursive, Window
from softsense.models.sensor.blend.solvers import PICKING, covariance_of
from softsense.models.sensor.blend.trees import Trees

LOCAL_STORE = 1000
LOCAL_INPUTS, TREE_INPUTS = 40, 30


@dataclass(frozen=True)
class Adaptation:
    """`corrects` makes a local model a ridge fit of the global one's errors, near in what matters to it.

    Trees also read `others` features, beside those that matter most to their linear model. With grades,
    `corrects` is how many samples' weight holds each grade's slopes to the shared ones.
    """

    kind: Literal["recursive", "window", "local", "kernel", "trees", "grades"]
    forgetting: float = 1.0
    size: int = LOCAL_STORE
    locality: float = 0.0
    corrects: float = 0.0
    others: tuple[Feature, ...] = ()


@dataclass(frozen=True)
class Recipe:
    structure: Structure
    view: View
    solver: str
    setting: float
    adaptation: Adaptation | None = None

    @property
    def features(self) -> tuple[Feature, ...]:
        others = self.adaptation.others if self.adaptation else ()
        return tuple(dict.fromkeys(self.structure.features + others))

    @property
    def bends(self) -> bool:
        return self.adaptation is not None and self.adaptation.kind in ("local", "kernel", "trees")

    @property
    def is_plain(self) -> bool:
        """Fixed and linear in the tags alone, so that it can be exported."""
        fixed = self.adaptation is None or self.adaptation.kind == "grades"
        return fixed and not (self.view.past_values or self.structure.of_batches)

    @property
    def family(self) -> str:
        if self.adaptation is None:
            return self.solver
        if self.adaptation.kind == "grades":
            return f"{self.solver} with slopes by grade"
        if self.adaptation.kind in ("kernel", "trees"):
            return "gaussian process" if self.adaptation.kind == "kernel" else "extra trees"
        return f"{self.adaptation.kind} {'ridge' if self.adaptation.corrects else self.solver}"

    @property
    def name(self) -> str:
        view, adaptation = self.view, self.adaptation or Adaptation("recursive")
        setting = {"ridge": "penalty", "lasso": "penalty", "stepwise": "features"}.get(self.solver, "K")
        details = {
            self.structure.name: True,
            f"{setting} {self.setting:.3g}": not adaptation.corrects,
            "log target": view.log,
            "fitted on changes": view.carry,
            "fitted for offsets": view.offset,
            f"past lab values {view.past_values}": view.past_values,
            f"forgetting {adaptation.forgetting:g}": adaptation.forgetting < 1,
            f"window {adaptation.size}": adaptation.kind == "window",
            f"locality {adaptation.locality:g}": adaptation.locality,
        }
        return f"{self.family}: {', '.join(detail for detail, applies in details.items() if applies)}"

    def fit(self, table: Table, rows: Rows | None = None) -> Fixed:
        """On all the samples. On only some `rows` it is a trial, for which a rougher fit will do."""
        rough = rows is not None
        rows = np.arange(len(table.y)) if rows is None else rows
        columns = table.read_by(self.structure.features, self.view.past_values)
        fixed = self.solved(Moments.of(table, rows, columns, self.view))
        if self.adaptation is None:
            return fixed
        if self.adaptation.kind == "grades":
            return by_grade(fixed, table, rows, self.adaptation.corrects, self.view)
        if self.adaptation.kind == "trees":
            return _trees(fixed, table.columns(self.adaptation.others), table, rows, rough)
        return self._adaptive(fixed, self.adaptation, table, rows, rough)

    def solved(self, moments: Moments) -> Fixed:
        gains = moments.gains(self.solver, [self.setting])[0]
        # Sparse solvers leave most gains at zero. The member need not read those features.
        indicator = np.arange(len(gains)) >= len(gains) - moments.graded
        used = np.flatnonzero((gains != 0) | indicator | (self.solver not in PICKING))
        used = used if len(used) else np.arange(1)
        return Fixed(
            columns=moments.columns[used],
            centre=moments.mean[used],
            factors=moments.factors[used],
            gains=gains[used],
            level=float(moments.mean[-1]),
            log_target=self.view.log,
            knee=moments.knee,
        )

    def _adaptive(self, fixed: Fixed, adaptation: Adaptation, table: Table, rows: Rows, rough: bool) -> Fixed:
        scaled = (table.chosen(rows, fixed.columns) - fixed.centre) * fixed.factors
        target = to_log(table.y[rows], fixed.knee) if self.view.log else table.y[rows]
        if adaptation.kind == "kernel":
            return Kernel.on_top_of(fixed, np.arange(len(fixed.columns)), scaled, target, rough)
        samples = np.column_stack([scaled, target])
        keeps_solver = self.solver in ("pls", "ridge")
        shared: dict[str, Any] = vars(fixed) | {
            "solver": self.solver if keeps_solver else "ridge",
            "setting": self.setting if keeps_solver else 1e-4,
        }
        member: Recursive | Window
        if adaptation.kind == "recursive":
            weights = adaptation.forgetting ** np.arange(len(rows), dtype=float)[::-1]
            mean, covariance = covariance_of(samples, weights)
            member = Recursive(
                **shared,
                forgetting=adaptation.forgetting,
                weight=float(weights.sum()),
                mean=mean,
                covariance=covariance,
            )
        elif adaptation.kind == "window":
            member = Window(**shared, size=adaptation.size, samples=samples[-adaptation.size :])
        else:
            return _local(shared, adaptation, scaled, target, newest_only=table.feedback)
        member.refit()
        return member


def _trees(linear: Fixed, others: Ints, table: Table, rows: Rows, rough: bool) -> Trees:
    features = table.design.X.shape[1]
    strongest = linear.columns[np.argsort(-np.abs(linear.gains), kind="stable")[:TREE_INPUTS]]
    read = np.concatenate([strongest, others, linear.columns[linear.columns >= features]])
    columns = np.union1d(linear.columns, others)
    inputs, own = table.chosen(rows, columns), columns.searchsorted(linear.columns)
    centre, spread, gains = inputs.mean(axis=0), inputs.std(axis=0), np.zeros(len(columns))
    factors = np.divide(1, spread, out=np.zeros_like(spread), where=np.ptp(inputs, axis=0) > 0)
    centre[own], factors[own], gains[own] = linear.centre, linear.factors, linear.gains
    wider = replace(linear, columns=columns, centre=centre, factors=factors, gains=gains)
    last_lab = int(columns.searchsorted(features)) if features in columns else None
    near = np.flatnonzero(np.isin(columns, read))
    target = table.log_y if linear.log_target else table.y
    return Trees.guided_by(wider, near, last_lab, (inputs - centre) * factors, target[rows], rough)


def _local(
    shared: dict[str, Any], adaptation: Adaptation, scaled: Floats, target: Floats, newest_only: bool
) -> Local:
    spread = scaled.std(axis=0)
    effect = np.abs(shared["gains"]) * spread
    metric = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
    near = np.arange(len(effect))
    if adaptation.corrects:
        near = np.sort(np.argsort(-effect, kind="stable")[:LOCAL_INPUTS])
        metric *= np.sqrt(effect / (effect.max() or 1.0))
        shared |= {"solver": "ridge", "setting": adaptation.corrects}
    else:
        shared |= {"gains": np.zeros(len(effect))}
    local = Local(
        **shared,
        size=adaptation.size,
        locality=adaptation.locality,
        forgetting=adaptation.forgetting,
        near=near,
        metric=metric[near],
        samples=np.empty(0),
    )
    # A store that will never grow should span the whole history.
    kept = (
        slice(-adaptation.size, None)
        if newest_only
        else slice(None, None, -(-len(target) // adaptation.size))
    )
    local.samples = local.as_samples(scaled[kept], target[kept])
    return local
