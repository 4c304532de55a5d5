"""Why a row has its status. A model gives the reason, and the status follows from it."""

from typing import NamedTuple

import numpy as np

from softsense.arrays import Ints, Mask
from softsense.data.spans import format_span
from softsense.features import kernel
from softsense.features.definition import FeatureSet

NONE = -1


class Reason(NamedTuple):
    status: str
    text: str
    with_tag: str = ""


# From best to worst, so that the worse of two is their maximum.
REASONS = (
    Reason("ok", ""),
    Reason("degraded", "too few readings confirm the state"),
    Reason("degraded", "no recent lab result"),
    Reason("degraded", "", "{tag} was missing or rejected, and an earlier value stands in"),
    Reason("degraded", "", "{tag} was missing or frozen, and is rebuilt from the other inputs"),
    Reason("outside", "most readings disagree with the model"),
    Reason("outside", "the last lab result is far from all that the fit saw"),
    Reason("outside", "several tags jumped far out together, as at a trip"),
    Reason("outside", "the inputs are unlike the fitting data", "{tag} is unlike the fitting data"),
    Reason("outside", "", "{tag} names a grade that is new, and has had too few lab results"),
    Reason("outside", "the rows are further apart than the {step} of the fit"),
    Reason("warmup", "too few readings in this run"),
    Reason("warmup", "the run is younger than the lags and filters"),
    Reason("bad", "the model gives no number"),
    Reason(
        "bad", "every input is missing or frozen", "{tag} was missing or frozen, and nothing can stand in"
    ),
    Reason("bad", "the plant is down"),
)
(
    SOUND,
    UNCONFIRMED,
    STALE_LAB,
    BRIDGED,
    REBUILT,
    CONTRADICTED,
    STRANGE_LAB,
    UPSET,
    UNUSUAL,
    NEW_GRADE,
    COARSE,
    FEW_READINGS,
    YOUNG_RUN,
    NO_NUMBER,
    MISSING,
    DOWN,
) = range(len(REASONS))

_OF_FLAGS = {kernel.UPSET: UPSET, kernel.COARSE: COARSE, kernel.WARMUP: YOUNG_RUN, kernel.DOWN: DOWN}
_BY_FLAGS = np.array(
    [
        max((reason for flag, reason in _OF_FLAGS.items() if flags & flag), default=SOUND)
        for flags in range(kernel.ALL_FLAGS + 1)
    ]
)


def input_reasons(flags: Ints) -> tuple[Ints, Ints]:
    """By row, the reason that holds whatever the model is, and the tag that it names: none."""
    return _BY_FLAGS[flags], np.full(len(flags), NONE)


def worsen(
    reasons: Ints, named: Ints, rows: Mask | np.bool_, reason: int, features: Ints | int = NONE
) -> None:
    """Give these rows the reason, unless they have a worse one. `features` is the one to name, by row."""
    worse = rows & (reasons < reason)
    reasons[worse] = reason
    np.copyto(named, features, where=worse)


def in_words(reason: int, feature: int, features: FeatureSet) -> str:
    _, text, with_tag = REASONS[reason]
    if reason == COARSE:
        return text.format(step=format_span(features.step))
    if reason == DOWN:
        # A dead meter looks the same, and the rule says where to look.
        return f"{text}, by the rule {' or '.join(map(str, features.shutdown))}"
    if not with_tag or feature < 0:
        return text
    # A grade's indicator is no tag to the user.
    of_grade = features.grades and feature in features.grade_columns
    return with_tag.format(tag=features.features[features.grade_columns[-1] if of_grade else feature].tag)
