"""A plant given as a matrix of transfer functions, simulated exactly between samples."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import block_diag, expm

from softsense.arrays import Floats
from softsense.errors import InputError, some, suggest
from softsense.sim.protocols import Signals


@dataclass(frozen=True)
class TransferFunction:
    """numerator(s) / denominator(s) * exp(-dead_time_s * s), with s in 1/s and the highest power first.

    Attributes:
        numerator: Coefficients, of no higher order than the denominator.
        denominator: Coefficients: 50 s + 1 is [50, 1].
        dead_time_s: Zero or more.

    Example:
        >>> from softsense.sim import TransferFunction
        >>> lag = TransferFunction([2], [50, 1], dead_time_s=10)
        >>> lag.step_response([10, 60, 1000]).round(3).tolist()
        [0.0, 1.264, 2.0]
    """

    numerator: Sequence[float]
    denominator: Sequence[float]
    dead_time_s: float = 0.0

    def __post_init__(self) -> None:
        numerator = _polynomial("numerator", self.numerator) or (0.0,)
        denominator = _polynomial("denominator", self.denominator)
        if not denominator:
            raise InputError("A transfer function's denominator is zero. For a pure gain, give [1].")
        if len(numerator) > len(denominator):
            raise InputError(
                f"The numerator {list(numerator)} has a higher order than the denominator "
                f"{list(denominator)}, which no plant has. Add a short lag to the denominator."
            )
        if not 0 <= self.dead_time_s < math.inf:
            raise InputError(f"A dead time is {self.dead_time_s} s. Give zero or a positive time.")
        while len(numerator) > 1 and numerator[-1] == denominator[-1] == 0:  # s / s is no integrator
            numerator, denominator = numerator[:-1], denominator[:-1]
        object.__setattr__(self, "numerator", numerator)
        object.__setattr__(self, "denominator", denominator)

    @property
    def poles(self) -> NDArray[np.complex128]:
        """In 1/s. An integrator's is exactly zero."""
        return np.roots(self.denominator).astype(complex)

    def frequency_response(self, radians_per_s: ArrayLike) -> NDArray[np.complex128]:
        """The complex gain at each of `radians_per_s`, dead time included."""
        s = 1j * np.asarray(radians_per_s, dtype=float)
        ratio = np.polyval(self.numerator, s) / np.polyval(self.denominator, s)
        return np.asarray(ratio * np.exp(-self.dead_time_s * s))

    def step_response(self, seconds: ArrayLike) -> Floats:
        """The output at each of `seconds` after a unit step. At a jump it is the value just before."""
        dynamics, readout = _realise(self)
        elapsed = np.asarray(seconds, dtype=float) - self.dead_time_s
        started = elapsed > _TIME_TOLERANCE * self.dead_time_s
        response = np.zeros(elapsed.shape)
        if started.any():
            response[started] = expm(elapsed[started][:, None, None] * dynamics)[:, :, -1] @ readout
        return response


Paths = Mapping[str, Mapping[str, TransferFunction]]
"""By output, then by input. A pair that is left out has no effect."""

# 0.3 s is three periods of 0.1 s, although not in floating point.
_TIME_TOLERANCE = 1e-12


class LinearPlant:
    """Each output is its value at `rest` plus the sum of its paths, driven by the inputs' changes from rest.

    Dead times need not be whole periods. An output is sampled just before the next move, so even a pure gain
    shows a move one row later.

    Args:
        paths: A `TransferFunction` by output, then by input. A pair that is left out has no effect.
        rest: The starting values of inputs and outputs. A signal that is not in it starts at zero.
        hidden: The signals that no instrument measures.

    Example:
        >>> from softsense.sim import LinearPlant, TransferFunction
        >>> paths = {"outlet": {"steam": TransferFunction([2], [50, 1])}}
        >>> plant = LinearPlant(paths, rest={"outlet": 80, "steam": 5})
        >>> round(plant.advance({"steam": 6}, seconds=1000)["outlet"], 3)
        82.0
    """

    def __init__(self, paths: Paths, *, rest: Signals | None = None, hidden: Collection[str] = ()) -> None:
        rest = rest or {}
        inputs = dict.fromkeys(name for row in paths.values() for name in row)
        if not inputs:
            raise InputError("A linear plant has no paths. Give a transfer function by output and input.")
        if both := inputs.keys() & paths.keys():
            raise InputError(f"{some(sorted(both))} is both an input and an output. Rename one of them.")
        signals = [*paths, *inputs]
        for name in (*rest, *hidden):
            if name not in signals:
                raise InputError(f"The linear plant has no signal {name!r}. {suggest(name, signals)}")
            if not math.isfinite(rest.get(name, 0.0)):
                raise InputError(f"{name!r} rests at {rest[name]}. Give a finite value.")
        self.paths: Paths = {output: dict(row) for output, row in paths.items()}
        self.inputs: Signals = {name: float(rest.get(name, 0.0)) for name in inputs}
        self.hidden = frozenset(hidden)
        self._outputs = {name: float(rest.get(name, 0.0)) for name in paths}
        self._levels = np.array(list(self._outputs.values()))
        self._run: _Sampled | None = None

    def reset(self) -> Signals:
        self._run = None
        return dict(self._outputs)

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        if self._run is None:
            self._run = _Sampled(self.paths, list(self.inputs), seconds)
        elif seconds != self._run.period_s:
            raise InputError(
                f"A linear plant was stepped by {self._run.period_s:g} s and then by {seconds:g} s. "
                "Keep one period for a run, or reset the plant."
            )
        changes = self._run.advance([inputs[name] - rest for name, rest in self.inputs.items()])
        return dict(zip(self._outputs, (self._levels + changes).tolist(), strict=True))


class _Sampled:
    """All the paths at one period, as one matrix over their states and their delayed inputs."""

    def __init__(self, paths: Paths, inputs: list[str], period_s: float) -> None:
        if not 0 < period_s < math.inf:
            raise InputError(f"A linear plant cannot move on by {period_s} s. Give a positive period.")
        self.period_s = period_s
        blocks, readouts, taps = [], [], []
        for row, by_input in enumerate(paths.values()):
            for name, path in by_input.items():
                delay, block, readout = _discretise(path, period_s)
                blocks.append(block)
                readouts.append(np.outer(np.arange(len(paths)) == row, readout))
                taps += [age * len(inputs) + inputs.index(name) for age in (delay, delay + 1)]
        # Each block's columns are its states and then its two taps. Gather the states first.
        is_tap = np.concatenate([np.arange(len(block) + 2) >= len(block) for block in blocks])
        matrix = np.vstack([block_diag(*blocks), np.hstack(readouts)])
        self._matrix = np.hstack([matrix[:, ~is_tap], matrix[:, is_tap]])
        self._state = np.zeros(np.count_nonzero(~is_tap))
        self._taps = np.array(taps)
        self._past = np.zeros(max(taps) + 1)

    def advance(self, inputs: list[float]) -> Floats:
        count, order = len(inputs), len(self._state)
        self._past[count:] = self._past[:-count]
        self._past[:count] = inputs
        with np.errstate(over="ignore", invalid="ignore"):  # the loop runner reports a runaway
            result: Floats = self._matrix @ np.concatenate((self._state, self._past[self._taps]))
        self._state = result[:order]
        return result[order:]


def _discretise(path: TransferFunction, period_s: float) -> tuple[int, Floats, Floats]:
    """Whole periods of delay, then the next state and the next output from [state, newer input, older input].

    The rest of the dead time splits a period: the older input acts first, and then the newer one.
    """
    dynamics, readout = _realise(path)
    delay = math.floor(path.dead_time_s / period_s * (1 + _TIME_TOLERANCE))
    older_s = max(path.dead_time_s - delay * period_s, 0.0)
    first, second = expm(dynamics * older_s)[:-1], expm(dynamics * (period_s - older_s))[:-1]
    carried = second[:, :-1] @ first
    block = np.column_stack([carried[:, :-1], second[:, -1], carried[:, -1]])
    output = readout[:-1] @ block
    output[-2] += readout[-1]
    return delay, block, output


def _realise(path: TransferFunction) -> tuple[Floats, Floats]:
    """The controllable canonical form, with the held input as a last state, and its output row."""
    denominator = np.divide(path.denominator, path.denominator[0])
    order = len(denominator) - 1
    numerator = np.pad(path.numerator, (order + 1 - len(path.numerator), 0)) / path.denominator[0]
    dynamics = np.eye(order + 1, k=1)
    if order:
        dynamics[-2, :-1] = -denominator[:0:-1]
    return dynamics, np.append((numerator - numerator[0] * denominator)[:0:-1], numerator[0])


def _polynomial(part: str, coefficients: Sequence[float]) -> tuple[float, ...]:
    """Without leading zeros."""
    try:
        values = np.atleast_1d(np.asarray(coefficients, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError(
            f"A transfer function's {part} is {coefficients!r}. "
            "Give finite coefficients, highest power first: 50s + 1 is [50, 1]."
        )
    return tuple(np.trim_zeros(values, "f").tolist())
