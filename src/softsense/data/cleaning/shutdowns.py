"""Finding the condition under which a plant is down, and the ramps and start-ups around its shutdowns.

A false find leaves healthy rows without an estimate, and a miss only leaves `outside` to say it. So a tag at
zero is never enough: most of the plant has to stop with it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask
from softsense.data.cleaning.rules import Condition
from softsense.data.cleaning.screening import is_down
from softsense.data.cleaning.survey import Survey, stretches

# Shares of a tag's running level. A stopped flow reads a little off zero; the limit is below any likely
# turndown; and a change of grade seldom lowers a tag by a tenth.
STOPPED, LIMIT, SUNK = 0.1, 0.3, 0.9
# A meter whose zero is off may read up to this share when nothing flows. The shares above count from there.
FALSE_ZERO = 0.25
FEWEST_ROWS = 5
# Each candidate costs a look at every tag. A shutdown stops many, and any of the steadiest will do.
MOST_CANDIDATES = 20
# A rule may call this share of the running rows down, as when its transmitter drops out.
MOST_FALSE = 0.005
# A plant that stops more often than this may be going through the phases of a batch.
MOST_STOPS = 12
# An analyser on a stagnant line moves by less than this share of what it usually does.
QUIET = 0.25
# The shares of a run that its start-up and its ramp down may take. The rest shows what running is.
START_UP, RAMP_DOWN = 0.3, 0.1


@dataclass(frozen=True, eq=False)
class Contrast:
    """How the tags differ while the plant may be down. `away` and `still` are by row and tag.

    A tag is `changed` if it is mostly far from its running range, or dead: frozen or blank. It has `sunk`
    if it is dead or clearly lower, and is `off` if dead or at zero. Only tags that move while running count.
    """

    away: Mask
    still: Mask
    changed: Mask
    sunk: Mask
    off: Mask

    @classmethod
    def of(cls, values: Floats, down: Mask) -> Self:
        running = values[_settled(down)]
        moves = np.fmax.reduce(running, initial=-np.inf) > np.fmin.reduce(running, initial=np.inf)
        values, running = values[:, moves], running[:, moves]
        low, level, high = np.nanquantile(running, [0.025, 0.5, 0.975], axis=0).reshape(3, -1)
        # A quarter of the range beyond it is three standard deviations from the middle.
        away = (values < low - (high - low) / 4) | (values > high + (high - low) / 4)
        still = ~(np.abs(np.diff(values, axis=0, prepend=np.nan)) > 0)
        dead = (still[down].mean(axis=0) > 0.7) & (still[~down].mean(axis=0) < 0.3)
        far = away[down].mean(axis=0) > 0.5
        stopped, sunk = ((values[down] < share * level).mean(axis=0) > 0.5 for share in (STOPPED, SUNK))
        # What stands at zero while the plant runs, as a spare pump does, says nothing by starting.
        far &= (high > low) & (np.abs(level) > STOPPED * (high - low)) | sunk
        return cls(away, still & dead, far | dead, far & sunk | dead, far & stopped & (level > 0) | dead)


def find_shutdown(survey: Survey, preferred: list[str]) -> Condition | None:
    """The condition that marks the most of the shutdowns; on one of the `preferred` tags, if any will do."""
    signs = [sign for at, tag in enumerate(survey.tags) if (sign := _sign(tag, survey.values[:, at]))]
    signs.sort(key=lambda sign: (sign[1].tag not in preferred, sign[0]))
    scores = {rule: _score(survey, down_rows(survey, (rule,))) for _, rule in signs[:MOST_CANDIDATES]}
    sound = [rule for rule, score in scores.items() if score > 0]
    return max(sound, key=lambda rule: (rule.tag in preferred, scores[rule]), default=None)


def down_rows(survey: Survey, conditions: tuple[Condition, ...]) -> Mask:
    signs = {rule.tag: survey.values[:, survey.tags.index(rule.tag)] for rule in conditions}
    return is_down(pd.DataFrame(signs, index=survey.clock), conditions)


def transitions(survey: Survey, down: Mask) -> Mask:
    """The rows on either side of each shutdown, until the tags that it changed are in their running range."""
    found = np.zeros(len(down), np.bool_)
    if min(down.sum(), _settled(down).sum()) < FEWEST_ROWS:
        return found
    contrast = Contrast.of(survey.values, down)
    # Among many tags one is always out.
    astray = contrast.away[:, contrast.changed].sum(axis=1) > contrast.changed.sum() // 10
    for rows in stretches(astray & ~down & ~_settled(down)):
        found[rows] |= down[rows.stop : rows.stop + 1].any()
        if rows.start and down[rows.start - 1]:
            # The tags go on settling for a while after they are back in range.
            found[rows.start : rows.stop + (rows.stop - rows.start) // 2] = True
    return found & ~down


def _settled(down: Mask) -> Mask:
    """The rows that are well clear of any shutdown."""
    settled = np.zeros(len(down), np.bool_)
    for run in stretches(~down):
        size = run.stop - run.start
        start = run.start + int(START_UP * size) * (run.start > 0)
        settled[start : run.stop - int(RAMP_DOWN * size) * (run.stop < len(down))] = True
    return settled


def _sign(tag: str, values: Floats) -> tuple[float, Condition] | None:
    """For a tag with a running level, a floor near zero and little between: its flaws as a sign, and rule."""
    values = values[np.isfinite(values)]
    if len(values) < 4 * FEWEST_ROWS or (top := np.quantile(values, 0.9)) <= 0:
        return None
    level = np.median(values[values > LIMIT * top])
    low = values[values < LIMIT * level]
    if len(low) < FEWEST_ROWS or (zero := float(np.median(low))) > FALSE_ZERO * level:
        return None
    zero = zero if zero > STOPPED * level / 2 else 0
    values, level = values - zero, level - zero
    floor, running = values[values < STOPPED * level], values[values >= LIMIT * level]
    between = len(values) - len(floor) - len(running)
    if len(floor) < max(FEWEST_ROWS, between) or np.ptp(np.quantile(floor, [0.25, 0.75])) > STOPPED * level:
        return None
    lowest = np.quantile(running, 0.05)
    limit = float(f"{zero + min(LIMIT * level, lowest / 2):.2g}")
    # Temperatures are steady and have a floor too, but follow a stop late. So the floor counts for most.
    return float(1 - lowest / level + zero / (STOPPED * level)), Condition(tag=tag, side="<", limit=limit)


def _score(survey: Survey, down: Mask) -> int:
    """The rows called down, less a heavy price for the false ones; 0 if these are no shutdowns."""
    stops = stretches(down)
    if max((stop.stop - stop.start for stop in stops), default=0) < 3 or (~down).sum() < 4 * FEWEST_ROWS:
        return 0
    contrast = Contrast.of(survey.values, down)
    if not _convincing(survey, down, contrast):
        return 0
    agreeing = (contrast.away | contrast.still)[:, contrast.changed].sum(axis=1)
    confirmed = agreeing >= max(2, contrast.changed.sum() / 3)
    # Slow tags take time to follow a stop, but none is back to normal before its end.
    false = sum(
        int(confirmed[stop][::-1].argmax()) if confirmed[stop].mean() >= 0.25 else stop.stop - stop.start
        for stop in stops
    )
    return 0 if false > MOST_FALSE * (~down).sum() else int(down.sum()) - 5 * false


def _convincing(survey: Survey, down: Mask, contrast: Contrast) -> bool:
    """The more that the lab behaves as if the plant ran, the more the tags have to show."""
    tags = len(contrast.changed)
    changed, sunk, off = (int(found.sum()) for found in (contrast.changed, contrast.sunk, contrast.off))
    if changed < 2 or changed <= tags / 2:
        return False
    if off >= max(3, 2 * tags / 3):
        return True
    if sum(stop.stop - stop.start >= 3 for stop in stretches(down)) > MOST_STOPS and off < max(2, tags / 3):
        return False
    if survey.unsampled(down):
        return sunk > tags / 2 or (off >= 2 and sunk >= tags / 3)
    return off >= 2 and sunk > tags / 2 and _idle_target(survey, down)


def _idle_target(survey: Survey, down: Mask) -> bool:
    """Whether the results in these rows are no product's: too few to tell, nearly still, or far out."""
    inside = down[survey.places]
    results, usual = survey.results[inside], survey.results[~inside]
    if len(results) < FEWEST_ROWS or not len(usual):
        return bool(len(usual))
    low, high = np.quantile(usual, [0.025, 0.975])
    if np.mean((results < low) | (results > high)) > 0.5:
        return True
    stop = np.cumsum(~down)[survey.places[inside]]
    moves = results - pd.Series(results).groupby(stop).transform("median").to_numpy()
    return bool(np.median(np.abs(moves)) < QUIET * np.median(np.abs(usual - np.median(usual))))
