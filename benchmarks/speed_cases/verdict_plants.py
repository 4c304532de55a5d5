"""Plants whose tags are known to be useful or useless, each with its own size, speed, noise and lab."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

KINDS = ("useless tags", "useless tags, drifting lab", "sister lab columns", "useful tags")


def plant(kind: str, seed: int) -> tuple[pd.DataFrame, int | None]:
    """The table, with the target `y`, and the lab's delay in rows. Half of the plants have none."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    samples, every, count = random.integers(60, 160), random.integers(3, 9), random.integers(3, 7)
    rows = samples * every

    def wandering(constant: float) -> np.ndarray:
        pole = np.exp(-1 / constant)
        values = lfilter([1], [1, -pole], random.normal(size=rows + 1000))[1000:]
        return (values - values.mean()) / values.std()

    # From tags that change between any two samples, to tags that only drift.
    slowest = 10 if kind == "useful tags" else 100
    constants = every * np.exp(random.uniform(np.log(0.3), np.log(slowest), count))
    times = pd.date_range("2025-01-01", periods=rows, freq="10min")
    table = pd.DataFrame({f"x{at}": wandering(constant) for at, constant in enumerate(constants)}, times)
    drift = wandering(every * random.uniform(10, 100))
    y = random.normal(size=rows)
    if kind == "useful tags":
        parts = (
            random.choice([-1, 1])
            * table[tag].ewm(span=random.uniform(1, 8)).mean().shift(random.integers(4))
            for tag in table.columns[: random.integers(1, 4)]
        )
        effect = sum(parts).to_numpy()
        y = effect / np.nanstd(effect) + random.uniform(0.1, 0.4) * y + random.uniform(0, 0.2) * drift
    elif kind != "useless tags":
        y += random.uniform(0.5, 4) * drift
    sampled = np.arange(rows) % every == 0
    if kind == "sister lab columns":
        for name in ("s0", "s1")[: random.integers(1, 3)]:
            sister = pd.Series(y + random.normal(0, 0.2, rows), times).where(
                sampled & (random.random(rows) < 0.95)
            )
            table[name] = (sister, sister.ffill(), sister.interpolate())[random.integers(3)]
    # One lab in four mistypes a result now and then.
    y += 15 * np.nanstd(y) * (random.random(rows) < 0.02) * (random.random() < 0.25)
    delay = int(random.integers(1, 2 * every)) if seed % 2 else None
    return table.assign(y=np.where(sampled, 50 + y, np.nan)), delay
