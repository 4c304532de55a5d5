"""Fits without flags on generated plants: those with shutdowns of each kind, and those that only look so.

No shutdown row may be `ok` or `degraded`, 95% of healthy rows must be `ok`, and no rule may be found falsely.
A healthy state that is never sampled need not be `ok`, but must have its estimates.
Usage: shutdowns.py [FIRST_SEED [PLANTS_OF_EACH_KIND]]
"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from softsense.models import FitOptions, SoftSensor, fit_sensor

ROWS, FITTED = 6000, 4200
STOPS = ("plain", "ramps", "strays", "held target", "quiet analyser", "wild analyser", "frozen", "blank")
STOPS += ("dead meter", "only later", "no flow tag")
LOOKALIKES = (
    "grades",
    "turndown",
    "day and night",
    "spare pump",
    "batches",
    "shut valve",
    "day shift",
    "skewed",
    "night valve",
)


class Plant(NamedTuple):
    """Rows that are neither `down` nor `healthy` are ramps and start-ups."""

    tags: pd.DataFrame
    lab: pd.Series
    down: np.ndarray
    healthy: np.ndarray


def lagged(values: np.ndarray, rows: float) -> np.ndarray:
    keep = np.exp(-1 / rows)
    return values[0] + lfilter([1 - keep], [1, -keep], values - values[0])


def wander(rng: np.random.Generator) -> np.ndarray:
    values = lagged(rng.normal(size=ROWS + 200), rng.uniform(5, 25))[200:]
    return values / values.std()


def stops(rng: np.random.Generator, kind: str) -> np.ndarray:
    """From 1% to 50% of the fitted time in up to three stops, and one more afterwards."""
    down, count = np.zeros(ROWS, bool), int(rng.integers(1, 4))
    size = int(np.exp(rng.uniform(np.log(0.01), np.log(0.5))) * FITTED / count)
    for part in range(count if kind != "only later" else 0):
        start = part * FITTED // count + int(rng.integers(200, FITTED // count - size - 200))
        down[start : start + size] = True
    start = int(rng.integers(FITTED + 200, ROWS - 700))
    down[start : start + int(rng.integers(40, 400))] = True
    return down


def plant(kind: str, seed: int) -> Plant:
    rng = np.random.default_rng([seed, (STOPS + LOOKALIKES).index(kind)])
    row = np.arange(ROWS)
    down = stops(rng, kind) if kind in STOPS else np.zeros(ROWS, bool)
    ramp = int(rng.integers(8, 30)) if kind == "ramps" else int(rng.integers(1, 4))
    distance = np.abs(row[:, None] - row[down]).min(axis=1, initial=ROWS) if down.any() else ROWS + 0 * row
    load = np.minimum(distance / ramp, 1)
    other = row // int(rng.integers(250, 500)) % 3 == 1
    night, age = row % 144 >= 72, row % 200 / 200
    rate = {"turndown": 1 - rng.uniform(0.3, 0.6) * other, "day and night": 1 - 0.3 * night}.get(kind, 1.0)
    drivers = np.array([wander(rng) for _ in range(3)])

    def moves() -> np.ndarray:
        shift = rng.normal(0, 8) * other if kind == "grades" else 0
        shift = rng.normal(0, 20) * age if kind == "batches" else shift
        shift = rng.normal(0, 2) * np.sin(2 * np.pi * row / 144) if kind == "day shift" else shift
        return rng.normal(size=3) @ drivers / 1.7 + 0.3 * wander(rng) + shift

    tags, warmth = {}, lagged(load, rng.uniform(3, 25))
    for at in range(int(rng.integers(2, 6))):
        level = 10 ** rng.uniform(0, 3)
        flow = load * rate * (1 + rng.uniform(0.02, 0.05) * moves()) + rng.normal(0, 0.003, ROWS)
        tags[f"flow {at}"] = level * (np.where(down, 0, flow) if rng.random() < 0.5 else flow)
    for at in range(int(rng.integers(3, 9))):
        hot = rng.uniform(80, 350) + 2 * moves() + 10 * rate
        tags[f"T{at}"] = 20 + 273 * (seed % 3 == 0) + warmth * (hot - 20) + rng.normal(0, 0.2, ROWS)
    tags |= {f"level {at}": 50 + 5 * wander(rng) for at in range(int(rng.integers(0, 3)))}
    shut = {"day and night": night, "night valve": night, "batches": age < 0.3}.get(kind, other)
    if kind in LOOKALIKES and kind not in ("skewed", "day shift"):
        for name in ("valve", "dosing", "amps")[: 3 if kind == "spare pump" else int(rng.integers(1, 3))]:
            tags[name] = ~shut * (40 + wander(rng))
            if kind == "spare pump":
                tags[f"spare {name}"] = shut * (40 + wander(rng))
    table = pd.DataFrame(tags, pd.date_range("2024-01-01", periods=ROWS, freq="10min"))
    if kind == "skewed":
        table[:] = np.exp(1.5 * drivers[0][:, None] + 0.3 * rng.normal(size=table.shape))
    truth = 150 + 2 * drivers[0] + drivers[1] + 15 * other * (kind == "grades") - 200 * (1 - warmth)
    lab = pd.Series(truth + rng.normal(0, 0.2, ROWS), table.index, name="y")
    healthy = (load == 1) & (warmth > 0.995)
    taken = (row % int(rng.integers(8, 30)) == 0) & (warmth > 0.9) & ~down
    taken &= ~(night & (kind in ("day shift", "night valve")))
    if kind == "strays":
        taken[rng.choice(row[:FITTED][down[:FITTED]], 3)] = True
    if kind == "held target":
        lab = lab.where(taken).ffill()
    elif kind == "quiet analyser":
        lab = lab.where(healthy).ffill() + rng.normal(0, 0.05, ROWS)
    elif kind != "wild analyser":
        lab = lab.where(taken)
    return with_faults(kind, table, lab, down, healthy)


def with_faults(
    kind: str, table: pd.DataFrame, lab: pd.Series, down: np.ndarray, healthy: np.ndarray
) -> Plant:
    warm = [tag for tag in table if tag.startswith("T")]
    if kind in ("frozen", "blank"):
        table.loc[down, warm] = np.nan
        table = table.ffill() if kind == "frozen" else table
    if kind == "dead meter":
        table.iloc[np.flatnonzero(healthy[:FITTED])[-150:], 0] = 0
        healthy &= table["flow 0"].to_numpy() != 0
    if kind == "no flow tag":
        table = table.drop(columns=[tag for tag in table if tag.startswith("flow")])
    return Plant(table, lab, down, healthy)


def fitted(found: Plant, **options: object) -> SoftSensor:
    chosen = FitOptions.model_validate({"method": "static-pls"} | options)
    return fit_sensor(found.tags[:FITTED], found.lab[:FITTED], chosen)


def score(kind: str, seed: int) -> dict[str, int]:
    found = plant(kind, seed)
    sensor = fitted(found, method=("static-pls", "dynamic-pls")[seed % 2], max_lag=4)
    status = sensor.predict(found.tags)["status"]
    trusted = int(status[found.down].isin(["ok", "degraded"]).sum())
    return {
        "plants": 1,
        "rules": len(sensor.features.shutdown),
        "down": int(found.down.sum()),
        "trusted": trusted,
        "plants with any": int(trusted > 0),
        "healthy": int(found.healthy.sum()),
        "ok": int((status[found.healthy] == "ok").sum()),
        "bad": int((status[found.healthy] == "bad").sum()),
        "plants under 95%": int((status[found.healthy] == "ok").mean() < 0.95),
    }


def main(first: int = 1000, count: int = 10) -> int:
    kinds = {
        kind: pd.DataFrame([score(kind, seed) for seed in range(first, first + count)]).sum()
        for kind in STOPS + LOOKALIKES
    }
    table = pd.DataFrame(kinds).T
    print(table.assign(ok=table["ok"] / table["healthy"]).to_string(float_format="{:.1%}".format))
    stopping, false = table.loc[list(STOPS)].sum(), table.loc[list(LOOKALIKES), "rules"].sum()
    ok = stopping["ok"] / stopping["healthy"]
    print(f"Shutdown rows ok or degraded: {stopping['trusted']} of {stopping['down']} (goal: 0).")
    print(f"Healthy rows of those plants that are ok: {ok:.1%} (at least 95%). False rules: {false} (0).")
    unsampled = table.loc["night valve"]
    print(f"With a state that is never sampled: {unsampled['bad']} rows bad (0), {unsampled['ok']} ok.")
    return int(stopping["trusted"] > 0 or ok < 0.95 or false > 0 or unsampled["bad"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
