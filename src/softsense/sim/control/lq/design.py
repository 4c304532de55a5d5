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
    """Each table of gains has a row per manipulated input. A move is the sum of all three, from rest.

    So `feedback` carries its own sign. `poles` are those of the sampled loop under state feedback.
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

    `setpoints` gives the name of the set point of each controlled state or output. `weights` are on states
    or outputs. The inputs in `input_weights` are manipulated, within `limits`, and the others are
    disturbances. One that is `measured` or `estimated` is fed forward; any other is assumed to be at rest.

    A "deadbeat" observer predicts every state, exactly after at most as many steps as there are states.
    A "minimal_order" one believes the measurements and estimates the rest, with every pole at
    `observer_pole`. Without that, it leaves the rest to the model if they decay alone, and else uses 0.5.
    """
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
