"""Choosing the lag depth and the solver's setting from cross-products alone, forward in time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from softsense.features.definition import Feature
from softsense.models.options import FitOptions
from softsense.models.partitioned.blocks import Blocks
from softsense.models.partitioned.pool import Pool
from softsense.models.regression import CrossProducts
from softsense.models.search.plan import MOST_FOR_RIDGE
from softsense.models.search.recipes import Moments, Recipe, View
from softsense.models.search.structures import Structure
from softsense.models.search.trials import NEAR_EQUAL, Path, settings_of, simplest_near_best
from softsense.models.sensor.blend.members import Fixed
from softsense.models.sensor.blend.solvers import SOLVERS, Floats

METHODS = ("static-pls", "dynamic-pls", "ridge")
# Beside a column's mean, a spread this small is rounding error.
STILL = 1e-13
FEWEST_FOR_AN_OFFSET = 20


@dataclass(frozen=True, eq=False)
class Selection:
    """With `offsets_corrected`, a bias update will take off a block's mean error, so it is not counted."""

    pool: Pool
    blocks: Blocks
    options: FitOptions
    knee: float
    offsets_corrected: bool

    @property
    def mean(self) -> Recipe:
        """Zero components leave the mean."""
        nothing = Structure("the mean", self.pool.features.features[:1])
        return Recipe(nothing, View(log=self.options.log_target), "pcr", 0)

    def finalists(self, stop: int) -> dict[Recipe, Floats]:
        """Each method's best recipe on the blocks before `stop`, with its RMSE at every setting."""
        methods = METHODS if self.options.method == "auto" else [self.options.method]
        found = {}
        for method in methods:
            curves = {path: self._curve(path, stop) for path in self._paths(method)}
            path = min(curves, key=lambda path: _cost(path, curves[path]))
            setting = float(self._settings(path)[simplest_near_best(curves[path])])
            found[Recipe(path.structure, path.view, path.solver, setting)] = np.sqrt(curves[path])
        return found

    def member(self, recipe: Recipe, stop: int) -> Fixed:
        """The recipe fitted on the blocks before `stop`, reading the pool's columns."""
        moments = self._moments(self.blocks.before(stop), recipe.structure)
        return Fixed(
            columns=moments.columns,
            centre=moments.mean[:-1],
            factors=moments.factors,
            gains=SOLVERS[recipe.solver](moments.covariance, [recipe.setting])[0],
            level=float(moments.mean[-1]),
            log_target=recipe.view.log,
            knee=self.knee,
        )

    def _paths(self, method: str) -> list[Path]:
        current, *lagged = self.pool.structures
        most = {"static-pls": 0, "ridge": MOST_FOR_RIDGE}.get(method, np.inf)
        structures = [current, *(found for found in lagged if len(found.features) <= most)]
        view, solver = View(log=self.options.log_target), "ridge" if method == "ridge" else "pls"
        return [Path(structure, view, solver) for structure in structures]

    def _settings(self, path: Path) -> Floats:
        return settings_of(path, 0, self.options.max_components)

    def _curve(self, path: Path, stop: int) -> Floats:
        """The mean squared forward error at each setting. Errors are linear in the columns, so the sum of
        their squares is a quadratic form in a block's cross-products.
        """
        settings, columns = self._settings(path).tolist(), self._columns(path.structure)
        tested, squares, count = self.blocks.tested(stop), np.zeros(len(settings)), 0.0
        train = self.blocks.before(tested[0]).select(columns)
        for block in tested:
            test, moments = (
                self.blocks.products[block].select(columns),
                _moments_of(train, columns, self.knee),
            )
            gains = SOLVERS[path.solver](moments.covariance, settings) * moments.factors
            error = np.column_stack([-gains, np.ones(len(gains))])
            squares += ((error @ test.scatter) * error).sum(axis=1)
            # A block of a few samples would lose most of its error with its mean.
            if not self.offsets_corrected or test.weight < FEWEST_FOR_AN_OFFSET:
                squares += test.weight * (error @ (test.mean - train.mean)) ** 2
            train, count = train + test, count + test.weight
        return np.maximum(squares, 0) / count

    def _moments(self, products: CrossProducts, structure: Structure) -> Moments:
        columns = self._columns(structure)
        return _moments_of(products.select(columns), columns, self.knee)

    def _columns(self, structure: Structure) -> np.ndarray:
        return np.array([self._places[feature] for feature in structure.features], np.int64)

    @cached_property
    def _places(self) -> dict[Feature, int]:
        return {feature: place for place, feature in enumerate(self.pool.features.features)}


def _cost(path: Path, curve: Floats) -> float:
    """Near ties go to fewer features."""
    return float(curve.min() * NEAR_EQUAL ** np.log10(len(path.structure.features)))


def _moments_of(products: CrossProducts, columns: np.ndarray, knee: float) -> Moments:
    spread = np.sqrt(np.maximum(products.variance, 0))
    moves = spread > STILL * np.abs(products.mean)
    factors = np.divide(1, spread, out=np.zeros_like(spread), where=moves)
    factors[-1] = moves[-1]
    covariance = products.scatter / products.weight * np.outer(factors, factors)
    return Moments(columns, products.mean, factors[:-1], covariance, knee)
