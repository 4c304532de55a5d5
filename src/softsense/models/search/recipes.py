"""A recipe says how to make one member of a blend from fitting samples."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from softsense.arrays import Floats, Rows
from softsense.models.search.moments import Moments, View
from softsense.models.search.structures import Structure
from softsense.models.search.table import Table
from softsense.models.sensor.blend.kernel import Kernel
from softsense.models.sensor.blend.logs import to_log
from softsense.models.sensor.blend.members import Fixed, Local, Recursive, Window
from softsense.models.sensor.blend.solvers import SOLVERS, covariance_of

LOCAL_STORE = 1000
LOCAL_INPUTS = 40


@dataclass(frozen=True)
class Adaptation:
    """`corrects` makes a local model a ridge fit of the global one's errors, near in what matters to it."""

    kind: Literal["recursive", "window", "local", "kernel"]
    forgetting: float = 1.0
    size: int = LOCAL_STORE
    locality: float = 0.0
    corrects: float = 0.0


@dataclass(frozen=True)
class Recipe:
    structure: Structure
    view: View
    solver: str
    setting: float
    adaptation: Adaptation | None = None

    @property
    def family(self) -> str:
        if self.adaptation is None:
            return self.solver
        if self.adaptation.kind == "kernel":
            return "gaussian process"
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
            f"past lab values {view.past_values}": view.past_values,
            f"forgetting {adaptation.forgetting:g}": adaptation.forgetting < 1,
            f"window {adaptation.size}": adaptation.kind == "window",
            f"locality {adaptation.locality:g}": adaptation.locality,
        }
        return f"{self.family}: {', '.join(detail for detail, applies in details.items() if applies)}"

    def fit(self, table: Table, rows: Rows | None = None) -> Fixed:
        """On all the samples, unless `rows` says which."""
        rows = np.arange(len(table.y)) if rows is None else rows
        columns = table.columns(self.structure.features, self.view.past_values)
        fixed = self.solved(Moments.of(table, rows, columns, self.view))
        return fixed if self.adaptation is None else self._adaptive(fixed, self.adaptation, table, rows)

    def solved(self, moments: Moments) -> Fixed:
        gains = SOLVERS[self.solver](moments.covariance, [self.setting])[0]
        # Sparse solvers leave most gains at zero. The member need not read those features.
        used = np.flatnonzero(gains) if self.solver in ("lasso", "stepwise") else np.arange(len(gains))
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

    def _adaptive(self, fixed: Fixed, adaptation: Adaptation, table: Table, rows: Rows) -> Fixed:
        scaled = (table.chosen(rows, fixed.columns) - fixed.centre) * fixed.factors
        target = to_log(table.y[rows], fixed.knee) if self.view.log else table.y[rows]
        if adaptation.kind == "kernel":
            return Kernel.on_top_of(fixed, np.arange(len(fixed.columns)), scaled, target)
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
