"""How a sensor's estimate answers a lasting step in each tag."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats, Ints
from softsense.data.spans import in_ticks, length
from softsense.features.definition import FeatureSet
from softsense.models.sensor.blend.members import Graded
from softsense.models.sensor.blend.model import Blend

BEGUN, RISEN = 0.1, 0.63
# A response that ends below this share of its peak is a reaction to change, and its gain says little.
LASTING = 0.25
SETTLING_CONSTANTS, CURVE_POINTS = 5, 200


@dataclass(frozen=True, eq=False)
class Response:
    """The change in the estimate at `times`, in ticks, after `tag` rose by one unit. It ends at `gain`."""

    tag: str
    gain: float
    times: Ints
    curve: Floats

    @property
    def peak(self) -> float:
        return max(float(np.abs(self.curve).max()), abs(self.gain))

    @property
    def lasts(self) -> bool:
        return abs(self.gain) >= LASTING * self.peak

    @property
    def delay(self) -> int:
        return int(self.times[np.argmax(np.abs(self.curve) >= BEGUN * self.peak)])

    @property
    def rise(self) -> int:
        """When 63% of the gain is first reached, counted from the step."""
        return int(self.times[np.argmax(self.curve * np.sign(self.gain) >= RISEN * abs(self.gain))])


class _Term(NamedTuple):
    """In ticks. A total builds up along a `ramp`, which lasts to a batch's usual age."""

    gain: float
    lag: int
    constant: int
    ramp: int


def responses(features: FeatureSet, model: Blend) -> list[Response]:
    """For each tag that moves the estimate. The others are spares."""
    slopes, step = _explained(model).slopes, length(features.step)
    ages = [
        mean for one, mean in zip(features.features, model.monitor.centre, strict=True) if one.kind == "age"
    ]
    terms: dict[str, list[_Term]] = {}
    of_grades = set(features.grade_columns)
    for at, (feature, slope) in enumerate(zip(features.features, slopes, strict=True)):
        if slope and feature.kind != "age" and at not in of_grades:
            lag, constant = (in_ticks(span, features.step) for span in (feature.lag, feature.filter))
            rows = float(ages[0]) if feature.kind == "total" else 1.0
            term = _Term(slope * rows, lag, constant, round(rows * step) if feature.kind == "total" else 0)
            terms.setdefault(feature.tag, []).append(term)
    return [_response(tag, own, step) for tag, own in terms.items()]


def caveats(features: FeatureSet, model: Blend) -> list[str]:
    """How far the responses fall short of describing this model."""
    explained = _explained(model)
    members = [member for member, weight in zip(explained.members, explained.weights, strict=True) if weight]
    applies = {
        "The sensor also reads past lab values, which carry part of each tag's effect. These are therefore "
        "the gains of its best model without them, which stands in when lab results stop.": (
            _reads_past_labs(model)
        ),
        "The sensor is nonlinear. These are the gains of its linear part; at any one operating point the "
        "gains differ.": any(member.bent_by for member in members),
        "Each grade has gains of its own. These are the shared ones, from which they depart.": any(
            isinstance(member, Graded) for member in members
        ),
        "A tag's total in a batch counts as at the samples' mean age, for a rise at the batch's start.": (
            features.batches
        ),
        "A logarithm of the target is fitted, so these gains hold at its usual level and grow with it.": any(
            member.log_target for member in members
        ),
        "The sensor learns from new lab results, so its gains will move on from these.": (
            model.timing is not None and (explained.mixture is not None or any(one.learns for one in members))
        ),
    }
    return [sentence for sentence, true in applies.items() if true]


def _explained(model: Blend) -> Blend:
    """With past lab values held still, a tag's slopes are only what it adds to them, often little."""
    return model.linear_only() if _reads_past_labs(model) else model


def _reads_past_labs(model: Blend) -> bool:
    return any((member.columns >= len(model.monitor.centre)).any() for member in model.members)


def _response(tag: str, terms: list[_Term], step: int) -> Response:
    end = max(term.lag + SETTLING_CONSTANTS * term.constant + term.ramp for term in terms)
    rows = np.linspace(0, end // step + 1, CURVE_POINTS).round().astype(np.int64)
    times = np.union1d(rows * step, [term.lag for term in terms])
    curve = np.zeros(len(times))
    for gain, lag, constant, ramp in terms:
        # A filter takes its first stride on the very row of the step.
        elapsed = np.where(times >= lag, times - lag + step, 0)
        curve += gain * (
            -np.expm1(-elapsed / constant) if constant else np.minimum(elapsed / max(ramp, 1), 1)
        )
    return Response(tag, float(sum(term.gain for term in terms)), times, curve)
