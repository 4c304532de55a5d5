"""From a plant to a checked controller."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from softsense.arrays import Floats
from softsense.errors import InputError, some
from softsense.sim.control.matched_pid.controller import Limits, MultivariablePID
from softsense.sim.control.matched_pid.gains import Complex, PidGains
from softsense.sim.control.matched_pid.matching import Match, UnmatchableError, match_loop
from softsense.sim.control.matched_pid.plant import Description, SquarePlant, square_plant
from softsense.sim.control.matched_pid.stability import Stability, check_stability
from softsense.sim.control.matched_pid.target import LoopTarget, natural_speeds

_SLOWDOWNS = 0.7 ** np.arange(16)


@dataclass(frozen=True, eq=False)
class PidDesign:
    """What `design_pid` returns.

    Attributes:
        plant: The plant G, reduced to its `outputs`, its `manipulated` inputs and its frequency response.
        targets: Each output's reference loop.
        matches: For each output, its loop's gains and how it stands against the constraints.
        gains: The controller C.
        stability: Whether the loop is `stable`, and its `peak_sensitivity`.
        least_squares: The design before constraints.

    Example:
        >>> from softsense.sim import LinearPlant, TransferFunction, design_pid, run_loop
        >>> paths = {"outlet": {"steam": TransferFunction([2], [50, 1], dead_time_s=10)}}
        >>> pid = design_pid(paths).controller(limits={"steam": (0, 1)})
        >>> run = run_loop(LinearPlant(paths), pid, steps=300, period_s=2, setpoints={"outlet_setpoint": 1})
        >>> run.table[["outlet", "steam"]].iloc[-1].round(2).tolist()
        [1.0, 0.5]
    """

    plant: SquarePlant
    targets: Sequence[LoopTarget]
    matches: Sequence[Match]
    gains: PidGains
    stability: Stability
    least_squares: "PidDesign | None" = None

    @property
    def meets_constraints(self) -> bool:
        """Whether every loop keeps its target's `tolerance` and `clearance`."""
        return all(match.meets(target) for match, target in zip(self.matches, self.targets, strict=True))

    def loop(self, radians_per_s: Floats) -> Complex:
        """GC at `radians_per_s`: by frequency, output and error."""
        return self.plant.at(radians_per_s) @ self.gains.at(radians_per_s)

    def discs(self, radians_per_s: Floats) -> tuple[Complex, Floats]:
        """The centres and radii of the Gershgorin discs of GC's columns, by `radians_per_s` and loop."""
        loop = self.loop(radians_per_s)
        centres = np.diagonal(loop, axis1=1, axis2=2)
        return centres, np.abs(loop).sum(axis=1) - np.abs(centres)

    def controller(self, limits: Limits | None = None) -> MultivariablePID:
        """For `run_loop`. `limits` are (low, high), by manipulated signal."""
        if not self.stability.stable:
            raise InputError(f"The loop is {self.stability}. Lower the speeds, or leave `targets` out.")
        return MultivariablePID(self.gains, self.plant.outputs, self.plant.manipulated, limits)


def design_pid(
    plant: Description,
    targets: Mapping[str, LoopTarget] | None = None,
    *,
    manipulated: Sequence[str] | None = None,
    peak_sensitivity: float = 1.6,
) -> PidDesign:
    """Fit a full matrix of PID elements so that each output follows its own reference loop, and no other.

    Coupling is weighed in the outputs' own units, so choose units in which equal errors matter equally.

    Args:
        plant: Stable and square: a `FrequencyResponse`, `StepResponses`, or transfer functions by output
            and input. From step responses the design is for their period. Otherwise it is continuous.
        targets: One for each output. The design is then returned with its verdict, stable or not.
        manipulated: The inputs to move, if not all.
        peak_sensitivity: Without `targets`, the loops start as fast as the plant's phase crossovers
            suggest, and slow down together until they are stable and within this.

    Example:
        >>> from softsense.sim import TransferFunction, design_pid
        >>> design = design_pid({"outlet": {"steam": TransferFunction([2], [50, 1], dead_time_s=10)}})
        >>> print(design.stability)
        stable, with a peak sensitivity of 1.32
    """
    square = square_plant(plant, manipulated)
    if targets is not None:
        if set(targets) != set(square.outputs):
            raise InputError(f"Give one target for each of {some(square.outputs)}, not {some(targets)}.")
        return _design(square, [targets[name] for name in square.outputs])
    if not peak_sensitivity > 1:
        raise InputError(f"`peak_sensitivity` is {peak_sensitivity}. Give more than 1; 1.2 to 2 is usual.")
    for speeds in np.outer(_SLOWDOWNS, natural_speeds(square)).tolist():
        try:
            design = _design(square, [LoopTarget(speed) for speed in speeds])
        except UnmatchableError as failure:
            outcome = str(failure)
            continue
        if design.stability.stable and design.stability.peak_sensitivity <= peak_sensitivity:
            return design
        outcome = f"The slowest loop is {design.stability}."
    raise InputError(
        f"No speed gives a stable loop with a peak sensitivity of {peak_sensitivity:g} or less. {outcome} "
        "Allow a higher peak, rescale the outputs to like sizes, or give `targets`."
    )


def _design(plant: SquarePlant, targets: Sequence[LoopTarget]) -> PidDesign:
    def assemble(matches: Sequence[Match], least_squares: PidDesign | None = None) -> PidDesign:
        proportional, integral, derivative = np.transpose([match.gains for match in matches])
        filter_s = np.array([target.derivative_filter_s for target in targets])
        gains = PidGains(proportional, integral, derivative, filter_s)
        return PidDesign(plant, targets, matches, gains, check_stability(plant, gains), least_squares)

    plain, constrained = zip(*(match_loop(plant, *loop) for loop in enumerate(targets)), strict=True)
    return assemble(constrained, assemble(plain))
