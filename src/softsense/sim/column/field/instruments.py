"""What stands between the column and those who run it: noisy, drifting instruments and a slow lab."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from softsense.errors import InputError
from softsense.sim.column.running import white_noise
from softsense.sim.plants.column import TEMPERATURES, Column
from softsense.sim.protocols import Signals

PRODUCTS = ("top", "bottom")
TAGS = [*TEMPERATURES, "reflux", "duty", "pressure", "feed"]
NO_SAMPLE = -1.0
"""The `lab_sampled` before the first result. The loop runner takes no NaN from a plant."""

_WEEK_MIN = 7 * 24 * 60


@dataclass(frozen=True)
class Instruments:
    """Noise and drift are standard deviations. The noise is that of the column study's `mpc_noise`.

    Attributes:
        temperature_noise_k, pressure_noise_kpa, feed_noise, reflux_noise, duty_noise: White, each minute.
            The flows are in kmol/h, and the duty in GJ/h.
        drift_k_per_week: Each thermometer draws its own steady rate.
        lab_every_min, lab_delay_min: How often both products are sampled, and how long a result takes.
        lab_noise: A share of the true value.
    """

    temperature_noise_k: float = 0.1
    pressure_noise_kpa: float = 0.17
    feed_noise: float = 1.44
    reflux_noise: float = 1.13
    duty_noise: float = 0.069
    drift_k_per_week: float = 0.1
    lab_every_min: int = 120
    lab_delay_min: int = 60
    lab_noise: float = 0.05

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            least = 1 if name.endswith("_min") else 0
            if not least <= value < np.inf:
                raise InputError(f"Instruments: {name} is {value!r}. Give {least} or more.")

    def tag_errors(self, rng: np.random.Generator, rates: Sequence[float], minutes: range) -> pd.DataFrame:
        """Noise and drift in these `minutes` since calibration. `rates` are standard normal, by stage."""
        levels = dict.fromkeys(TEMPERATURES, self.temperature_noise_k) | {
            "reflux": self.reflux_noise,
            "duty": self.duty_noise,
            "pressure": self.pressure_noise_kpa,
            "feed": self.feed_noise,
        }
        errors = white_noise(levels, rng, len(minutes))
        errors[list(TEMPERATURES)] += np.outer(minutes, rates) * self.drift_k_per_week / _WEEK_MIN
        return errors


class SampledColumn:
    """A column whose products go to the lab. It advances a minute at a time.

    Its further outputs are the newest results, `top_lab` and `bottom_lab`, and `lab_sampled`, the minute of
    the run at which their sample was taken.
    """

    def __init__(self, instruments: Instruments, lab_seed: int) -> None:
        self.column, self._instruments, self._lab_seed = Column(), instruments, lab_seed
        self.inputs, self.hidden = self.column.inputs, self.column.hidden

    def reset(self) -> Signals:
        self._rng, self._minute = np.random.default_rng(self._lab_seed), 0
        self._in_lab: deque[dict[str, float]] = deque()
        self._newest = {"lab_sampled": NO_SAMPLE, "top_lab": 0.0, "bottom_lab": 0.0}
        return self._with_lab(self.column.reset())

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        self._minute += 1
        return self._with_lab(self.column.advance(inputs, seconds))

    def _with_lab(self, outputs: Signals) -> Signals:
        lab = self._instruments
        if self._minute % lab.lab_every_min == 0:
            results = {f"{p}_lab": outputs[p] * self._rng.normal(1, lab.lab_noise) for p in PRODUCTS}
            self._in_lab.append({"lab_sampled": self._minute, **results})
        if self._in_lab and self._in_lab[0]["lab_sampled"] + lab.lab_delay_min <= self._minute:
            self._newest = self._in_lab.popleft()
        return {**outputs, **self._newest}
