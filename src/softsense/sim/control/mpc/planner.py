"""The best plan within the limits: a quadratic programme, solved by DAQP."""

import daqp
import numpy as np
from scipy.linalg import block_diag, solve_triangular

from softsense.arrays import Floats
from softsense.sim.control.mpc.law import Law
from softsense.sim.control.mpc.tuning import bounds

_LIMIT_WEIGHT_FACTOR = 1000.0
_SOLVER_SETTINGS = {"primal_tol": 1e-9}


class Planner:
    """Finds the least costly correction that brings the unlimited plan within the limits.

    The unknowns are that correction and each limited output's excess at each step, scaled so that the
    cost is their sum of squares. Only the bounds then change from one period to the next, and the solver
    keeps its factors and its active set.
    """

    def __init__(self, law: Law) -> None:
        self._law = law
        self._size = len(law.root)
        self._unscale = solve_triangular(law.root, np.eye(self._size))
        hard, hard_from_inputs, hard_limits = _input_rows(law)
        soft, soft_from_known, soft_limits, softness = _output_rows(law)

        from_plan = np.vstack([hard, soft])
        excess = np.vstack([np.zeros((len(hard), len(soft))), np.diag(softness)])
        rows = np.hstack([from_plan @ self._unscale, excess])
        # Rows of unit length make the solver's tolerance the same for every limit, whatever its units.
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        self._rows = np.ascontiguousarray(rows / lengths)
        self._low, self._high = np.ascontiguousarray((np.vstack([hard_limits, soft_limits]) / lengths).T)

        # One product with [known, inputs] gives the unlimited plan, and then what it makes of every row.
        plan = np.pad(law.gain, ((0, 0), (0, hard_from_inputs.shape[1])))
        unmoved = np.roll(block_diag(soft_from_known, hard_from_inputs), len(hard), axis=0)
        self._unlimited = np.vstack([plan, (from_plan @ plan + unmoved) / lengths])
        self._solver: daqp.Model | None = None

    def reset(self) -> None:
        self._solver = None

    def plan(self, known: Floats, inputs: Floats) -> Floats | None:
        """The moves by time and then by input, or None if the solver found none."""
        unlimited: Floats = self._unlimited @ np.concatenate((known, inputs))
        if not np.isfinite(unlimited).all():
            return None
        plan, values = unlimited[: self._size], unlimited[self._size :]
        below, above = self._low - values, self._high - values
        if not len(values) or below.max() <= 0 <= above.min():
            return plan
        # A stale active set can fail where a cold start does not.
        for _ in range(1 if self._solver is None else 2):
            if (correction := self._correct(below, above)) is not None:
                return np.asarray(plan + self._unscale @ correction[: self._size])
            self.reset()
        return None

    def _correct(self, below: Floats, above: Floats) -> Floats | None:
        if self._solver is None:
            unknowns = self._rows.shape[1]
            self._solver = daqp.Model()
            status, _ = self._solver.setup(np.eye(unknowns), np.zeros(unknowns), self._rows, above, below)
            self._solver.settings = _SOLVER_SETTINGS
        else:
            status = self._solver.update(bupper=above, blower=below)
        if status < 0:
            return None
        correction, _, status, _ = self._solver.solve()
        return correction if status > 0 and np.isfinite(correction).all() else None


def _input_rows(law: Law) -> tuple[Floats, Floats, Floats]:
    """The limited moves and inputs: from the plan, from the present inputs, and their (low, high)."""
    tuning, names = law.tuning, law.model.manipulated
    each, count = np.eye(len(names)), law.pattern.shape[1]
    # An input runs straight between planned moves, so its extremes are where those stretches end.
    ends = np.append(tuning.move_steps[1:], law.reach).astype(int) - 1
    from_plan = np.kron(np.vstack([np.eye(count), law.pattern.cumsum(axis=0)[ends]]), each)
    from_inputs = np.kron(np.repeat([[0.0], [1.0]], count, axis=0), each)
    largest = [tuning.move_limits.get(name, np.inf) for name in names]
    ranges = [bounds(tuning.input_limits, name) for name in names]
    limits = np.array([(-size, size) for size in largest] * count + ranges * count, dtype=float)
    limited = np.isfinite(limits).any(axis=1)
    return from_plan[limited], from_inputs[limited], limits[limited]


def _output_rows(law: Law) -> tuple[Floats, Floats, Floats, Floats]:
    """The limited outputs: from the plan, from what is known, their (low, high), and the excess of cost 1."""
    tuning, names = law.tuning, law.model.outputs
    limits = np.array([[bounds(tuning.output_limits, name) for name in names]] * tuning.horizon, dtype=float)
    weights = [
        tuning.limit_weights.get(name, _LIMIT_WEIGHT_FACTOR * (tuning.output_weights.get(name) or 1.0))
        for name in names
    ]
    limited = np.isfinite(limits).any(axis=2)
    softness = np.broadcast_to(np.power(weights, -0.5), limited.shape)
    return law.forced[limited], law.free[limited], limits[limited], softness[limited]
