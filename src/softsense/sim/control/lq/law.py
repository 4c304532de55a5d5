"""The LQ law: state feedback from the Riccati equation, and feedforward from the steady state."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space, solve_discrete_are

from softsense.arrays import Floats
from softsense.errors import InputError, some
from softsense.sim.control.lq.modes import CIRCLE_TOLERANCE, decays, involved, unreached
from softsense.sim.plants.state_space import StateSpace


@dataclass(frozen=True, eq=False)
class Law:
    """moves = feedback @ states + setpoint @ set points + disturbance @ disturbances, all from rest."""

    manipulated: tuple[str, ...]
    disturbances: tuple[str, ...]
    feedback: Floats
    setpoint: Floats
    disturbance: Floats


def design_law(
    model: StateSpace,
    period_s: float,
    controlled: Collection[str],
    weights: Mapping[str, float],
    input_weights: Mapping[str, float],
) -> Law:
    _check(weights, input_weights)
    manipulated = tuple(input_weights)
    disturbances = tuple(name for name in model.inputs if name not in input_weights)
    feedback = _feedback(model, period_s, weights, input_weights)
    states, moves = _steady_state(model, controlled, disturbances, input_weights)
    setpoint, disturbance = np.hsplit(moves - feedback @ states, [len(controlled)])
    return Law(manipulated, disturbances, feedback, setpoint, disturbance)


def _feedback(
    model: StateSpace, period_s: float, weights: Mapping[str, float], input_weights: Mapping[str, float]
) -> Floats:
    transition, drive = model.discretise(period_s)
    drive = drive[:, model.columns(input_weights)]
    penalised = np.sqrt(list(weights.values()))[:, None] * model.readout(weights)

    poles, directions = unreached(transition, drive)
    if (lasting := np.abs(poles) > 1 - CIRCLE_TOLERANCE).any():
        raise InputError(
            f"The model is unstabilisable: a mode of {involved(directions[:, lasting], model.states)} does "
            f"not decay, and {some(input_weights)} cannot move it at a period of {period_s:g} s. "
            "Manipulate an input that acts on it."
        )
    poles, directions = unreached(transition.T, penalised.T)
    if (drifting := np.abs(np.abs(poles) - 1) < CIRCLE_TOLERANCE).any():
        raise InputError(
            f"No optimal law is stable: a mode of {involved(directions[:, drifting], model.states)} never "
            "decays and costs nothing. Give it a positive weight."
        )

    p, q, w_x, w_u = transition, drive, penalised.T @ penalised, np.diag(list(input_weights.values()))
    try:
        h = solve_discrete_are(p, q, w_x, w_u)
        gain: Floats = -np.linalg.solve(w_u + q.T @ h @ q, q.T @ h @ p)
        if not decays(p + q @ gain):
            raise np.linalg.LinAlgError("The solution does not stabilise.")
    except ValueError as failure:  # LinAlgError is one
        raise InputError(
            "The Riccati equation is too ill-conditioned to give a stable law. "
            "Bring the weights closer together, or choose units that make the states alike in size."
        ) from failure
    return gain


def _steady_state(
    model: StateSpace,
    controlled: Collection[str],
    disturbances: Collection[str],
    input_weights: Mapping[str, float],
) -> tuple[Floats, Floats]:
    """The states and the moves that leave no offset, per unit of each set point and then each disturbance."""
    order, count = len(model.states), len(controlled)
    balance = np.block(
        [
            [model.dynamics, model.drive[:, model.columns(input_weights)]],
            [model.readout(controlled), np.zeros((count, len(input_weights)))],
        ]
    )
    demand = np.block(
        [
            [np.zeros((order, count)), -model.drive[:, model.columns(disturbances)]],
            [np.eye(count), np.zeros((count, len(disturbances)))],
        ]
    )
    slack = null_space(balance)
    if balance.shape[1] - slack.shape[1] < len(balance):
        raise InputError(
            f"The set points are infeasible: in a steady state, {some(input_weights)} cannot hold "
            f"{some(controlled)} at freely chosen values. Drop a set point, or manipulate another input."
        )
    steady = np.linalg.pinv(balance) @ demand
    # Spare inputs share the load at the least cost.
    price = np.sqrt(list(input_weights.values()))[:, None]
    steady -= slack @ np.linalg.pinv(price * slack[order:]) @ (price * steady[order:])
    return steady[:order], steady[order:]


def _check(weights: Mapping[str, float], input_weights: Mapping[str, float]) -> None:
    if not input_weights:
        raise InputError("An LQ law has nothing to move. Give each manipulated input in `input_weights`.")
    for name, weight in weights.items():
        if not 0 <= weight < math.inf:
            raise InputError(f"{name!r} has a weight of {weight}. Give zero or a positive number.")
    for name, weight in input_weights.items():
        if not 0 < weight < math.inf:
            raise InputError(f"The input {name!r} has a weight of {weight}. Give a positive number.")
