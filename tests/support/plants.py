"""Small generated plants whose right answers are known."""

from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def delayed_plant(rows=600, seed=0, timed=True, noise=0.05):
    """purity = 5 + 2 flow(t - 3) - temperature(t); `level` has no effect."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(rows, 3)), columns=["flow", "temperature", "level"])
    table["purity"] = 5 + 2 * table["flow"].shift(3) - table["temperature"] + rng.normal(0, noise, rows)
    if timed:
        table.index = pd.date_range("2024-03-01", periods=rows, freq="min")
    return table.rename_axis("time")


def damaged(table, seed):
    """The same table with holes, dropped rows and a long gap."""
    rng = np.random.default_rng(seed)
    table = table.mask(rng.random(table.shape) < 0.04)
    dead, gap = rng.integers(0, len(table) - 20, size=2)
    table.iloc[dead : dead + 12, 0] = np.nan
    kept = rng.random(len(table)) > 0.05
    kept[gap : gap + 15] = False
    return table[kept]


def stepped(sensor, table):
    """What `predict` should give, made row by row with `step`."""
    answers = [asdict(sensor.step(row)) for _, row in table.iterrows()]
    return pd.DataFrame([answer | answer.pop("diagnostics") for answer in answers], index=table.index)


def ageing_plant(seed, rows=6000, change=0.0):
    """Hourly tags, and a sample every 5 rows. From row 2000 to 3000 the flow's gain grows by `change`."""
    rng = np.random.default_rng(seed)
    tags = lfilter([0.44], [1, -0.9], rng.normal(size=(rows, 3)), axis=0)
    table = pd.DataFrame(
        tags, pd.date_range("2024-01-01", periods=rows, freq="h"), ["flow", "temperature", "level"]
    )
    gain = 1 + change * np.clip((np.arange(rows) - 2000) / 1000, 0, 1)
    purity = 90 + gain * table["flow"].shift(2) - table["temperature"] + rng.normal(0, 0.1, rows)
    return table.assign(purity=purity[::5]).rename_axis("time")


def switched_plant(seed=0, rows=400):
    """purity = 90 + 2 flow, and 3 more on line B. The pump stops in rows 200 to 219. Grades do nothing."""
    rng = np.random.default_rng(seed)
    row = np.arange(rows)
    table = pd.DataFrame(
        {
            "flow": rng.normal(size=rows),
            "line": np.where(row // 7 % 2, "B", "A"),
            "pump": np.where((row >= 200) & (row < 220), "Stopped", "Running"),
            "grade": np.array(["LD24", "HD7", "LL3"])[row // 90 % 3],
        },
        pd.date_range("2025-03-14", periods=rows, freq="10min", name="time"),
    )
    return table.assign(purity=true_purity(table) + rng.normal(0, 0.01, rows))


def true_purity(table):
    return 90 + 2 * table["flow"] + 3 * (table["line"] == "B")
