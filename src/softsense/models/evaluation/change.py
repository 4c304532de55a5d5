"""When the relation between the tags and the lab last changed."""

from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats
from softsense.models.evaluation.chance import independent

SHORTEST_SPAN = 6
# Twice the log-likelihood that a change must gain. Luck passes the first in about one search of twenty.
LIKELY, CERTAIN = 13.0, 25.0
TINY = 1e-9


class Change(NamedTuple):
    """From the sample at this `place` on. That is 0 if nothing has changed."""

    place: int = 0
    certain: bool = False


def last_change(terms: Floats, lab: Floats) -> Change:
    """From where one regression of `lab` on `terms` holds to the end."""
    found = Change()
    while len(lab) - found.place >= 2 * max(SHORTEST_SPAN, terms.shape[1] + 2):
        place, evidence = _best_step(terms[found.place :], lab[found.place :])
        if evidence < LIKELY:
            break
        found = Change(found.place + place, evidence >= CERTAIN)
    return found


def _best_step(terms: Floats, lab: Floats) -> tuple[int, float]:
    """In the level or in one gain. A test of all at once would need several times the samples."""
    columns = np.column_stack([np.ones(len(lab)), (terms - terms.mean(axis=0)) / (terms.std(axis=0) + TINY)])
    inverse = np.linalg.pinv(columns.T @ columns)
    rest = lab - columns @ (inverse @ (columns.T @ lab))
    # By sample and column: that column from the sample on, against the errors and against each column.
    along = np.cumsum((columns * rest[:, None])[::-1], axis=0)[::-1]
    across = np.cumsum((columns[:, :, None] * columns[:, None, :])[::-1], axis=0)[::-1]
    own = across.diagonal(axis1=1, axis2=2) - np.vecdot(across @ inverse, across)
    gains = (along**2 / np.maximum(own, TINY))[SHORTEST_SPAN : len(lab) - SHORTEST_SPAN + 1]
    at, column = np.unravel_index(gains.argmax(), gains.shape)
    place = int(at) + SHORTEST_SPAN
    wider = np.column_stack([columns, columns[:, column] * (np.arange(len(lab)) >= place)])
    left = lab - wider @ np.linalg.lstsq(wider, lab)[0]
    worth = independent(left) * (1 - wider.shape[1] / len(lab))
    return place, float(worth * np.log((rest @ rest + TINY) / (left @ left + TINY)))
