"""The runner's rules that go row by row. On one row, NumPy's calls would cost far more than the work."""

import numpy as np

from softsense.arrays import Floats, Ints, Mask
from softsense.jit import jit

# The columns of a blend's answers.
ESTIMATE, LOW, HIGH, T2, T2_LIMIT, SPE, SPE_LIMIT, SUSPECT, BIAS, REJECTED = range(10)
MOST_VARIANCE_GAINED = 4.0


@jit
def write_answers(
    values: Floats,
    estimate: Floats,
    half: Floats,
    distances: tuple[Floats, Floats],
    limits: tuple[float, float],
    outside: Mask,
    widen_outside: bool,
    never_negative: bool,
) -> bool:
    """Fill in the columns up to the suspect. Mark the rows `outside` the limits, and say if any is."""
    (t2, spe), (t2_limit, spe_limit) = distances, limits
    for row in range(len(values)):
        reach = half[row]
        outside[row] = t2[row] > t2_limit or spe[row] > spe_limit
        if outside[row] and widen_outside:
            # No forward error says how far off the model is out here; it is surely further than usual.
            reach *= np.sqrt(min(max(t2[row] / t2_limit, spe[row] / spe_limit), MOST_VARIANCE_GAINED))
        values[row, ESTIMATE] = estimate[row]
        values[row, LOW], values[row, HIGH] = estimate[row] - reach, estimate[row] + reach
        if never_negative and reach > estimate[row] >= 0:
            values[row, LOW] = 0.0
        values[row, T2], values[row, T2_LIMIT] = t2[row], t2_limit
        values[row, SPE], values[row, SPE_LIMIT] = spe[row], spe_limit
    return True in outside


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
