"""The mixed-sensitivity problem: its weights, the conditions for solving it, and its cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.sim.control.h_infinity.systems import (
    StateSpace,
    closed_loop_polynomial,
    describe,
    not_decaying,
    on_axis,
    product,
    realise,
    roots,
    vanishes,
)
from softsense.sim.plants.linear import TransferFunction

Weight = TransferFunction | tuple[Sequence[float], Sequence[float]] | float
"""A constant, a transfer function, or a (numerator, denominator) pair, which may be improper."""


class Ratio(NamedTuple):
    numerator: Floats
    denominator: Floats

    @property
    def excess_zeros(self) -> int:
        return len(self.numerator) - len(self.denominator)

    def frequency_response(self, radians_per_s: Floats) -> NDArray[np.complex128]:
        s = 1j * radians_per_s
        return np.asarray(np.polyval(self.numerator, s) / np.polyval(self.denominator, s))


class MixedSensitivity:
    """Keep the peak of |[WS S, WT T, WU K S]| low. Only a problem that Glover and Doyle solve is built."""

    def __init__(self, plant: TransferFunction, sensitivity: Weight, complementary: Weight, effort: Weight):
        _check_plant(plant)
        self.plant = plant
        lag = len(plant.denominator) - len(plant.numerator)
        self.sensitivity = _weight("sensitivity_weight", sensitivity, 0)
        self.complementary = _weight("complementary_weight", complementary, lag)
        self.effort = _weight("effort_weight", effort, 0)
        if not self.sensitivity.numerator.any():
            raise InputError("The sensitivity_weight is zero, so nothing asks for control. Give a low-pass.")
        self.generalised_plant = self._generalise()
        self._check_ranks(lag)

    def norm(self, feedback: TransferFunction) -> float:
        """The cost of this controller: infinite if the loop is unstable."""
        poles = roots(closed_loop_polynomial(self.plant, feedback))
        if len(not_decaying(poles)):
            return np.inf
        weights = (self.sensitivity, self.complementary, self.effort)
        corners = np.abs(np.concatenate([poles, *(roots(weight.denominator) for weight in weights)]))
        # A peak too sharp for the grid sits on a pole's frequency.
        grid = np.union1d(np.geomspace(corners.min() / 1e4, corners.max() * 1e4, 2000), corners)
        peak = int(self._cost(feedback, grid).argmax())
        around = grid[max(peak - 2, 0) : peak + 3]
        finer = np.union1d(np.linspace(around[0], around[-1], 200), around)
        return float(self._cost(feedback, finer).max())

    def _cost(self, feedback: TransferFunction, radians_per_s: Floats) -> Floats:
        gain = feedback.frequency_response(radians_per_s)
        loop = gain * self.plant.frequency_response(radians_per_s)
        weighted = [
            self.sensitivity.frequency_response(radians_per_s),
            self.complementary.frequency_response(radians_per_s) * loop,
            self.effort.frequency_response(radians_per_s) * gain,
        ]
        return np.asarray(np.linalg.norm(weighted, axis=0) / np.abs(1 + loop))

    def _generalise(self) -> StateSpace:
        """From [set point, move] to [weighted error, weighted output, weighted move, error]."""
        plant, on_output, on_move = self.plant, self.complementary, self.effort
        # The weighted output is read off the plant's own states, which is why its weight may be improper.
        driven = realise(
            [
                product(plant.numerator, on_output.denominator, on_move.denominator),
                product(plant.numerator, on_output.numerator, on_move.denominator),
                product(plant.denominator, on_output.denominator, on_move.numerator),
            ],
            product(plant.denominator, on_output.denominator, on_move.denominator),
        )
        on_error = realise([self.sensitivity.numerator], self.sensitivity.denominator)
        first, second = len(driven.a), len(on_error.a)
        error_c, error_d = -driven.c[:1], np.array([[1.0, -driven.d[0, 0]]])
        return StateSpace(
            np.block([[driven.a, np.zeros((first, second))], [on_error.b @ error_c, on_error.a]]),
            np.block([[np.zeros((first, 1)), driven.b], [on_error.b @ error_d]]),
            np.block(
                [
                    [on_error.d @ error_c, on_error.c],
                    [np.vstack([driven.c[1:], error_c]), np.zeros((3, second))],
                ]
            ),
            np.block([[on_error.d @ error_d], [np.zeros((2, 1)), driven.d[1:]], [error_d]]),
        )

    def _check_ranks(self, lag: int) -> None:
        if not self.generalised_plant.d[:-1, 1].any():
            raise InputError(
                "The rank condition on D12 fails: fast moves cost nothing, so the best gain is infinite. "
                f"Give a constant effort_weight, or a complementary_weight with {lag} more zeros than poles."
            )
        costs = [
            product(self.plant.numerator, self.sensitivity.numerator),
            product(self.plant.numerator, self.complementary.numerator),
            self.effort.numerator,
        ]
        for zero in on_axis(roots(costs[0])):
            if all(vanishes(cost, zero) for cost in costs):
                raise InputError(
                    f"The rank condition on the path from move to cost fails at {describe(zero)}, a zero "
                    "on the imaginary axis where moves cost nothing. Give a constant effort_weight."
                )


def _check_plant(plant: TransferFunction) -> None:
    if plant.dead_time_s:
        raise InputError(
            f"The plant has a dead time of {plant.dead_time_s:g} s, which H-infinity synthesis cannot take. "
            "Replace it by a Pade approximation and leave out the reference model."
        )
    if not any(plant.numerator):
        raise InputError("The plant's gain is zero, so no move has any effect. Check its numerator.")
    if len(plant.denominator) == 1:
        raise InputError("The plant is a pure gain, with no dynamics to shape. Add its actuator's lag.")
    for pole in not_decaying(plant.poles):
        if vanishes(plant.numerator, pole):
            raise InputError(
                f"The plant is unstabilisable or undetectable: a zero hides its pole at {describe(pole)}. "
                "Cancel the factor if it is not physical, or else move the actuator or the sensor."
            )
    for pole in on_axis(plant.poles):
        raise InputError(
            f"The rank condition on the path from set point to error fails at {describe(pole)}, a plant "
            "pole on the imaginary axis. Move it a little to the left: for 1 / s, give 1 / (s + 0.0001)."
        )


def _weight(name: str, weight: Weight, most_excess_zeros: int) -> Ratio:
    ratio = _ratio(name, weight)
    if ratio.excess_zeros > most_excess_zeros:
        raise InputError(
            f"The {name} has {ratio.excess_zeros} more zeros than poles, which makes the problem improper: "
            f"it can have {most_excess_zeros}. Add a fast pole to it."
        )
    for pole in not_decaying(roots(ratio.denominator)):
        raise InputError(
            f"The {name} has a pole at {describe(pole)}, which is undetectable: no measurement shows it and "
            "it never decays. Give a stable weight: for 1 / s, give 1 / (s + 0.0001)."
        )
    return ratio


def _ratio(name: str, weight: Weight) -> Ratio:
    if isinstance(weight, TransferFunction):
        if weight.dead_time_s:
            raise InputError(f"The {name} has a dead time, which does not change its size. Leave it out.")
        weight = (weight.numerator, weight.denominator)
    try:
        parts = ([weight], [1.0]) if isinstance(weight, int | float) else weight
        numerator, denominator = (np.trim_zeros(np.asarray_chkfinite(part, float), "f") for part in parts)
        if numerator.ndim == denominator.ndim == 1 and len(denominator):
            return Ratio(numerator if len(numerator) else np.zeros(1), denominator)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"The {name} is {weight!r}. Give a number, a TransferFunction, or finite coefficients as "
        "(numerator, denominator): s + 10 is ([1, 10], [1])."
    )
