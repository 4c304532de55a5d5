"""An identified plant: its paths, how sure each is, and other plants that the data allow as well."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import stats

from softsense.arrays import Floats
from softsense.sim.identification.excitation import Excitation, excitation, steps_alone
from softsense.sim.identification.path import Path
from softsense.sim.identification.prediction import Paths, Predictor, set_to
from softsense.sim.identification.records import Records
from softsense.sim.identification.step_test import MOST_UNEXPLAINED, Simulator
from softsense.sim.identification.structure import find_paths

NINE_IN_TEN = float(stats.norm.isf(0.05))
# A gain's grade, by the half-width of its 90% range as a share of it. Any wider is a D.
GRADES = {"A": 0.1, "B": 0.25, "C": 0.5}
# A path's form is never quite the plant's. The gain as a share, the dead time in rows, a lag's logarithm.
LEAST_DOUBT = (0.015, 0.25, 0.04)
# Errors are larger than the best fit of a search makes them look. This was set on random loops.
SEARCHED = 1.3
# The fall in the misfit that shows the inputs to be logged with the rows that they led to.
LOGGED_LATE = 30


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
    def of(cls, predictor: Predictor, paths: Paths) -> Self:
        if not paths:
            return cls(predictor, paths, np.empty((0, 0)))
        gain, dead_time, lag = LEAST_DOUBT
        floors = [
            [gain * path.gain, dead_time, *[lag] * len(path.lags), *[0.0] * (path.lead is not None)]
            for path in paths.values()
        ]
        return cls(
            predictor, paths, SEARCHED**2 * predictor.covariance(paths) + np.diag(np.concatenate(floors) ** 2)
        )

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
        dense = [output for output in outputs if output not in records.sampled]
        excitations = {move: excitation(records, move, moves, disturbances, dense) for move in moves}
        names = [*(move for move in moves if excitations[move].own), *disturbances]
        inputs = {name: records.from_rest(records.values[name]) for name in names}
        found = {output: _alone(Predictor(records, output, inputs, []), excitations) for output in dense}
        # A loop answers the upsets of all its outputs, so each is fitted again beside the others'.
        for output in [*dense, *dense] if len(dense) > 1 else []:
            predictor = replace(
                found[output].predictor, upsets=[found[other].upset for other in dense if other != output]
            )
            before = predictor.polished(found[output].paths)
            afresh = before if found[output].predictor.upsets else find_paths(predictor)
            found[output] = OutputModel.of(predictor, afresh.paths)
        if not any(one.feedback for one in excitations.values()):
            tags = [*moves, *disturbances]
            stepped = [tag for tag in tags if tag in inputs or steps_alone(records, tag, tags)]
            found = {output: _as_step_test(own, stepped) for output, own in found.items()}
            for move in {name for own in found.values() for name in own.paths} & set(moves):
                excitations[move] = replace(excitations[move], own=True)
        upsets = [own.upset for own in found.values()]
        for output in (output for output in outputs if output not in dense):
            predictor = Predictor(records, output, inputs, upsets)
            found[output] = OutputModel.of(predictor, find_paths(predictor).paths)
        return cls(records, moves, disturbances, {output: found[output] for output in outputs}, excitations)

    def estimates(self) -> list[Estimate]:
        return [estimate for model in self.outputs.values() for estimate in model.estimates()]


def _alone(predictor: Predictor, excitations: dict[str, Excitation]) -> OutputModel:
    """Some loggers write an input beside the outputs that it has led to, a row after it was set."""
    found = find_paths(predictor)
    if any(path.dead_time < 0.1 for path in found.paths.values()) and not any(
        one.prompt for one in excitations.values()
    ):
        sooner = {name: predictor.records.sooner(changes) for name, changes in predictor.inputs.items()}
        earlier = replace(predictor, inputs=sooner, logged_late=True)
        if (other := find_paths(earlier)).misfit < found.misfit - LOGGED_LATE:
            return OutputModel.of(earlier, other.paths)
    return OutputModel.of(predictor, found.paths)


def _as_step_test(model: OutputModel, names: Sequence[str]) -> OutputModel:
    """A plain simulation's fit, if that leaves next to nothing, and far less than the `model` does."""
    own, records = model.predictor, model.predictor.records
    inputs = {name: records.from_rest(records.values[name]) for name in names}
    inputs = {name: records.sooner(changes) if own.logged_late else changes for name, changes in inputs.items()}
    simulator = Simulator(records, own.output, inputs, [], own.logged_late)
    paths = find_paths(simulator).paths
    better = simulator.unexplained(paths) < min(MOST_UNEXPLAINED, simulator.unexplained(model.paths) / 2)
    return OutputModel.of(simulator, paths) if better else model
