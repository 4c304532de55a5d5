"""An identified plant: its paths, how sure each is, and other plants that the data allow as well."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from softsense.arrays import Floats
from softsense.sim.identification.excitation import Excitation, excitation, logged_late, steps_alone
from softsense.sim.identification.high_order import DRAWS, HighOrder
from softsense.sim.identification.path import Path
from softsense.sim.identification.prediction import Paths, Predictor, set_to
from softsense.sim.identification.records import Records
from softsense.sim.identification.reduction import Steps, reduced
from softsense.sim.identification.step_test import MOST_UNEXPLAINED, Simulator
from softsense.sim.identification.structure import find_paths

# In standard deviations, the half-width of a range that holds nine in ten.
NINE_IN_TEN = 1.645
# A gain's grade, by the half-width of its 90% range as a share of it. Any wider is a D.
GRADES = {"A": 0.1, "B": 0.25, "C": 0.5}
# A path's form is never quite the plant's. The gain as a share, the dead time in rows, a lag's logarithm.
LEAST_DOUBT = (0.015, 0.25, 0.04)
# Errors are larger than the best fit of a search makes them look. This was set on random loops.
SEARCHED = 1.3
LONGEST_STEP = 300


class Estimate(NamedTuple):
    """A path with the 90% ranges of its gain, its dead time and the sum of its lags."""

    output: str
    input: str
    path: Path
    gain: tuple[float, float]
    dead_time: tuple[float, float]
    lag: tuple[float, float]

    @property
    def grade(self) -> str:
        width = (self.gain[1] - self.gain[0]) / 2
        return next((grade for grade, most in GRADES.items() if width <= most * abs(self.path.gain)), "D")


@dataclass(frozen=True, eq=False)
class OutputModel:
    """`covariance` is that of the paths' settings, one after another."""

    predictor: Predictor
    paths: Paths
    covariance: Floats

    @classmethod
    def of(cls, predictor: Predictor, paths: Paths, covariance: Floats | None = None) -> Self:
        if not paths:
            return cls(predictor, paths, np.empty((0, 0)))
        gain, dead_time, lag = LEAST_DOUBT
        floors = [
            [gain * path.gain, dead_time, *[lag] * len(path.lags), *[0.0] * (path.lead is not None)]
            for path in paths.values()
        ]
        covariance = SEARCHED**2 * predictor.covariance(paths) if covariance is None else covariance
        return cls(predictor, paths, covariance + np.diag(np.concatenate(floors) ** 2))

    @property
    def upset(self) -> Floats:
        """All that the inputs do not explain, by row of the records."""
        return self.predictor.measured - self.predictor.simulated(self.paths)

    def estimates(self) -> Iterator[Estimate]:
        start = 0
        for name, path in self.paths.items():
            own = slice(start, start := start + len(path.settings))
            covariance, shares = self.covariance[own, own], np.array(path.lags) / sum(path.lags)
            lags = slice(2, 2 + len(shares))
            gain, dead_time = NINE_IN_TEN * np.sqrt(covariance.diagonal()[:2])
            lag = math.exp(min(NINE_IN_TEN * math.sqrt(max(shares @ covariance[lags, lags] @ shares, 0)), 5))
            yield Estimate(
                self.predictor.output,
                name,
                path,
                (path.gain - gain, path.gain + gain),
                (max(path.dead_time - dead_time, 0.0), path.dead_time + dead_time),
                (sum(path.lags) / lag, sum(path.lags) * lag),
            )

    def drawn(self, random: np.random.Generator) -> Paths:
        """Settings that the data hardly fix are kept within a factor of three, and a few rows."""
        if not self.paths:
            return {}
        settings, spreads = (
            np.concatenate([path.settings for path in self.paths.values()]),
            np.sqrt(self.covariance.diagonal()),
        )
        most = np.concatenate(
            [
                [
                    np.inf,
                    2 + path.dead_time,
                    *[0.6] * len(path.lags),
                    *[sum(path.lags)] * (path.lead is not None),
                ]
                for path in self.paths.values()
            ]
        )
        scores = random.multivariate_normal(
            0 * settings, self.covariance / np.outer(spreads, spreads), method="eigh", check_valid="ignore"
        )
        return set_to(self.paths, settings + scores * np.minimum(spreads, most))


@dataclass(frozen=True, eq=False)
class PlantModel:
    records: Records
    moves: Sequence[str]
    disturbances: Sequence[str]
    outputs: dict[str, OutputModel]
    excitations: dict[str, Excitation]

    @classmethod
    def of(
        cls, records: Records, moves: Sequence[str], disturbances: Sequence[str], outputs: Sequence[str]
    ) -> Self:
        """A move that nothing excited gets no paths."""
        tags, dense = [*moves, *disturbances], [output for output in outputs if output not in records.sampled]
        excitations = {move: excitation(records, move, moves, disturbances, dense) for move in moves}
        if not any(one.prompt for one in excitations.values()) and logged_late(records, tags, dense):
            records = records.sooner(tags)
            excitations = {move: excitation(records, move, moves, disturbances, dense) for move in moves}
        names = [*(move for move in moves if excitations[move].own), *disturbances]
        predicted = _predicted(records, names, outputs)
        found = _checked(predicted, records, names)
        if not any(one.feedback for one in excitations.values()):
            stepped = [tag for tag in tags if tag in names or steps_alone(records, tag, tags)]
            found |= {output: _in_open_loop([predicted[output], found[output]], stepped) for output in dense}
            for move in {name for own in found.values() for name in own.paths} & set(moves):
                excitations[move] = replace(excitations[move], own=True)
        return cls(records, moves, disturbances, {output: found[output] for output in outputs}, excitations)

    def estimates(self) -> list[Estimate]:
        return [estimate for model in self.outputs.values() for estimate in model.estimates()]


def _predicted(records: Records, names: Sequence[str], outputs: Sequence[str]) -> dict[str, OutputModel]:
    inputs = {name: records.from_rest(records.values[name]) for name in names}

    def model(output: str, upsets: list[Floats], start: Paths | None = None) -> OutputModel:
        predictor = Predictor(records, output, inputs, upsets)
        fitted = find_paths(predictor) if start is None else predictor.polished(start)
        return OutputModel.of(predictor, fitted.paths)

    found = {output: model(output, []) for output in outputs if output not in records.sampled}
    # A loop answers the upsets of all its outputs, so each is fitted again beside the others'.
    for afresh, output in product((True, False), found if len(found) > 1 else ()):
        upsets = [own.upset for other, own in found.items() if other != output]
        found[output] = model(output, upsets, None if afresh else found[output].paths)
    upsets = [own.upset for own in found.values()]
    return found | {output: model(output, upsets) for output in outputs if output not in found}


def _checked(found: dict[str, OutputModel], records: Records, names: Sequence[str]) -> dict[str, OutputModel]:
    """Paths that cannot hold a plant's form may still predict the next row well, and be far off after it."""
    if not names:
        return found
    dense, sampled = ([one for one in found if (one in records.sampled) == kind] for kind in (False, True))
    free, random = HighOrder.of(records, names, dense, sampled), np.random.default_rng(0)
    rows = int(np.clip(records.longest // 20, 20, LONGEST_STEP))
    # A lab value with a slow part is checked to the end of that.
    ends = {output: reach if reach > LONGEST_STEP else rows for output, reach in free.reaches.items()}
    longest = max(ends.values())
    likeliest, drawn = free.steps(longest), np.array([free.steps(longest, random) for _ in range(DRAWS)])
    responses = {
        output: {
            name: Steps(likeliest[at, one, :end], drawn[:, at, one, :end]) for one, name in enumerate(names)
        }
        for at, (output, end) in enumerate(ends.items())
    }
    wrong = [
        output
        for output, own in responses.items()
        if any(steps.rules_out(found[output].paths.get(name)) for name, steps in own.items())
    ]
    # Each was fitted beside the upsets that the others left.
    wrong = list(found) if set(wrong) & set(dense) else wrong
    return found | {one: OutputModel.of(found[one].predictor, *reduced(responses[one])) for one in wrong}


def _in_open_loop(models: list[OutputModel], names: Sequence[str]) -> OutputModel:
    """The one that simulates best; or a plain simulation's fit, if that leaves next to nothing."""
    records, output = models[0].predictor.records, models[0].predictor.output
    simulator = Simulator(
        records, output, {name: records.from_rest(records.values[name]) for name in names}, []
    )
    model, paths = min(models, key=lambda one: simulator.unexplained(one.paths)), find_paths(simulator).paths
    better = simulator.unexplained(paths) < min(MOST_UNEXPLAINED, simulator.unexplained(model.paths) / 2)
    return OutputModel.of(simulator, paths) if better else model
