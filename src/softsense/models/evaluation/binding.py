"""Whether a bound on a gain held the fit back."""

from dataclasses import replace

from softsense.features.definition import FeatureSet
from softsense.models.search.bounds import Bound
from softsense.models.sensor.about import GainCheck
from softsense.models.sensor.blend.model import Blend

# Of the target's standard deviation, for one of the tag. A bound is written to six digits.
AT_THE_END = 1e-4
# A smaller change in the error is the solver's rounding.
LEAST_COST = 1e-6


def with_binding(checks: tuple[GainCheck, ...], features: FeatureSet, model: Blend) -> tuple[GainCheck, ...]:
    spreads = {one.tag: spread for one, spread in zip(features.features, model.monitor.spreads, strict=True)}

    def binds(check: GainCheck) -> bool:
        # A tag may have been left out because of its bound, or for being of no use.
        if not check.gain:
            return abs(check.cost) > LEAST_COST
        _, low, high = Bound.parse(check.bound)
        room = min(check.gain - low, high - check.gain)
        return bool(room * spreads[check.tag] <= AT_THE_END * model.spread)

    return tuple(replace(check, binds=binds(check)) if check.bound else check for check in checks)
