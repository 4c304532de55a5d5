"""A generated plant whose truth is a ratio, two tags and an offset for each grade."""

import numpy as np
import pandas as pd

NOISE, OFFSETS = 0.05, {"LD24": 0.0, "HD55": 2.0, "PP7": -1.0}
LEVELS = {
    "reflux": (60, 6),
    "feed": (100, 12),
    "T9": (350, 1.5),
    "level": (50, 5),
    "steam": (20, 2),
    "spare": (7, 1),
}
# The ratio acts 7 rows late, T9 through a filter of 10 rows, and the level 23 rows late.
GAINS = {"ratio": 8.0, "T9": -0.5, "level": 0.06}


def smoothed(values, rows):
    return pd.Series(values).ewm(alpha=1 - np.exp(-1 / rows), adjust=False).mean().to_numpy()


def known_plant(seed=0, rows=6000, grades=OFFSETS, every=12):
    """The history in minutes, the true purity, and the lab's results."""
    random = np.random.default_rng(seed)
    history = pd.DataFrame(index=pd.date_range("2025-01-06", periods=rows, freq="min", name="time"))
    for tag, (level, spread) in LEVELS.items():
        moves = smoothed(np.append(0, random.normal(size=rows - 1)), 15)
        history[tag] = level + spread * moves / moves.std()
    purity = 90 + GAINS["ratio"] * (history["reflux"] / history["feed"]).shift(7).bfill()
    purity += (
        GAINS["T9"] * (smoothed(history["T9"], 10) - 350)
        + GAINS["level"] * history["level"].shift(23).bfill()
    )
    if grades:
        history["Grade"] = np.array(list(grades))[np.arange(rows) // 400 % len(grades)]
        purity += history["Grade"].map(grades)
    lab = (purity + random.normal(0, NOISE, rows))[::every]
    return history, purity.rename("purity"), lab.rename("purity")
