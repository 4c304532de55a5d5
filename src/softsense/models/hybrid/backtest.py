"""Each fitting run estimated as if it were new: by a fit without it, and from its earlier readings alone."""

from collections.abc import Iterator

import numpy as np

from softsense.arrays import Floats
from softsense.models.hybrid.interval import Misses, doubts
from softsense.models.hybrid.iteration import SD_PER_MAD, Iteration
from softsense.models.hybrid.model import HybridModel
from softsense.models.hybrid.runs import Run
from softsense.models.hybrid.tracking import READINGS_TO_START, Track, candidate_starts, follow, soundness

MOST_FOLDS = 5
# A fold starts from the whole fit, so near its own answer that two rounds reach it.
ROUNDS = 2
# Beyond the first two, a run is foretold from this many counts of readings.
LATER_COUNTS = 4


def unseen_misses(fit: Iteration, components: int, habits: bool) -> Iterator[Misses]:
    """A run is passed over if the other folds have none of its group, or too few readings for a fit."""
    folds = min(len(fit.runs), MOST_FOLDS)
    for fold in range(folds):
        rest = fit.only(np.arange(len(fit.runs)) % folds != fold)
        if rest.spare_readings < 2:
            continue
        rest.settle(min(components, rest.spare_readings // 2), ROUNDS)
        models = rest.models(habits)
        for run in fit.runs[fold::folds]:
            if run.group in models.by_group:
                misses = _misses(models.by_unit.get(run.unit, models.by_group[run.group]), run)
                if misses.readings:
                    yield misses


def _misses(model: HybridModel, run: Run) -> Misses:
    starts = candidate_starts(model.physics)
    by_start = run.readings[:, None] - model.paths(starts, run.values)[run.rows]

    def errors_of(track: Track) -> Floats:
        return np.asarray(run.readings - model.path(track, run.values)[run.rows])

    # Hindsight tells a wrong reading from a run that drifts, and only the first is excused.
    misfit = errors_of(follow(model.prior, starts, by_start, run.rows))
    known = np.isfinite(misfit)
    if not known.any():
        return Misses(np.zeros((0, 0)), np.zeros(0), 0)
    scatter = max(model.prior.noise_sd, SD_PER_MAD * float(np.median(np.abs(misfit[known]))))
    sound = known & (soundness(np.nan_to_num(misfit), scatter) > 0.5)

    later_counts = np.linspace(READINGS_TO_START, len(run.rows), LATER_COUNTS + 2)[:-1].astype(int)
    terms, errors = [], []
    for count in sorted({*range(READINGS_TO_START), *later_counts.tolist()}):
        track = follow(model.prior, starts, by_start[:count], run.rows[:count])
        missed = errors_of(track)
        # A reading counts from the row after it.
        scored = sound & np.isfinite(missed) & (run.rows > run.rows[:count].max(initial=0))
        terms.append(doubts(track, run.rows[scored]))
        errors.append(missed[scored])
    return Misses(np.vstack(terms), np.concatenate(errors), int(sound.sum()))
