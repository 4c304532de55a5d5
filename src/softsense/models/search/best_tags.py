"""The best few tags: which thermometers are worth having."""

import numpy as np

from softsense.features.definition import Feature
from softsense.models.search.moments import Totals, View
from softsense.models.search.table import Table

PENALTY = 1e-4


def best_tags(table: Table, features: tuple[Feature, ...], count: int, view: View) -> list[str]:
    """Add the tag that most lowers the forward error until there are enough, then swap while that helps."""
    tags = list(dict.fromkeys(feature.tag for feature in features))
    columns = {
        tag: table.columns(tuple(feature for feature in features if feature.tag == tag)) for tag in tags
    }
    everything = np.sort(table.read_by(features))
    folds = []
    for train, test in table.folds:
        totals = Totals(table, everything, view.carry)
        totals.add(train)
        folds.append((totals, table.inputs(test), table.y[test]))

    def error(chosen: list[str]) -> float:
        total, own = 0.0, np.concatenate([*(columns[tag] for tag in chosen), table.indicators])
        for totals, inputs, actual in folds:
            moments = totals.moments(own, view)
            gains = moments.gains("ridge", [PENALTY + (len(own) / len(table.y)) ** 2])
            total += float(np.sum((actual - moments.estimates(inputs, gains, view.log)[:, 0]) ** 2))
        return total

    def with_best_other(kept: list[str]) -> list[str]:
        return min(([*kept, tag] for tag in tags if tag not in kept), key=error)

    chosen: list[str] = []
    while len(chosen) < min(count, len(tags)):
        chosen = with_best_other(chosen)
    for _ in range(2 * len(chosen)):
        chosen = with_best_other(chosen[1:])
    return [tag for tag in tags if tag in chosen]
