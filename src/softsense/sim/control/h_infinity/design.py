"""From a plant and its weights to a finished design."""

from dataclasses import dataclass

import numpy as np

from softsense.sim.control.h_infinity.controller import (
    TwoDegreeController,
    check_discretisation,
    check_period,
)
from softsense.sim.control.h_infinity.feedforward import check_matchable, control_law, match
from softsense.sim.control.h_infinity.margins import Margins, margins
from softsense.sim.control.h_infinity.problem import MixedSensitivity, Weight
from softsense.sim.control.h_infinity.single_path import require_single_path
from softsense.sim.control.h_infinity.synthesis import synthesise
from softsense.sim.control.h_infinity.systems import Discretisation, realise, sample
from softsense.sim.plants.linear import TransferFunction


@dataclass(frozen=True)
class HInfinityDesign:
    """What `design_h_infinity` returns: move = feedforward * set point - feedback * measurement.

    The norm and the margins are those of the continuous loop. Sampling costs phase: see `is_stable_at`.

    Attributes:
        plant: The plant that it was designed for.
        feedback: The controller K.
        reference_model: The wanted response to the set point, if one was given.
        gamma: The bound on `norm`.
        norm: The weighted peak that the loop achieves.
        margins: The gain and phase margins.

    Example:
        >>> from softsense.sim import TransferFunction, design_h_infinity
        >>> lag = TransferFunction([1], [1, 1])
        >>> design = design_h_infinity(lag, sensitivity_weight=([1], [2, 0.001]), effort_weight=0.2, gamma=1)
        >>> design.is_stable_at(period_s=0.1), design.is_stable_at(period_s=10)
        (True, False)
    """

    plant: TransferFunction
    feedback: TransferFunction
    reference_model: TransferFunction | None
    gamma: float
    norm: float
    margins: Margins

    @property
    def feedforward(self) -> TransferFunction:
        """Without a reference model it equals the feedback, and the law acts on the error."""
        if self.reference_model is None:
            return self.feedback
        return match(self.plant, self.feedback, self.reference_model)

    def controller(
        self,
        measured: str,
        setpoint: str,
        manipulated: str,
        *,
        discretisation: Discretisation = "tustin",
        feedforward: bool = True,
    ) -> TwoDegreeController:
        """A controller for `run_loop`.

        Args:
            measured, setpoint, manipulated: The names of its signals.
            discretisation: "tustin", "hold" or "hold_updated", as for `TwoDegreeController`.
            feedforward: False leaves out the reference model, so that the law acts on the error alone.
        """
        law = control_law(self.plant, self.feedback, self.reference_model if feedforward else None)
        return TwoDegreeController(measured, setpoint, manipulated, law, discretisation)

    def is_stable_at(self, period_s: float, discretisation: Discretisation = "tustin") -> bool:
        """Whether the sampled controller stabilises the linear plant, as `run_loop` joins them.

        Args:
            period_s: The control period.
            discretisation: As for `controller`.
        """
        check_period(period_s)
        check_discretisation(discretisation)
        a, b, c, d = sample(realise([self.plant.numerator], self.plant.denominator), period_s, "hold")
        law = sample(realise([self.feedback.numerator], self.feedback.denominator), period_s, discretisation)
        # The output is read just before the next move, so the last move is one more state.
        a, b, c = np.pad(a, (0, 1)), np.vstack([b, [1.0]]), np.hstack([c, d])
        loop = np.block([[a - b @ law.d @ c, b @ law.c], [-law.b @ c, law.a]])
        return bool(np.isfinite(loop).all() and np.abs(np.linalg.eigvals(loop)).max() < 1)


def design_h_infinity(
    plant: TransferFunction,
    *,
    sensitivity_weight: Weight,
    complementary_weight: Weight = 0.0,
    effort_weight: Weight = 0.0,
    reference_model: TransferFunction | None = None,
    gamma: float | None = None,
) -> HInfinityDesign:
    """Find feedback K that keeps |[WS S, WT T, WU K S]| under gamma at every frequency.

    S is the sensitivity, and T is 1 - S. A weight is a number, a `TransferFunction` or a (numerator,
    denominator) pair. Fast moves must cost something: give `complementary_weight` as many more zeros than
    poles as the plant has more poles than zeros, or give an `effort_weight`.

    Args:
        plant: From move to measurement, with no dead time and no pole on the imaginary axis.
        sensitivity_weight: WS. Make it large where upsets must be rejected.
        complementary_weight: WT. Make it large where the model is in doubt.
        effort_weight: WU, on the moves.
        reference_model: Feedforward makes this the response to the set point, and leaves the feedback's
            properties as they are.
        gamma: The bound. Without it, the design is 0.1% above the least one.

    Example:
        >>> from softsense.sim import TransferFunction, design_h_infinity
        >>> lag = TransferFunction([1], [1, 1])
        >>> design = design_h_infinity(lag, sensitivity_weight=([1], [2, 0.001]), effort_weight=0.2)
        >>> round(design.gamma, 2), design.norm <= design.gamma
        (0.35, True)
    """
    require_single_path(plant, "plant")
    problem = MixedSensitivity(plant, sensitivity_weight, complementary_weight, effort_weight)
    if reference_model is not None:
        require_single_path(reference_model, "reference model")
        check_matchable(plant, reference_model)
    feedback, gamma = synthesise(problem, gamma)
    return HInfinityDesign(
        plant, feedback, reference_model, gamma, problem.norm(feedback), margins(plant, feedback)
    )
