"""The runner's rules that go row by row. On one row, NumPy's calls would cost far more than the work."""

import numpy as np

from softsense.arrays import Floats, Ints, Mask
from softsense.jit import jit

# The columns of a blend's answers.
ESTIMATE, LOW, HIGH, T2, T2_LIMIT, SPE, SPE_LIMIT, SUSPECT, BIAS, REJECTED = range(10)
# The columns of its doubts: the larger of T2 and SPE over its limit; the variance lost with missing inputs;
# what reining in the inputs took off the estimate, which may have been real; and the share of the retreat.
DISTANCE, LOST, WITHHELD, RETREAT, DOUBTS = range(5)
MOST_VARIANCE_GAINED = 4.0


@jit
def write_distances(
    answers: Floats, distances: Floats, t2: Floats, t2_limit: float, spe: Floats, spe_limit: float
) -> bool:
    """Whether any row is outside a limit."""
    outside = False
    for row in range(len(answers)):
        answers[row, T2], answers[row, T2_LIMIT] = t2[row], t2_limit
        answers[row, SPE], answers[row, SPE_LIMIT] = spe[row], spe_limit
        distances[row] = max(t2[row] / t2_limit, spe[row] / spe_limit)
        outside |= distances[row] > 1
    return outside


@jit
def write_interval(
    answers: Floats, estimate: Floats, half: Floats, doubts: Floats, widen: bool, never_negative: bool
) -> None:
    """`widen` is for a model without a `Width`, which would have seen to the distance."""
    for row in range(len(answers)):
        reach = np.sqrt(half[row] ** 2 + 1.96**2 * doubts[row, LOST])
        if widen and doubts[row, DISTANCE] > 1:
            # No forward error says how far off the model is out here; it is surely further than usual.
            reach *= np.sqrt(min(doubts[row, DISTANCE], MOST_VARIANCE_GAINED))
        answers[row, ESTIMATE] = estimate[row]
        answers[row, LOW], answers[row, HIGH] = estimate[row] - reach, estimate[row] + reach
        if never_negative and reach > estimate[row] >= 0:
            answers[row, LOW] = 0.0


@jit
def mark_fresh(
    fresh: Mask, clock: Ints, starts_run: Mask, run_start: int, until: int, latest_start: int
) -> int:
    """Mark the rows up to `until` in runs that began by `latest_start`. Returns when the last row's began."""
    for row in range(len(clock)):
        if starts_run[row]:
            run_start = max(run_start, clock[row])
        fresh[row] = clock[row] <= until and run_start <= latest_start
    return run_start
