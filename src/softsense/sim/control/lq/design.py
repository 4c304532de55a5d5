"""From a model and weights to an LQ controller with its observer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from softsense.errors import InputError
from softsense.sim.control.lq.controller import Limits, LqController
from softsense.sim.control.lq.law import design_law
from softsense.sim.control.lq.observer import Observer, ObserverKind, design_observer
from softsense.sim.plants.state_space import StateSpace, require


@dataclass(frozen=True, eq=False)
class LqDesign:
    """What `design_lq` returns.

    Each table of gains has a row per manipulated input. A move is the sum of all three, from rest.

    Attributes:
        feedback: The gains on the states. They carry their own sign.
        setpoint_gain: The gains on the set points.
        disturbance_gain: The gains on the disturbances.
        poles: Those of the sampled loop under state feedback, in the z plane.
        observer: The estimator's matrices, and its own `poles`.
        controller: For `run_loop`.

    Example:
        >>> from softsense.sim import StateSpace, design_lq
        >>> design = design_lq(
        ...     StateSpace([[0]], [[1]], states=["level"], inputs=["inflow"]), period_s=1, measured=["level"],
        ...     setpoints={"level": "target"}, weights={"level": 1}, input_weights={"inflow": 2},
        ... )
        >>> design.setpoint_gain.round(6).to_dict(), design.poles.real.round(6).tolist()
        ({'target': {'inflow': 0.5}}, [0.5])
    """

    feedback: pd.DataFrame
    setpoint_gain: pd.DataFrame
    disturbance_gain: pd.DataFrame
    poles: NDArray[np.complex128]
    observer: Observer
    controller: LqController


def design_lq(
    model: StateSpace,
    *,
    period_s: float,
    setpoints: Mapping[str, str],
    weights: Mapping[str, float],
    input_weights: Mapping[str, float],
    measured: Sequence[str],
    observer: ObserverKind = "minimal_order",
    estimated: Sequence[str] = (),
    observer_pole: float | None = None,
    limits: Limits | None = None,
) -> LqDesign:
    """Minimise the sum, over all steps, of each weight times its signal's squared distance from steady state.

    Args:
        model: The plant.
        period_s: The control period.
        setpoints: The name of the set point of each controlled state or output.
        weights: On states or outputs.
        input_weights: On the inputs that are manipulated. The other inputs are disturbances.
        measured: The states, outputs and disturbances that are read. Such a disturbance is fed forward.
        observer: A "deadbeat" one predicts every state, exactly after at most as many steps as there are
            states. A "minimal_order" one believes the measurements and estimates the rest.
        estimated: Unmeasured disturbances to estimate and feed forward. Any other is assumed to be at rest.
        observer_pole: Every pole of a "minimal_order" observer, in the z plane. Without it, the observer
            leaves what is not measured to the model if that decays alone, and else uses 0.5.
        limits: The (low, high) values of any manipulated inputs.

    Example:
        For an integrator with equal weights, the gain is the golden ratio's inverse.

        >>> from softsense.sim import StateSpace, design_lq
        >>> design = design_lq(
        ...     StateSpace([[0]], [[1]], states=["level"], inputs=["inflow"]), period_s=1, measured=["level"],
        ...     setpoints={"level": "target"}, weights={"level": 1}, input_weights={"inflow": 1},
        ... )
        >>> design.feedback.round(3).to_dict()
        {'level': {'inflow': -0.618}}
    """
    if not isinstance(model, StateSpace):
        raise InputError(
            f"The model is a {type(model).__name__} of {type(model).__module__}, and design_lq needs named "
            "states. Give a softsense.sim.StateSpace, or use design_pid for transfer functions."
        )
    law = design_law(model, period_s, setpoints, weights, input_weights)
    require(measured, model.rest, "signal")
    loads = [name for name in measured if name in law.disturbances]
    for name in estimated:
        if name in loads or name in law.manipulated:
            raise InputError(f"{name!r} is known already. Put only unmeasured disturbances in `estimated`.")
    outputs = [name for name in measured if name not in loads]
    estimator = design_observer(model, period_s, observer, outputs, estimated, observer_pole)

    transition, drive = model.discretise(period_s)
    closed_loop = transition + drive[:, model.columns(law.manipulated)] @ law.feedback
    rows = list(law.manipulated)
    return LqDesign(
        feedback=pd.DataFrame(law.feedback, rows, list(model.states), copy=True),
        setpoint_gain=pd.DataFrame(law.setpoint, rows, list(setpoints.values()), copy=True),
        disturbance_gain=pd.DataFrame(law.disturbance, rows, list(law.disturbances), copy=True),
        poles=np.linalg.eigvals(closed_loop).astype(complex),
        observer=estimator,
        controller=LqController(model, period_s, law, estimator, setpoints, loads, limits or {}),
    )
