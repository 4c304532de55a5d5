"""The compiled column against SciPy's BDF: 20 hours of the history experiment, for accuracy and speed.

Both run the same compiled equations, controllers and loop runner. Only the integrator differs.
"""

import sys
import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from softsense.sim import Column
from softsense.sim.column.trials import history_run
from speed_cases.reference_column import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE, ReferenceColumn

HOURS = 20
SEED = 1000
FAST_REPEATS = 9  # one run is too short to time reliably
LARGEST_DIFFERENCE = 1e-6
LEAST_SPEEDUP = 100


def timed_run(column: Column) -> tuple[pd.DataFrame, float]:
    """The product compositions, and the processor time that they took after compilation."""
    history_run(np.random.default_rng(SEED), hours=0.05, column=column)
    start = time.process_time()
    run = history_run(np.random.default_rng(SEED), hours=HOURS, column=column)
    return run[["top", "bottom"]], time.process_time() - start


def main() -> int:
    runs, seconds = zip(*(timed_run(Column()) for _ in range(FAST_REPEATS)), strict=True)
    fast, fast_s = runs[0], np.median(seconds)
    print(f"Fixed step: {fast_s:.2f} s for {HOURS} simulated hours", flush=True)
    with threadpool_limits(1):  # idle BLAS threads would be charged to the reference
        exact, exact_s = timed_run(ReferenceColumn())
    print(f"SciPy BDF (rtol {RELATIVE_TOLERANCE:g}, atol {ABSOLUTE_TOLERANCE:g}): {exact_s:.1f} s")

    difference, speedup = np.abs((fast - exact).to_numpy()).max(), exact_s / fast_s
    print(f"Largest difference in product composition: {difference:.1e} (limit {LARGEST_DIFFERENCE:g})")
    print(f"Speed ratio: {speedup:.0f} (at least {LEAST_SPEEDUP})")
    return 0 if difference < LARGEST_DIFFERENCE and speedup >= LEAST_SPEEDUP else 1


if __name__ == "__main__":
    sys.exit(main())
