"""Three descriptions of a plant, reduced to what the design needs: its response at any frequency."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from softsense.arrays import Floats
from softsense.errors import InputError, some, suggest
from softsense.sim.control.matched_pid.gains import Complex
from softsense.sim.control.mpc.responses import StepResponses, as_names
from softsense.sim.plants.linear import Paths

_POINTS_PER_DECADE = 100
_REACH = 1e3  # how far the band goes past the plant's own time scales
_WORST_CONDITION = 1e8
_NEARLY_STEADY_DEG = 30
_STABLE_ONLY = "The method needs a stable plant. Close a loop around it, and design for that set point."


@dataclass(frozen=True, eq=False)
class FrequencyResponse:
    """A plant given by its complex gains, for `design_pid`. The plant must be stable.

    Attributes:
        radians_per_s: The frequencies. They rise from nearly steady state to past the loop's bandwidth,
            closely enough that no phase turns by half a circle from one to the next.
        values: ``values[k, i, j]`` is the complex gain from input j to output i at ``radians_per_s[k]``.
        outputs: The names of the outputs.
        manipulated: The names of the inputs.

    Example:
        >>> import numpy as np
        >>> from softsense.sim import FrequencyResponse, design_pid
        >>> frequencies = np.geomspace(0.001, 10, 100)
        >>> gains = 2 / (1 + 10j * frequencies) ** 3
        >>> plant = FrequencyResponse(frequencies, gains[:, None, None], ["outlet"], ["steam"])
        >>> design_pid(plant).stability.stable
        True
    """

    radians_per_s: Floats
    values: Complex
    outputs: Sequence[str]
    manipulated: Sequence[str]

    def __post_init__(self) -> None:
        frequencies, values = np.array(self.radians_per_s, dtype=float), np.array(self.values, dtype=complex)
        outputs, manipulated = as_names(self.outputs), as_names(self.manipulated)
        rising = frequencies.ndim == 1 and len(frequencies) > 1 and (np.diff(frequencies) > 0).all()
        if not (rising and 0 < frequencies[0] < frequencies[-1] < math.inf):
            raise InputError("A frequency response needs two or more positive frequencies, in rising order.")
        if values.shape != (shape := (len(frequencies), len(outputs), len(manipulated))):
            raise InputError(
                f"The frequency response has shape {values.shape}. "
                f"Give {shape}: by frequency, output and input."
            )
        if len(gaps := np.argwhere(~np.isfinite(values))):
            raise InputError(
                f"The response at {frequencies[gaps[0, 0]]:g} rad/s is not finite. Leave that frequency out."
            )
        object.__setattr__(self, "radians_per_s", frequencies)
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "outputs", outputs)
        object.__setattr__(self, "manipulated", manipulated)


@dataclass(frozen=True, eq=False)
class SquarePlant:
    """`at` gives the response by frequency, output and input, from zero up to the end of `band`.

    `band` follows the gains closely. To follow the phases too, a grid must also resolve `delay_s`.
    """

    outputs: Sequence[str]
    manipulated: Sequence[str]
    at: Callable[[Floats], Complex]
    band: Floats
    delay_s: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < len(self.outputs) == len(self.manipulated):
            raise InputError(
                f"The plant has {len(self.outputs)} outputs and {len(self.manipulated)} inputs. "
                "Give as many of each: `manipulated` picks the inputs."
            )
        gain = self.steady_gain
        for axis in (1, 0):  # so that the choice of units cannot make a plant look singular
            size = np.abs(gain).max(axis=axis, keepdims=True)
            gain = gain / np.where(size > 0, size, 1.0)
        if not np.linalg.cond(gain) < _WORST_CONDITION:
            raise InputError(
                f"The steady-state gain is singular: {some(self.manipulated)} cannot set "
                f"{some(self.outputs)} independently. Choose other inputs, or control fewer outputs."
            )

    @property
    def steady_gain(self) -> Floats:
        return np.asarray(self.at(np.zeros(1))[0].real)


Description = FrequencyResponse | StepResponses | Paths


def square_plant(plant: Description, manipulated: Sequence[str] | None = None) -> SquarePlant:
    """Every output, against the `manipulated` inputs: by default, all that may be moved."""
    if isinstance(plant, FrequencyResponse):
        return _from_data(plant, _pick(manipulated, plant.manipulated))
    if isinstance(plant, StepResponses):
        return _from_steps(plant, _pick(manipulated, plant.manipulated))
    if not (isinstance(plant, Mapping) and all(isinstance(row, Mapping) for row in plant.values())):
        raise InputError(
            f"A PID cannot be designed for this {type(plant).__name__}. Give transfer functions by name, as "
            "{output: {input: path}} or a LinearPlant's `.paths`; or StepResponses; or a FrequencyResponse."
        )
    inputs = dict.fromkeys(name for row in plant.values() for name in row)
    return _from_paths(plant, _pick(manipulated, list(inputs)))


def log_grid(low: float, high: float) -> Floats:
    return np.geomspace(low, high, math.ceil(_POINTS_PER_DECADE * math.log10(high / low)) + 1)


def _pick(wanted: Sequence[str] | None, known: Sequence[str]) -> tuple[str, ...]:
    names = as_names(known if wanted is None else wanted)
    for name in names:
        if name not in known:
            raise InputError(f"The plant has no input {name!r} to move. {suggest(name, known)}")
    return names


def _from_paths(paths: Paths, inputs: Sequence[str]) -> SquarePlant:
    outputs = tuple(paths)
    used = {(output, name): row[name] for output, row in paths.items() for name in inputs if name in row}
    corners: list[float] = []
    for (output, name), path in used.items():
        if (path.poles.real >= 0).any():
            raise InputError(f"The path from {name!r} to {output!r} does not settle. {_STABLE_ONLY}")
        corners += [abs(root) for root in (*path.poles, *np.roots(path.numerator)) if root]
        corners += [1 / path.dead_time_s] if path.dead_time_s else []

    def at(radians_per_s: Floats) -> Complex:
        values = np.zeros((len(radians_per_s), len(outputs), len(inputs)), dtype=complex)
        for (output, name), path in used.items():
            values[:, outputs.index(output), inputs.index(name)] = path.frequency_response(radians_per_s)
        return values

    # With the corners themselves in the band, no sharp resonance falls between two points.
    band = np.union1d(log_grid(min(corners, default=1) / _REACH, max(corners, default=1) * _REACH), corners)
    delay_s = max((path.dead_time_s for path in used.values()), default=0.0)
    return SquarePlant(outputs, inputs, at, band, delay_s)


def _from_steps(tests: StepResponses, inputs: Sequence[str]) -> SquarePlant:
    """The sampled plant, on the frequency axis of Tustin's rule.

    The controller is sampled by that rule, so what holds on this axis holds exactly for the sampled loop.
    """
    if tests.integrating:
        raise InputError(f"{some(tests.integrating)} integrates. {_STABLE_ONLY}")
    pulses = np.diff(tests.values[:, :, [tests.inputs.index(name) for name in inputs]], axis=0, prepend=0)
    polynomial = np.concatenate([np.zeros_like(pulses[:1]), pulses])

    def at(radians_per_s: Floats) -> Complex:
        half = 0.5j * radians_per_s * tests.period_s
        by_path = np.polynomial.polynomial.polyval((1 - half) / (1 + half), polynomial)
        return np.asarray(np.moveaxis(by_path, -1, 0))

    # A record of n periods can turn n times as fast as one period's delay.
    angles = np.linspace(0, np.pi, 4 * len(pulses), endpoint=False)[1:]
    band = np.union1d(log_grid(1 / (len(pulses) * _REACH), _REACH), 2 * np.tan(angles / 2))
    return SquarePlant(tests.outputs, inputs, at, band / tests.period_s)


def _from_data(data: FrequencyResponse, inputs: Sequence[str]) -> SquarePlant:
    known = data.radians_per_s
    values = data.values[:, :, [data.manipulated.index(name) for name in inputs]]
    phases = np.unwrap(np.angle(values), axis=0)
    steady_phases = np.pi * np.round(phases[:1] / np.pi)
    # A path that fades towards steady state may keep any phase.
    weights = np.abs(values[0]) / np.abs(values).max(axis=0).clip(min=np.finfo(float).tiny)
    if (np.degrees(np.abs(phases[0] - steady_phases[0])) * weights > _NEARLY_STEADY_DEG).any():
        raise InputError(
            f"At {known[0]:g} rad/s, the lowest frequency given, the plant is far from steady state. "
            f"Add one at which every phase is within {_NEARLY_STEADY_DEG} degrees of 0 or 180."
        )
    # Lags are straight lines in log gain over log frequency, and dead times in phase over frequency.
    log_gain = PchipInterpolator(np.log(known), np.log(np.abs(values).clip(min=1e-150)))
    phase = PchipInterpolator(np.append(0, known), np.concatenate([steady_phases, phases]))

    def at(radians_per_s: Floats) -> Complex:
        if (highest := radians_per_s.max()) > known[-1]:
            raise InputError(
                f"The design needs the response at {highest:.3g} rad/s, but the data end at {known[-1]:.3g}. "
                "Add higher frequencies, or ask for a slower loop."
            )
        gain = np.exp(log_gain(np.log(radians_per_s.clip(min=known[0])))) * values.any(axis=0)
        return np.asarray(gain * np.exp(1j * phase(radians_per_s)))

    return SquarePlant(data.outputs, inputs, at, np.union1d(log_grid(known[0] / _REACH, known[-1]), known))
