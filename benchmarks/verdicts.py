"""How often `fit` calls a generated plant's sensor useful. Exits with 1 on a miss.

    python benchmarks/verdicts.py [PLANTS [FIRST_SEED [METHOD]]]

At most 5% of each kind of useless plant may be called useful, and at least 90% of the useful ones must be.
"""

import sys
from collections import Counter

import joblib

import softsense
from speed_cases.verdict_plants import KINDS, plant

MOST_FALSE, LEAST_TRUE = 0.05, 0.9


def verdict(kind: str, seed: int, method: str) -> str:
    table, delay = plant(kind, seed)
    return str(softsense.fit(table, "y", lab_delay=delay, method=method).verdict)


def main(plants: int = 100, first_seed: int = 10_000, method: str = "auto") -> int:
    missed = False
    for kind in KINDS:
        seeds = range(first_seed, first_seed + plants)
        counts = Counter(joblib.Parallel(-1)(joblib.delayed(verdict)(kind, seed, method) for seed in seeds))
        share = counts["useful"] / plants
        holds = share >= LEAST_TRUE if kind == "useful tags" else share <= MOST_FALSE
        missed |= not holds
        listed = ", ".join(f"{counts[name]} {name}" for name in ("useful", "unproven", "useless"))
        print(f"{kind:<28}{listed}: {'ok' if holds else 'MISSED'}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*(int(given) if given.isdigit() else given for given in sys.argv[1:])))
