"""What one loop should look like, and how fast a plant lets it be."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.sim.control.matched_pid.gains import Complex
from softsense.sim.control.matched_pid.plant import SquarePlant

BINOMIAL = 3.0
_FIT_BAND = (0.02, 0.6)  # as shares of the speed: up to about twice the reference's gain crossover
_DISC_SPACING = 0.7 ** np.arange(3, -3, -1)
_ROLLED_OFF = 0.1


@dataclass(frozen=True)
class LoopTarget:
    """The reference loop w0^3 / (s^3 + z w0 s^2 + z w0^2 s), and how to match it.

    Frequencies are in rad/s. Whatever is left out follows from `speed`.

    Attributes:
        speed: w0. The closed loop follows a set point about z / w0 seconds late.
        damping: z: 3 for no overshoot, 2 for the Butterworth form.
        fit_at: Where the loop is fitted to the reference.
        coupling_weight: On the other outputs' squared answers to this loop.
        tolerance: How far the loop may be from the reference at `crossover_at`, relative to the reference.
        crossover_at: By default, the reference's phase crossover.
        discs_at: Where the loop's Gershgorin discs must keep clear of -1.
        clearance: The least ratio of a disc's squared distance from -1 to its squared radius.
        filter_s: The time constant of the derivative's filter.

    Example:
        >>> from softsense.sim import LoopTarget
        >>> target = LoopTarget(speed=0.1, damping=4)
        >>> target.crossover, target.derivative_filter_s
        (0.2, 5.0)
    """

    speed: float
    _: KW_ONLY
    damping: float = BINOMIAL
    fit_at: Sequence[float] | None = None
    coupling_weight: float = 1.0
    tolerance: float = 1.0
    crossover_at: float | None = None
    discs_at: Sequence[float] | None = None
    clearance: float = 1.1
    filter_s: float | None = None

    def __post_init__(self) -> None:
        floors = {"damping": 1, "clearance": 1}
        for name, value in vars(self).items():
            floor, numbers = floors.get(name, 0), np.asarray(value, dtype=float)
            if value is not None and not (numbers.size and ((floor < numbers) & (numbers < math.inf)).all()):
                raise InputError(f"A loop target has `{name}` = {value}. Give finite values above {floor}.")

    def at(self, radians_per_s: Floats) -> Complex:
        """The reference loop's complex gain at each of `radians_per_s`."""
        s = 1j * radians_per_s / self.speed
        return np.asarray(1 / (s**3 + self.damping * s**2 + self.damping * s))

    @property
    def crossover(self) -> float:
        """`crossover_at`, or else sqrt(z) w0."""
        return self.crossover_at or math.sqrt(self.damping) * self.speed

    @property
    def derivative_filter_s(self) -> float:
        """`filter_s`, or else 0.5 / w0."""
        return self.filter_s or 0.5 / self.speed

    @property
    def disc_frequencies(self) -> Floats:
        """`discs_at`, or else six frequencies around the crossover."""
        return self.crossover * _DISC_SPACING if self.discs_at is None else np.unique(self.discs_at)

    def fit_frequencies(self, loops: int) -> Floats:
        """`fit_at`, or else four frequencies for each of the plant's `loops`, from 0.02 to 0.6 w0."""
        if self.fit_at is None:
            return self.speed * np.geomspace(*_FIT_BAND, 4 * loops)
        if len(frequencies := np.unique(self.fit_at)) < (least := math.ceil(1.5 * loops)):
            raise InputError(
                f"`fit_at` has {len(frequencies)} distinct frequencies. {loops} loops need {least} or more."
            )
        return frequencies


def phase_crossovers(plant: SquarePlant) -> Floats:
    """Where each path first lags by half a circle, by output and input. Infinite if it never does."""
    response = plant.at(plant.band)
    phases = np.unwrap(np.angle(response), axis=0)
    lags = np.pi * np.round(phases[0] / np.pi) - phases
    found = np.full(response.shape[1:], math.inf)
    for path in zip(*np.nonzero((lags > np.pi).any(axis=0) & response.any(axis=0)), strict=True):
        lag = lags[:, *path]
        first = int(np.argmax(lag > np.pi))
        found[path] = np.interp(np.pi, lag[first - 1 : first + 1], plant.band[first - 1 : first + 1])
    return found


def natural_speeds(plant: SquarePlant) -> Floats:
    """For each output, the speed whose phase crossover is midway, in logarithms, among those of its paths."""
    # One or two lags never cross over. Where the output's gain has rolled off then stands in.
    gains = np.linalg.norm(plant.at(plant.band), axis=2)
    faded = gains < _ROLLED_OFF * gains[0]
    middles = np.where(faded.any(axis=0), plant.band[faded.argmax(axis=0)], np.median(plant.band))
    for output, crossovers in enumerate(phase_crossovers(plant)):
        if len(found := crossovers[np.isfinite(crossovers)]):
            middles[output] = math.sqrt(found.min() * found.max())
    highest = plant.band[-1] / _DISC_SPACING[-1] / 2  # the discs must stay where the plant is known
    return np.asarray(np.minimum(middles, highest) / math.sqrt(BINOMIAL))
