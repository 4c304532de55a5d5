"""What a run's readings say about it: where its state started, and how it has drifted from the model."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats, Rows
from softsense.models.hybrid.physics import Physics

READINGS_TO_START = 2
CANDIDATE_STARTS = 401
# Wrong readings are taken to be this common, and to scatter this many times as widely as sound ones.
WRONG_SHARE = 0.03
WRONG_SCATTER = 10.0


@dataclass(frozen=True)
class Prior:
    """What the fitting runs lead one to expect of the next.

    Attributes:
        start, start_sd: The state that runs start in.
        noise_sd: The scatter of a sound reading.
        drift_sd: How fast a run leaves the model, in the target's units per row.
    """

    start: float
    start_sd: float
    noise_sd: float
    drift_sd: float


@dataclass(frozen=True, eq=False)
class Track:
    """`line` is the offset and slope by which the run departs from the model.

    `sound` counts the readings that fit, of which the newest was taken in `last_sound_row`.
    """

    start: float
    line: Floats = field(default_factory=lambda: np.zeros(2))
    line_covariance: Floats = field(default_factory=lambda: np.zeros((2, 2)))
    sound: int = 0
    last_sound_row: int = 0

    def drift(self, rows: Rows | int) -> Floats:
        return np.asarray(self.line[0] + self.line[1] * rows)

    def variance(self, rows: Rows) -> Floats:
        """How far the readings leave the estimate of these rows in doubt."""
        (offset, both), (_, slope) = self.line_covariance
        return np.asarray(offset + 2 * both * rows + slope * rows**2)


def candidate_starts(physics: Physics) -> Floats:
    return np.linspace(*physics.start_range, CANDIDATE_STARTS)


def soundness(errors: Floats, sd: Floats | float) -> Floats:
    """The probability that a reading with this error is not a wrong one."""
    sound, wrong = _log_likelihoods(errors, sd)
    return np.exp(sound - np.logaddexp(sound, wrong))


def follow(prior: Prior, starts: Floats, errors: Floats, rows: Rows) -> Track:
    """`errors` is (readings, starts): each reading less the model's estimate from each candidate start.

    Every candidate is weighed, because two readings that disagree leave two answers, and a local search
    could find the worse. The prior decides between them.
    """
    possible = np.isfinite(errors).all(axis=0)
    if not len(rows) or possible.sum() < 2:
        return Track(prior.start)
    starts, errors = starts[possible], errors[:, possible]
    spacing = float(np.median(np.abs(np.diff(errors[0]))))
    noise_sd = max(prior.noise_sd, spacing)
    sd = np.hypot(noise_sd, prior.drift_sd * rows)
    # If no start explains any early reading, they are of something else, and no drift may excuse them.
    if soundness(errors, sd[:, None])[: 2 * READINGS_TO_START].max() < 0.5:
        return Track(prior.start)

    # Student's t with four degrees of freedom, so that readings which agree can overrule the prior.
    unusual = (starts - prior.start) / max(prior.start_sd, starts[1] - starts[0])
    score = np.logaddexp(*_log_likelihoods(errors, sd[:, None])).sum(axis=0) - 2.5 * np.log1p(unusual**2 / 4)
    weights = np.exp(score - score.max())
    weights /= weights.sum()

    left = errors @ weights
    line = _drift_line(left, rows, soundness(left, sd), noise_sd, prior.drift_sd)
    if len(rows) > 2 * READINGS_TO_START:
        # Readings that leave the model together are not wrong: the run is unlike those that were fitted.
        wide = _drift_line(left, rows, soundness(left, 3 * sd), noise_sd, WRONG_SCATTER * prior.drift_sd)
        if wide.log_evidence + np.log(WRONG_SHARE) > line.log_evidence:
            line = wide
    elif len(rows) <= READINGS_TO_START:
        line = line._replace(coefficients=np.zeros(2), trust=soundness(left, sd))
    sound = rows[line.trust > 0.5]
    start = float(starts @ weights)
    return Track(start, line.coefficients, line.covariance, len(sound), int(sound.max(initial=0)))


class _Line(NamedTuple):
    coefficients: Floats
    covariance: Floats
    trust: Floats
    log_evidence: float


def _drift_line(errors: Floats, rows: Rows, trust: Floats, noise_sd: float, drift_sd: float) -> _Line:
    """A straight line through the errors, shrunk towards none and reweighted against wrong readings."""
    prior_sd = np.array([3 * noise_sd, drift_sd])
    basis = np.column_stack([np.ones(len(rows)), rows]) * prior_sd / noise_sd
    for _ in range(4):
        covariance = np.linalg.inv(np.eye(2) + (basis.T * trust) @ basis)
        line = covariance @ (basis.T @ (trust * errors / noise_sd))
        left = errors / noise_sd - basis @ line
        trust = soundness(left, 1.0)
    fit = np.logaddexp(*_log_likelihoods(left, 1.0)).sum()
    evidence = fit + (np.log(np.linalg.det(covariance)) - line @ line) / 2
    return _Line(line * prior_sd, covariance * np.outer(prior_sd, prior_sd), trust, float(evidence))


def _log_likelihoods(errors: Floats, sd: Floats | float) -> tuple[Floats, Floats]:
    """Of a sound reading, which is Gaussian, and of a wrong one, which is Cauchy."""
    squared = (errors / sd) ** 2
    sound = np.log((1 - WRONG_SHARE) / np.sqrt(2 * np.pi)) - squared / 2
    wrong = np.log(WRONG_SHARE / (np.pi * WRONG_SCATTER)) - np.log1p(squared / WRONG_SCATTER**2)
    return sound, wrong
