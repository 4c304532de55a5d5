"""Step responses from a recorded plant test, in which inputs may overlap and outputs drift."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

from softsense.arrays import Floats
from softsense.errors import InputError, suggest
from softsense.sim.control.mpc.responses import StepResponses, as_names

_PENALTIES = np.logspace(-10, 6, 65)
_NOISE_ROUNDS = 3


def fit_step_responses(
    table: pd.DataFrame,
    outputs: Sequence[str],
    manipulated: Sequence[str],
    disturbances: Sequence[str] = (),
    *,
    period_s: float,
    length: int,
    integrating: Collection[str] = (),
    acting_after: Collection[str] = (),
) -> StepResponses:
    """Fit step responses to a recorded plant test. Each is smoothed as far as the noise calls for.

    Args:
        table: The test, which starts at rest. An input's value in a row is the one in force up to that row.
        outputs: The columns that answer. They may have gaps.
        manipulated: The columns of the inputs that a controller may move.
        disturbances: The columns of the other measured inputs.
        period_s: The time between rows.
        length: The number of steps to fit in each response, at least 2.
        integrating: The outputs that settle to a slope and not to a value.
        acting_after: The inputs whose value starts to act only after its row, as a set point's does in the
            table of `run_loop`.

    Example:
        The outlet answers with a gain of 2, one row late.

        >>> import pandas as pd
        >>> from softsense.sim import fit_step_responses
        >>> steam = pd.Series([0] * 5 + [1] * 10 + [0] * 10)
        >>> table = pd.DataFrame({"steam": steam, "outlet": 80 + 2 * steam.shift(fill_value=0)})
        >>> found = fit_step_responses(table, ["outlet"], ["steam"], period_s=60, length=3)
        >>> abs(found.values.ravel()).round(2).tolist()
        [0.0, 2.0, 2.0]
    """
    outputs, inputs = as_names(outputs), (*as_names(manipulated), *as_names(disturbances))
    if length < 2 or not inputs:
        raise InputError(f"A fit needs an input, and a `length` of at least 2 steps, not {length}.")
    for name in as_names(acting_after):
        if name not in inputs:
            raise InputError(f"`acting_after` names {name!r}, which is no input. {suggest(name, inputs)}")
    changes = np.array([_changes(table, name, name in as_names(acting_after)) for name in inputs])
    sizes = np.abs(changes).max(axis=1)
    _require_independent(changes / sizes[:, None], inputs)

    # The unknowns are each response's rises from step to step, so that smoothing spares its gain.
    lagged = np.hstack([toeplitz(level, np.zeros(length)) for level in changes / sizes[:, None]])
    values = np.empty((length, len(outputs), len(inputs)))
    for index, name in enumerate(outputs):
        measured, integrates = _column(table, name), name in as_names(integrating)
        rises = _fit(name, lagged, np.diff(measured, prepend=np.nan) if integrates else measured, length)
        response = rises.reshape(len(inputs), length).T.cumsum(axis=0) / sizes
        values[:, index] = response.cumsum(axis=0) if integrates else response
    return StepResponses(
        values, outputs, manipulated, disturbances, period_s=period_s, integrating=integrating
    )


def _fit(name: str, lagged: Floats, measured: Floats, length: int) -> Floats:
    """Least squares for first-order noise, whose memory is found from the residuals (Cochrane-Orcutt)."""
    paired = np.isfinite(measured[1:]) & np.isfinite(measured[:-1])
    if paired.sum() <= lagged.shape[1] + length:
        raise InputError(
            f"{name!r} has {paired.sum()} usable rows, too few for {lagged.shape[1]} coefficients. "
            "Record a longer test, or fit a shorter `length`."
        )
    now, before = np.flatnonzero(paired) + 1, np.flatnonzero(paired)
    # Rises written as sums of their later differences: a ridge on those is smooth, and ends at zero.
    summing = np.kron(np.eye(lagged.shape[1] // length), np.triu(np.ones((length, length))))
    design, memory = lagged @ summing, 0.0
    for _ in range(_NOISE_ROUNDS):
        bends = _ridge(design[now] - memory * design[before], measured[now] - memory * measured[before])
        residual = measured - design @ bends
        residual -= residual[now].mean()
        if (power := residual[before] @ residual[before]) > 0:
            memory = float(np.clip(residual[now] @ residual[before] / power, -1.0, 1.0))
    return np.asarray(summing @ bends)


def _ridge(design: Floats, target: Floats) -> Floats:
    """With an intercept, and the penalty under which the data are likeliest."""
    target = target - target.mean()
    left, singular, right = np.linalg.svd(design - design.mean(axis=0), full_matrices=False)
    along = left.T @ target
    unexplained = np.sum((target - left @ along) ** 2) + np.finfo(float).tiny
    shrunk = _PENALTIES[:, None] / (singular**2 + _PENALTIES[:, None])
    deviance = len(target) * np.log(unexplained + shrunk @ along**2) - np.log(shrunk).sum(axis=1)
    return np.asarray(right.T @ (along * singular / (singular**2 + _PENALTIES[deviance.argmin()])))


def _column(table: pd.DataFrame, name: str) -> Floats:
    if name not in table:
        raise InputError(f"The step test has no column {name!r}. {suggest(name, map(str, table.columns))}")
    values = pd.to_numeric(table[name], errors="coerce").to_numpy(dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def _changes(table: pd.DataFrame, name: str, acts_after: bool) -> Floats:
    """An input's distance from its first value, in force up to each row."""
    values = _column(table, name)
    if len(gaps := np.flatnonzero(np.isnan(values))):
        raise InputError(f"The input {name!r} has no number in row {gaps[0]}. Fill in the value that it had.")
    if acts_after:
        values = np.concatenate([values[:1], values[:-1]])
    if not np.any(values != values[:1]):
        raise InputError(f"{name!r} never moves in the step test. Step it, or leave it out.")
    return np.asarray(values - values[0])


def _require_independent(changes: Floats, inputs: Sequence[str]) -> None:
    for count, name in enumerate(inputs, start=1):
        if np.linalg.matrix_rank(changes[:count], rtol=1e-6) < count:
            raise InputError(
                f"{name!r} moves only together with other inputs, so their effects cannot be told apart. "
                "Step it on its own at least once."
            )
