"""The control law without limits: the best plan of moves, as a linear function of what is known now."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.sim.control.mpc.filters import error_line, flat_line
from softsense.sim.control.mpc.responses import StepResponses
from softsense.sim.control.mpc.tuning import MpcTuning

_NEGLIGIBLE = 1e-10


class Known(NamedTuple):
    """What a plan depends on. The first three have a row per step and a column per output."""

    path: Floats
    """The model's outputs from now on, if no input changed again."""
    errors: Floats
    """Measurement minus model, newest first."""
    setpoints: Floats
    """From now on."""
    last_move: Floats
    trends: Floats
    """Each measured disturbance's recent rise per step."""

    def flat(self) -> Floats:
        return np.concatenate(self, axis=None)


class Law:
    """Matrices over a flattened `Known`, and over a plan: its moves by time and then by input.

    Attributes:
        steps: The future steps at which each output is judged, by step and output.
        pattern: Which planned move is made at each future step.
        free: The outputs at `steps` if no move were made, from what is known.
        forced: What a plan adds to them.
        gain: The best plan, from what is known.
        root: A plan costs ``|root @ (plan - best plan)|^2`` more than the best one.
    """

    def __init__(self, model: StepResponses, tuning: MpcTuning) -> None:
        tuning.check_names(model.outputs, model.manipulated)
        self.model, self.tuning = model, tuning
        self.line = (
            error_line(tuning.filter, tuning.filter_steps, tuning.forgetting) if tuning.type2 else flat_line()
        )
        # Only a ramp in its inputs makes a stable output ramp; an integrating one needs just a step.
        self.keeps_slope = tuning.type2 and len(model.integrating) < len(model.outputs)
        self.steps = _first_steps(model, tuning) + np.arange(tuning.horizon)[:, None]
        self.reach = int(self.steps.max())
        self.pattern = _pattern(tuning.move_steps, self.reach, self.keeps_slope)

        known = self._selectors()
        self.free = self._free(known, self.steps)
        self.forced = self._forced(self.steps, self.pattern)
        self.gain, self.root = self._solve(*self._cost(known))

    def at_rest(self) -> Known:
        ahead = (self.reach + 1, len(self.model.outputs))
        errors = np.zeros((len(self.line.level), len(self.model.outputs)))
        last_move, trends = np.zeros(len(self.model.manipulated)), np.zeros(len(self.model.disturbances))
        return Known(np.zeros(ahead), errors, np.zeros(ahead), last_move, trends)

    def split(self, matrix: Floats) -> Known:
        """A matrix's columns, by what they multiply. The matrix's own rows become the last axis."""
        parts = self.at_rest()
        pieces = np.split(matrix.T, np.cumsum([part.size for part in parts])[:-1])
        return Known(*map(np.reshape, pieces, [(*part.shape, len(matrix)) for part in parts]))

    def _selectors(self) -> Known:
        """Each known number as a unit row, so that a formula in them yields its own matrix."""
        return self.split(np.eye(self.at_rest().flat().size))

    def _free(self, known: Known, steps: NDArray[np.int_]) -> Floats:
        level, slope = (np.tensordot(weights, known.errors, 1) for weights in self.line)
        free: Floats = _pick(known.path, steps) + level + steps[..., None] * slope  # eq. 5.5
        if self.keeps_slope and self.tuning.extrapolate_disturbances:
            # The model explains a measured ramp, so the errors show no slope to predict it by.
            to_ramps = self.model.at(np.arange(self.reach + 1)).cumsum(axis=0)
            free += _pick(to_ramps[..., len(self.model.manipulated) :], steps) @ known.trends
        return free

    def _forced(self, steps: NDArray[np.int_], pattern: Floats) -> Floats:
        ages = np.arange(self.reach + 1)[:, None] - np.arange(self.reach)
        responses = self.model.at(ages)[..., : len(self.model.manipulated)]
        by_move = np.einsum("ktoi,tm->komi", responses, pattern)
        return _pick(by_move.reshape(*by_move.shape[:2], -1), steps)

    def _reference(self, known: Known) -> Floats:
        if self.tuning.reference == "measured":  # eq. 5.13
            gap = known.setpoints[0] - known.path[0] - known.errors[0]
        else:  # eq. 5.94, with the set point of the predicted moment, or its ramp would leave an offset
            before = self.steps[:1] - 1
            gap = _pick(known.setpoints, before) - self._free(known, before)
            if self.keeps_slope:
                gap -= self._forced(before, np.ones((self.reach, 1))) @ known.last_move
        left = self.tuning.reference_decay ** np.arange(1, self.tuning.horizon + 1)
        return np.asarray(_pick(known.setpoints, self.steps) - left[:, None, None] * gap)

    def _cost(self, known: Known) -> tuple[Floats, Floats]:
        """The two matrices of ``|effect @ plan - wanted @ known|^2``."""
        tuning, inputs, count = self.tuning, self.model.manipulated, self.pattern.shape[1]
        by_output = [tuning.output_weights.get(name, 1.0) for name in self.model.outputs]
        by_step = np.ones(tuning.horizon) if tuning.step_weights is None else tuning.step_weights
        tracking = np.sqrt(np.outer(by_step, by_output))[..., None]
        moving, changing = (
            np.diag(np.sqrt([weights.get(name, 0.0) for name in inputs]))
            for weights in (tuning.move_weights, tuning.move_change_weights)
        )
        effect = [
            *tracking * self.forced,
            np.kron(np.eye(count), moving),
            np.kron(np.eye(count) - np.eye(count, k=-1), changing),
        ]
        wanted = [
            *tracking * (self._reference(known) - self.free),
            np.zeros((count * len(inputs), self.free.shape[-1])),
            np.kron(np.eye(count, 1), changing) @ known.last_move,
        ]
        return np.vstack(effect), np.vstack(wanted)

    def _solve(self, effect: Floats, wanted: Floats) -> tuple[Floats, Floats]:
        # By QR, since the normal equations would square an already poor condition number.
        basis, root = np.linalg.qr(effect)
        idle = np.abs(np.diag(root)) <= _NEGLIGIBLE * np.linalg.norm(effect, axis=0)
        if idle.any():
            move, source = divmod(int(idle.argmax()), len(self.model.manipulated))
            raise InputError(
                f"The MPC cannot choose the move of {self.model.manipulated[source]!r} at step "
                f"{self.tuning.move_steps[move]}: within the horizon it adds nothing to the other moves. "
                "Give it a weight in `move_weights`, plan fewer `moves`, or lengthen the `horizon`."
            )
        return solve_triangular(root, basis.T @ wanted), root


def _pick(by_step: Floats, steps: NDArray[np.int_]) -> Floats:
    """Each output's entries at its own steps."""
    return by_step[steps, np.arange(steps.shape[1])]


def _first_steps(model: StepResponses, tuning: MpcTuning) -> NDArray[np.int_]:
    sizes = np.abs(model.values[..., : len(model.manipulated)])
    answered = (sizes > _NEGLIGIBLE * sizes.max(axis=0)).any(axis=2)
    earliest: NDArray[np.int_] = answered.argmax(axis=0) + 1
    for name, step, answers in zip(model.outputs, earliest, answered.any(axis=0), strict=True):
        if not answers:
            raise InputError(f"No manipulated input moves {name!r}. Leave it out of the MPC's model.")
        if tuning.first_step is not None and tuning.first_step < step:
            raise InputError(
                f"The MPC's `first_step` (L) is {tuning.first_step}, inside the dead time of {name!r}, "
                f"which first answers a move at step {step}. Give at least {step}, or leave it out."
            )
    return earliest if tuning.first_step is None else np.full_like(earliest, tuning.first_step)


def _pattern(move_steps: tuple[int, ...], reach: int, keeps_slope: bool) -> Floats:
    """A move is made once (eq. 5.7) or, to keep the slope, repeated until the next one (eq. 5.8)."""
    step = np.arange(reach)[:, None]
    until = np.append(move_steps[1:], reach) if keeps_slope else np.add(move_steps, 1)
    return np.asarray((step >= np.array(move_steps)) & (step < until), dtype=float)
