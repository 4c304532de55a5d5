"""Observers: soft sensors for the states, and the disturbances, that nothing measures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from softsense.arrays import Floats
from softsense.errors import InputError, some, suggest
from softsense.sim.control.lq.modes import column_lengths, decays, involved, place_all, unreached
from softsense.sim.plants.state_space import StateSpace

ObserverKind = Literal["minimal_order", "deadbeat"]

_DEFAULT_POLE = 0.5


@dataclass(frozen=True, eq=False)
class Observer:
    """Estimates `names`: the model's states, and then the disturbances that it takes for constants.

    With surprise = measurements - readout @ prediction, all in changes from rest:

        estimate        = prediction + correction @ surprise
        next prediction = transition @ prediction + drive @ inputs + gain @ surprise
    """

    names: tuple[str, ...]
    measured: tuple[str, ...]
    transition: Floats
    drive: Floats
    readout: Floats
    correction: Floats
    gain: Floats

    @property
    def poles(self) -> NDArray[np.complex128]:
        """Of the prediction's error. A minimal-order observer has one at zero for each measurement."""
        return np.linalg.eigvals(self.transition - self.gain @ self.readout).astype(complex)


def design_observer(
    model: StateSpace,
    period_s: float,
    kind: ObserverKind,
    measured: Sequence[str],
    estimated: Sequence[str],
    pole: float | None,
) -> Observer:
    _check(kind, measured, pole)
    names, extra = (*model.states, *estimated), len(estimated)
    transition, drive = model.discretise(period_s)
    constants = np.eye(len(names))[len(model.states) :]
    transition = np.vstack([np.hstack([transition, drive[:, model.columns(estimated)]]), constants])
    readout = np.pad(model.readout(measured), ((0, 0), (0, extra)))
    scales = column_lengths(readout.T)
    scaled = readout / scales[:, None]
    try:
        if kind == "deadbeat":
            _require_observable(transition, readout, names, measured)
            gain = place_all(transition.T, scaled.T, 0.0).T / scales
            correction = np.zeros_like(gain)
        else:
            correction = _minimal_order(transition, scaled, names, measured, pole) / scales
            gain = transition @ correction
        if not decays(transition - gain @ readout):
            raise np.linalg.LinAlgError("Rounding has moved the poles.")
    except np.linalg.LinAlgError as failure:
        raise InputError(
            f"The model is too nearly unobservable from {some(measured)} for a stable observer. "
            "Measure another signal, or choose units that make the states alike in size."
        ) from failure
    drive = np.pad(drive, ((0, extra), (0, 0)))
    return Observer(names, tuple(measured), transition, drive, readout, correction, gain)


def _minimal_order(
    transition: Floats, readout: Floats, names: Sequence[str], measured: Sequence[str], pole: float | None
) -> Floats:
    """The correction that takes the measurements as they are, and estimates only what they leave open."""
    unseen: Floats = null_space(readout)
    direct: Floats = np.linalg.pinv(readout).astype(np.float64)
    if unseen.shape[1] + len(measured) > len(names):
        raise InputError(f"One of the measurements {some(measured)} follows from the others. Leave it out.")
    drift, trace = unseen.T @ transition @ unseen, readout @ transition @ unseen
    if pole is None and decays(drift):
        return direct
    _require_observable(transition, readout, names, measured)
    return direct + unseen @ place_all(drift.T, trace.T, _DEFAULT_POLE if pole is None else pole).T


def _require_observable(
    transition: Floats, readout: Floats, names: Sequence[str], measured: Sequence[str]
) -> None:
    poles, directions = unreached(transition.T, readout.T)
    if len(poles):
        raise InputError(
            f"The model is unobservable: a change in {involved(directions, names)} can leave no trace in "
            f"{some(measured)}. Measure another signal, or estimate less."
        )


def _check(kind: ObserverKind, measured: Sequence[str], pole: float | None) -> None:
    if kind not in get_args(ObserverKind):
        raise InputError(f"There is no observer {kind!r}. {suggest(kind, get_args(ObserverKind))}")
    if not measured:
        raise InputError("An observer needs a measurement. Name a state or an output in `measured`.")
    if pole is not None and kind == "deadbeat":
        raise InputError("A deadbeat observer has all its poles at zero. Leave out `observer_pole`.")
    if pole is not None and not -1 < pole < 1:
        raise InputError(f"An observer with its poles at {pole} never settles. Give one between -1 and 1.")
