"""Random plants under PI control, simulated with SciPy alone."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal


class Truth(NamedTuple):
    gain: float
    lags: tuple
    dead_time: int


def random_truth(random):
    lag = float(np.exp(random.uniform(np.log(4), np.log(40))))
    lags = (lag, lag * random.uniform(0.1, 0.6)) if random.random() < 0.5 else (lag,)
    return Truth(
        random.choice([-1, 1]) * float(np.exp(random.uniform(-1, 1.5))), lags, int(random.integers(0, 12))
    )


def closed_loop_history(truth, random, moves=20, rows=6000, upset=0.5, noise=0.05, logging_noise=0.0):
    """Minutes of `valve` and `level`, under a wandering upset and set-point moves of about one unit."""
    denominator = np.poly(-1 / np.array(truth.lags)) * np.prod(truth.lags)
    [numerator], poles, _ = signal.cont2discrete(([truth.gain], denominator), 1.0)
    lag, delay = truth.lags[0], truth.dead_time + sum(truth.lags[1:]) + 1
    gain, integral_time = lag / truth.gain / (delay * random.uniform(2, 4) + lag / 4), min(lag, 8 * delay)
    wander = signal.lfilter([1], [1, -np.exp(-1 / random.uniform(50, 300))], random.normal(size=rows))
    seen = upset * wander / wander.std() + random.normal(0, noise, rows)
    setpoint = np.zeros(rows)
    for row in random.integers(50, rows, moves) if moves else ():
        setpoint[row:] += random.choice([-1, 1]) * random.uniform(0.5, 1.5) - setpoint[row] / 4
    # The loop as one filter: valve = C / (1 + C G) (set point - upset).
    controller = gain * np.array([1 + 1 / integral_time, -1])
    plant = np.append(np.zeros(truth.dead_time), numerator)
    closed = np.polynomial.polynomial.polyadd(np.convolve([1, -1], poles), np.convolve(controller, plant))
    valve = signal.lfilter(np.convolve(controller, poles), closed, setpoint - seen)
    level = signal.lfilter(plant, poles, valve) + seen
    table = pd.DataFrame(
        {"valve": 50 + valve, "level": 80 + level},
        pd.date_range("2025-01-06", periods=rows, freq="min", name="time"),
    )
    return table + logging_noise * table.std().to_numpy() * random.normal(size=table.shape)
