"""Telling that a column gets its information at certain rows, however it is stamped or filled in between."""

from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats, Rows

# A column in step is new at half of the rows at least, and far less often between them.
LEAST_SHARED, MOST_BETWEEN = 0.5, 1 / 3
# Two stamps of one sample differ by a few rows, or by a small share of the time between samples.
NEAR_ROWS, NEAR_SHARE = 5, 0.05
# Many tags are tried, so a match must be this many standard deviations beyond chance.
BEYOND_CHANCE = 4
FEWEST_KNOTS, MOST_KNOTS = 16, 1000
# Most tags are further off the curve than this, and are spared a search for shifted knots.
WORTH_SHIFTING = 0.9


class Step(NamedTuple):
    """`exact`: in the very rows, give or take one. `near`: close enough to be stamps of the same samples."""

    exact: bool
    near: bool


def find_step(news: Rows, rows: Rows) -> Step | None:
    """Whether a column's new values keep step with these rows, at some offset and with some jitter."""
    span = int(rows[-1] - rows[0] + 1)
    between = span - len(rows)
    if between < len(rows) / 2 or not len(news):
        return None
    # A reader may put a sample between two rows into either.
    shared = max(int(np.isin(rows + offset, news).sum()) for offset in (-1, 0, 1))
    if _gathered(shared, len(rows), len(news), len(rows), span):
        return Step(exact=True, near=True)
    spacing = float(np.median(np.diff(rows)))
    offsets = _offsets(news, rows)
    centre = int(np.median(offsets[np.abs(offsets) <= spacing / 2].tolist() or [0]))
    apart, off_centre = np.abs(offsets), np.abs(_offsets(news - centre, rows))
    for jitter in np.unique(np.array([0, spacing / 16, spacing / 8, spacing / 4], int)).tolist():
        covered = int(np.minimum(np.diff(rows), 2 * jitter + 1).sum()) + 1
        shared, chance = int((off_centre <= jitter).sum()), covered / span
        excess = shared - len(news) * chance
        if _gathered(shared, len(rows), len(news), covered, span) and excess >= BEYOND_CHANCE * np.sqrt(
            len(news) * chance * (1 - chance)
        ):
            close = min(max(NEAR_ROWS, NEAR_SHARE * spacing), spacing / 3)
            return Step(exact=False, near=bool(np.mean(apart <= close) >= 0.8))
    return None


def off_the_curve(values: Floats, rows: Rows) -> float:
    """How far the values midway between these rows are from a smooth curve through those at or near them.

    It is a share of how far those are from such a curve through the midpoints. To a measured tag, rough or
    smooth, they are rows like any other, so that is about 1. For an interpolation it is near 0.
    """
    rows = rows[-MOST_KNOTS:]
    share, chance = _off(values, rows)
    if share < WORTH_SHIFTING:
        for shift in set((np.median(np.diff(rows)) * np.array([-2, -1, 1, 2]) / 12).round().astype(int)):
            share, chance = min((share, chance), _off(values, rows + shift))
    return share if share < chance else 1.0


def _off(values: Floats, knots: Rows) -> tuple[float, float]:
    """The share for just these knots, and the least that chance would give."""
    knots = knots[(knots >= 0) & (knots < len(values))]
    knots = knots[np.isfinite(values[knots])]
    middles = ((knots[1:] + knots[:-1]) // 2)[np.diff(knots) > 1]
    middles = middles[np.isfinite(values[middles])]
    if len(middles) < max(len(knots) / 2, FEWEST_KNOTS):
        return 1, 0
    move, two_moves = (np.abs(values[knots[by:]] - values[knots[:-by]]).mean() for by in (1, 2))
    own, other = _misses(values, knots, middles), _misses(values, middles, knots)
    most = np.quantile(np.concatenate([own, other]), 0.9)  # A few spikes must not decide.
    own, other = own.clip(max=most), other.clip(max=most)
    # A daily swing may be sampled at its turns. And what is on both curves is just smooth.
    if two_moves <= move / 2 or other.mean() <= move / 20:
        return 1, 0
    telling = (other > other.mean() / 4).sum()
    return float(own.mean() / other.mean()), float(np.exp(-BEYOND_CHANCE / np.sqrt(telling)))


def _gathered(shared: int, rows: int, news: int, covered: int, span: int) -> bool:
    """`shared` of the `news` are at the `rows`, whose surroundings have `covered` so much of the `span`."""
    return shared >= LEAST_SHARED * rows and (news - shared) * covered <= MOST_BETWEEN * shared * (
        span - covered
    )


def _offsets(news: Rows, rows: Rows) -> Rows:
    """From the nearest of the rows."""
    return np.asarray(news - rows[((rows[1:] + rows[:-1]) / 2).searchsorted(news)])


def _misses(values: Floats, knots: Rows, rows: Rows) -> Floats:
    """From straight lines between the knots, bowed as the bends at their ends suggest, as splines are."""
    rows = rows[(rows > knots[1]) & (rows < knots[-2])]
    left = knots.searchsorted(rows) - 1
    bends = np.diff(np.diff(values[knots]) / np.diff(knots)) / (knots[2:] - knots[:-2])
    bow = (rows - knots[left]) * (knots[left + 1] - rows) * (bends[left - 1] + bends[left])
    misses = values[rows] - np.interp(rows, knots, values[knots])
    return np.asarray(np.abs(misses - bow * np.clip(bow @ misses / (bow @ bow or 1), -1, 0)))
