"""The poles of the loop that a control law closes around a plant, while no limit is active."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from softsense.arrays import Floats
from softsense.errors import InputError, suggest
from softsense.sim.control.mpc.law import Law
from softsense.sim.control.mpc.responses import StepResponses

_NEGLIGIBLE = 1e-9
_MARGIN = 1e-7  # a pole that rounding has moved just inside the unit circle is still on it


@dataclass(frozen=True, eq=False)
class PoleCheck:
    """What `MPC.check_poles` returns.

    Attributes:
        poles: The closed loop's poles in the z plane, largest first.

    Example:
        This tuning is stable on its model, but not on a plant with five times the gain.

        >>> from softsense.sim import MPC, StepResponses
        >>> model, plant = (StepResponses([gain], ["flow"], ["valve"], period_s=1) for gain in (1, 5))
        >>> MPC(model).check_poles().stable, MPC(model).check_poles(plant).stable
        (True, False)
    """

    poles: NDArray[np.complex128]

    @property
    def radius(self) -> float:
        """The factor by which the slowest mode changes in a period."""
        return float(np.abs(self.poles).max(initial=0.0))

    @property
    def stable(self) -> bool:
        """Whether every pole is inside the unit circle by more than rounding."""
        return self.radius < 1 - _MARGIN


def check_poles(law: Law, plant: StepResponses) -> PoleCheck:
    """The roots of A(d) in eq. 5.37 and 5.149, found as eigenvalues so that any size of plant will do."""
    plant = _aligned(plant, law.model)
    outputs, size = law.model.outputs, len(law.model.manipulated)
    controlled = np.array([law.tuning.output_weights.get(name, 1.0) > 0 for name in outputs])
    integrates = controlled & [name in plant.integrating for name in outputs]
    taps = _input_taps(law, plant)
    # Inputs older than the taps act only through the plant's integrators, which get a state each.
    from_integrators = law.split(law.gain[:size]).errors.sum(axis=0)[integrates].T
    into_integrators = plant.final_slopes[integrates]
    taps = _shortened(taps, from_integrators @ into_integrators)

    order = len(taps) * size
    loop = np.eye(order + len(into_integrators), k=-size)
    loop[:size] = np.hstack([*taps, from_integrators])
    loop[order:] = 0.0
    loop[order:, order - size :] = np.hstack([into_integrators, np.eye(len(into_integrators))])
    poles = np.linalg.eigvals(loop).astype(complex)

    # A spare input may rest anywhere. That is a pole at 1, but no instability.
    spare = max(size - np.count_nonzero(controlled), 0)
    poles = np.delete(poles, np.flatnonzero(np.abs(poles - 1) < _MARGIN)[:spare])
    return PoleCheck(poles[np.argsort(-np.abs(poles))])


def _input_taps(law: Law, plant: StepResponses) -> Floats:
    """The matrices in u(t) = sum of taps[i] u(t - 1 - i), far enough back for them to stop changing."""
    model, size = law.model, len(law.model.manipulated)
    gain = law.split(law.gain[:size])
    ages = np.arange(1, max(len(model.values), len(plant.values)) + len(gain.errors) + 2)[:, None]
    ahead, behind = ages + np.arange(len(gain.path)), ages - np.arange(len(gain.errors))
    # What a unit move of each age has left in the path and the errors, and so asks of the next move.
    by_move = np.einsum("kom,akoi->ami", gain.path, model.at(ahead)[..., :size])
    by_move += np.einsum("kom,akoi->ami", gain.errors, plant.at(behind) - model.at(behind)[..., :size])
    by_move[0] += gain.last_move.T
    return np.asarray(np.diff(by_move, axis=0, prepend=-np.eye(size)[None]))


def _shortened(taps: Floats, final: Floats) -> Floats:
    """Fold the taps that have all but reached their final value into one: eigenvalues cost order cubed."""
    rest = taps - final
    matters = (np.abs(rest) > _NEGLIGIBLE * np.abs(taps).max(axis=0)).any(axis=(1, 2))
    count = int(np.flatnonzero(matters).max(initial=0)) + 1
    kept = taps[:count].copy()
    kept[-1] += rest[count:].sum(axis=0)
    return kept


def _aligned(plant: StepResponses, model: StepResponses) -> StepResponses:
    """The plant's responses for the model's outputs and manipulated inputs, in the model's order."""
    if not np.isclose(plant.period_s, model.period_s, rtol=1e-9, atol=0):
        raise InputError(
            f"The plant's responses are {plant.period_s:g} s apart and the model's {model.period_s:g} s. "
            "Sample both at the control period."
        )
    for needed, present in ((model.outputs, plant.outputs), (model.manipulated, plant.inputs)):
        for name in needed:
            if name not in present:
                raise InputError(f"The plant to check against has no {name!r}. {suggest(name, present)}")
    rows = [plant.outputs.index(name) for name in model.outputs]
    columns = [plant.inputs.index(name) for name in model.manipulated]
    return StepResponses(
        plant.values[:, rows][:, :, columns],
        model.outputs,
        model.manipulated,
        period_s=model.period_s,
        integrating=[name for name in model.outputs if name in plant.integrating],
    )
