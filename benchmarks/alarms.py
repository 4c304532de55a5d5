"""How often `monitor` is wrong: `python benchmarks/alarms.py [PLANTS]`. Exits with code 1 on a miss.

Each plant is fitted on 400 lab samples, then monitored on 30 to 600 more: as it is, and with a fault.
"""

import sys
from collections import Counter

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from softsense.data.plant import PlantData
from softsense.models import FitOptions, fit_sensor
from softsense.pipelines.upkeep.monitoring import check
from softsense.pipelines.upkeep.records import NewData

FITTED_ROWS, ROWS_A_SAMPLE, NOISE = 2000, 5, 0.1
MOST_FALSE_ALARMS = 0.05


def plant(seed: int, alike: float) -> pd.DataFrame:
    """The errors of neighbouring samples have the correlation `alike`."""
    rng = np.random.default_rng(seed)
    rows = FITTED_ROWS + ROWS_A_SAMPLE * round(30 * 20 ** rng.random())
    tags = lfilter([0.44], [1, -0.9], rng.normal(size=(rows, 3)), axis=0)
    table = pd.DataFrame(tags, pd.date_range("2024-01-01", periods=rows, freq="h"), ["flow", "heat", "level"])
    purity = (90 + table["flow"] - table["heat"])[::ROWS_A_SAMPLE]
    errors = lfilter([np.sqrt(1 - alike**2)], [1, -alike], rng.normal(0, NOISE, len(purity)))
    return table.assign(purity=purity + errors)


def alarms_on(table: pd.DataFrame, delay: str | None) -> dict[str, list[str]]:
    old, new = table[:FITTED_ROWS], table[FITTED_ROWS:]
    sensor = fit_sensor(old, old["purity"], FitOptions(method="static-pls"), lab_delay=delay)
    share, found = np.linspace(0, 1, len(new)), {}
    for fault, offset in {"steady": 0, "step": 2 * NOISE * (share > 0.5), "ramp": 4 * NOISE * share}.items():
        data = PlantData.of(new.assign(purity=new["purity"] + offset))
        samples = next(data.observations("purity", delay).stretches())
        found[fault] = list(check(sensor, NewData(data, samples, FitOptions(), samples)).alarms)
    return found


def main() -> int:
    plants, missed = int(sys.argv[1]) if sys.argv[1:] else 100, False
    print("correlation  lab feedback  false alarms  step found  ramp found  false alarms by kind")
    for alike in (0, 0.5, 0.8):
        for delay in (None, "4h"):
            found = [alarms_on(plant(seed, alike), delay) for seed in range(plants)]
            steady, step, ramp = (np.mean([bool(one[fault]) for one in found]) for fault in found[0])
            kinds = dict(Counter(kind for one in found for kind in one["steady"]))
            print(
                f"{alike:11}  {'yes' if delay else 'no':>12}{steady:14.1%}{step:12.0%}{ramp:12.0%}  {kinds}"
            )
            missed |= bool(steady > MOST_FALSE_ALARMS)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
