"""What a fit produces, as data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from softsense.arrays import Floats, Ints
from softsense.models.sensor.blend.edge import Edge, Fence, Retreat
from softsense.models.sensor.blend.feedback import Bias, Check, Interval, PastLabs
from softsense.models.sensor.blend.grading import Grading
from softsense.models.sensor.blend.members import Fixed
from softsense.models.sensor.blend.mixture import Mixture
from softsense.models.sensor.blend.monitor import Monitor
from softsense.models.sensor.blend.width import Width

# A result this many half-widths off, about eight standard deviations, is doubted.
IMPLAUSIBLE = 4
# So many standard deviations beyond all fitted results, a result is a code or a unit as likely as a shift.
UNHEARD_OF = 20
# An estimate is degraded once its interval would have to be wider by more than this.
NOTABLY_WIDER = 1.25
# Rows at which a bent member is tried. They only have to give the size of its bends.
PROBES = 8


@dataclass(frozen=True, eq=False)
class Correction:
    """A model's bias update, and the interval of its forward errors with that update."""

    bias: Bias
    interval: Interval
    width: Width | None = None

    def check(self) -> Check:
        return Check(IMPLAUSIBLE * self.interval.calibrated)


@dataclass(frozen=True, eq=False)
class LabTiming:
    """In ticks. Results count as stale once the newest sample is `stale_after` old.

    `fitted_times` and `fitted_values` are the samples that the model has already learnt from.
    """

    stale_after: int
    horizon: int
    reach: int
    window: int
    past_values: int
    log_past_values: bool
    fitted_times: Ints
    fitted_values: Floats

    def was_fitted(self, sampled: int, value: float) -> bool:
        first, last = self.fitted_times.searchsorted((sampled, sampled + 1))
        return any(abs(fitted - value) <= 1e-9 * abs(value) for fitted in self.fitted_values[first:last])

    def past_labs(self) -> PastLabs:
        return PastLabs(self.past_values, self.log_past_values)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The weighted mean of `members`. They read the features, and after those any past lab values.

    `linear` is the best single fixed model on the features alone. It stands in for members that lack fresh
    lab values, and is what can be exported. `unaided_half` is its interval without any lab results.
    `spread` is the standard deviation of the target. `hold_variances` is each feature's mean squared error
    while it is bridged, where the fit measured that. A `mixture` takes the place of the weights and the bias
    update in service. No estimate is below the `floor`. A short equation has a `fence` in place of that and
    the `edge`. The features whose gains are `bounded` rebuild no others, which would change those gains.
    """

    members: list[Fixed]
    weights: list[float]
    correction: Correction
    linear: Fixed
    linear_correction: Correction
    unaided_half: float
    spread: float
    monitor: Monitor
    timing: LabTiming | None = None
    hold_variances: Floats | None = None
    edge: Edge | None = None
    retreat: Retreat | None = None
    mixture: Mixture | None = None
    floor: float | None = None
    fence: Fence | None = None
    grading: Grading | None = None
    bounded: list[int] | None = None

    @cached_property
    def diagnostics(self) -> tuple[str, ...]:
        feedback = ("bias", "labs_rejected") if self.timing else ()
        return ("t2", "t2_limit", "spe", "spe_limit", "suspect", *feedback)

    @cached_property
    def slopes(self) -> Floats:
        """The target's change for a unit of each feature, at the centre, while the lab values stay put."""
        features = len(self.monitor.centre)
        width = features + (self.timing.past_values if self.timing else 0)
        return np.asarray(np.dot(self.weights, [member.slopes(width) for member in self.members])[:features])

    @cached_property
    def steady_members(self) -> list[int]:
        """The places of those that no lab result affects."""
        features = len(self.monitor.centre)
        return [
            at
            for at, member in enumerate(self.members)
            if self.timing is None or not (member.learns or member.columns.max() >= features)
        ]

    @cached_property
    def labs_matter(self) -> bool:
        return self.unaided_half > NOTABLY_WIDER * self.correction.interval.calibrated

    def is_unheard_of(self, result: float) -> bool:
        low, high = self._fitted_range
        return max(low - result, result - high) > UNHEARD_OF * self.spread > 0

    @cached_property
    def _fitted_range(self) -> tuple[float, float]:
        values = self.timing.fitted_values if self.timing else ()
        return (float(min(values)), float(max(values))) if len(values) else (-np.inf, np.inf)

    @cached_property
    def notable_variance(self) -> float:
        """Adding this to the variance of the error makes the interval notably wider."""
        return (NOTABLY_WIDER**2 - 1) * (self.correction.interval.calibrated / 1.96) ** 2

    @cached_property
    def bend_costs(self) -> Floats:
        """By feature, the variance that it gives the estimate beyond what the `slopes` account for."""
        monitor, moved = self.monitor, np.zeros((PROBES, len(self.slopes)))
        scores = np.random.default_rng(0).normal(size=(PROBES, len(monitor.variances)))
        probes = monitor.centre + (scores * np.sqrt(monitor.variances)) @ monitor.loadings.T * monitor.spreads
        for member, weight in zip(self.members, self.weights, strict=True):
            for column, change in member.bends(probes) if weight else ():
                moved[:, column] += weight * change
        return np.asarray((moved**2).mean(axis=0))

    @cached_property
    def stakes(self) -> Floats:
        """By feature, the variance that it gives the estimate on its own."""
        return (self.slopes * self.monitor.spreads) ** 2 + self.bend_costs

    @cached_property
    def hold_costs(self) -> Floats:
        """By feature, the variance that bridging it adds to the error."""
        # Where it was not measured, the held value is taken to be unrelated to the true one.
        if self.hold_variances is None:
            return 2 * self.stakes
        return np.asarray(np.nan_to_num(self.hold_variances * self.monitor.factors**2, nan=2) * self.stakes)

    def costliest(self, costs: Floats) -> Ints:
        """By row of costs for each feature, a feature of the tag that has most."""
        owners = self.monitor.owners
        return np.asarray(owners.argmax(axis=0)[(costs @ owners).argmax(axis=1)])

    def steady(self) -> Self:
        used = [at for at, weight in enumerate(self.weights) if weight]
        members, weights = [self.members[at] for at in used], [self.weights[at] for at in used]
        return replace(
            self, members=members, weights=weights, edge=None, retreat=None, mixture=None, floor=None
        )

    def linear_only(self) -> Self:
        timing = self.timing and replace(self.timing, past_values=0)
        return replace(
            self.steady(),
            members=[self.linear],
            weights=[1.0],
            correction=self.linear_correction,
            timing=timing,
        )
