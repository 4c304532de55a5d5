"""Lab results that neither the process nor their neighbours explain."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from softsense.arrays import Floats, Mask
from softsense.models.design import Design
from softsense.models.search.moments import View
from softsense.models.search.recipes import Recipe
from softsense.models.search.structures import Structure
from softsense.models.search.table import Table
from softsense.models.search.trials import Path, path_errors, settings_of
from softsense.models.spread import robust_spread

FAR = 4.5
MOST_SHARE = 0.15
COMPONENTS = 12
# Of excursions: how seldom errors may pass for them, and how much larger than most of them a typing error is.
BY_CHANCE, UNLIKE = 0.01, 5


def find_outliers(design: Design, structures: list[Structure]) -> Mask:
    """A first fit with the wildest values reined in, then one with those that it doubts replaced."""
    y = design.samples.values
    middle, outliers = np.median(y), np.zeros(len(y), np.bool_)
    tamed = np.clip(y, middle - 3 * robust_spread(y - middle), middle + 3 * robust_spread(y - middle))
    for _ in range(2):
        fitted, forward = _rough_fit(
            replace(design, samples=replace(design.samples, values=tamed)), structures
        )
        errors = y - fitted
        # An upset or a drift moves the neighbours too; a bad result stands alone.
        alone = errors - _neighbours(errors)
        limit = max(
            FAR * robust_spread(alone),
            3 * min(robust_spread(forward), 2 * robust_spread(errors)),
            0.05 * np.std(tamed),
        )
        outliers = (np.abs(alone) > limit) & (np.abs(errors) > limit / 2)
        if not outliers.any() and np.array_equal(tamed, y):
            break
        tamed = np.where(outliers, y - alone, y)
    if outliers.mean() > MOST_SHARE or np.ptp(y[~outliers]) == 0:
        return np.zeros(len(y), np.bool_)
    return outliers & ~_excursions(design.X, fitted, np.abs(errors), outliers)


def _excursions(X: Floats, fitted: Floats, sizes: Floats, outliers: Mask) -> Mask:
    """A lab errs whatever the plant does. Outliers that crowd at one end of some feature are the plant's."""
    found = np.zeros(len(outliers), np.bool_)
    if not outliers.any():
        return found
    shares = []
    for column in (fitted, *X.T):
        rising, own = np.sort(column), column[outliers]
        shares.append((rising.searchsorted(own) + rising.searchsorted(own, "right")) / (2 * len(column)))
    scores = ndtri(shares)
    sums = scores.sum(axis=1) / np.sqrt(outliers.sum())
    best = int(np.abs(sums).argmax())
    if abs(sums[best]) > -ndtri(BY_CHANCE / (2 * len(sums))):
        alike = sizes[outliers] <= UNLIKE * np.quantile(sizes[outliers], 0.75)
        found[outliers] = alike & (np.sign(sums[best]) * scores[best] > 0.5)
    return found


def _rough_fit(design: Design, structures: list[Structure]) -> tuple[Floats, Floats]:
    recipe, errors = rough_recipe(table := Table(design), structures)
    return table.estimates(recipe.fit(table)), errors


def rough_recipe(table: Table, structures: list[Structure]) -> tuple[Recipe, Floats]:
    """A fair linear model, quickly found, with its forward errors."""
    paths = [Path(structure, View(), "pls") for structure in structures[::2] if not structure.sparse]
    paths.append(Path(structures[-1], View(), "stepwise"))
    errors = [own.errors for own in path_errors(table, paths, COMPONENTS)]
    sizes = [np.abs(own).mean(axis=0) for own in errors]
    best = int(np.argmin([size.min() for size in sizes]))
    path, at = paths[best], int(sizes[best].argmin())
    recipe = Recipe(path.structure, path.view, path.solver, settings_of(path, len(table.y), COMPONENTS)[at])
    return recipe, errors[best][:, at]


def _neighbours(errors: Floats) -> Floats:
    """The median of the three on each side."""
    return np.asarray(
        np.median(np.delete(sliding_window_view(np.pad(errors, 3, "reflect"), 7), 3, axis=1), axis=1)
    )
