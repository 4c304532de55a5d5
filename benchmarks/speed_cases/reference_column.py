"""The same column integrated by SciPy at a tight tolerance: slow, and the yardstick for the fast method."""

import numpy as np
from scipy.integrate import solve_ivp

from softsense.arrays import Floats
from softsense.sim.plants.column.dynamics import State, Streams, rates
from softsense.sim.plants.column.plant import Column

RELATIVE_TOLERANCE = 1e-10
ABSOLUTE_TOLERANCE = 1e-12


class ReferenceColumn(Column):
    """Solves the continuous equations by BDF, restarting whenever the inputs may have jumped."""

    def _integrate(self, streams: Streams, seconds: float) -> None:
        moles, pressure, temperature = self.state

        def unpack(vector: Floats) -> State:
            vector = vector.copy()
            return State(vector[: moles.size].reshape(moles.shape), vector[moles.size :], temperature)

        def derivative(_hour: float, vector: Floats) -> Floats:
            return np.concatenate(rates(unpack(vector), streams), axis=None)

        solution = solve_ivp(
            derivative,
            (0.0, seconds / 3600),
            np.concatenate([moles, pressure], axis=None),
            method="BDF",
            rtol=RELATIVE_TOLERANCE,
            atol=ABSOLUTE_TOLERANCE,
        )
        if not solution.success:
            raise ArithmeticError(solution.message)
        self.state = unpack(solution.y[:, -1])
