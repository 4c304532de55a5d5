"""The experiments of the column study: steady states, plant history, and closed loops."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from softsense.errors import InputError
from softsense.sim.column.control import TemperatureTuning, level_loops, steady_setpoints, temperature_loops
from softsense.sim.column.running import IMPURITY_LIMIT as IMPURITY_LIMIT
from softsense.sim.column.running import held_draws, run_column, white_noise
from softsense.sim.column.strategies import Strategy, Tunings, column_controller
from softsense.sim.control import Parallel
from softsense.sim.loop import LoopResult
from softsense.sim.plants.column import FEEDS, TEMPERATURES, Column, OperatingPoint
from softsense.sim.protocols import Sensor, Signals

# The design of Kano's table 4.2, as shares of the base flow of methanol, ethanol, propanol and butanol.
_STEADY_FEED_SHARES = (
    (0.8, 0.8, 0.8, 0.8),
    *((1.0, ethanol, propanol, 1.0) for ethanol, propanol in product((0.8, 1.0, 1.2), repeat=2)),
    (1.2, 1.2, 1.2, 1.2),
)
_STEADY_IMPURITIES = (0.0005, 0.001, 0.002)

_FEED_STEP, _FEED_STEP_MIN, _MOST_FEED_STEPS = 0.1, 120, 2
_WANDER, _WANDER_HOLD_MIN, _WANDER_LAG_MIN = 0.1, 30, 30
_GAIN_FACTORS, _GAIN_HOLD_MIN = (0.5, 1.5), 60

_TEMPERATURE_NOISE_K, _NOISE_SHARE_OF_SPREAD = 0.1, 0.1
_OTHER_TAGS = (
    "pressure",
    "feed",
    "drum_holdup",
    "reboiler_holdup",
    "reflux",
    "duty",
    "distillate",
    "bottoms",
)

_TEMPERATURE = TemperatureTuning()


def steady_state_table() -> pd.DataFrame:
    """Every signal at 99 steady states: eleven feeds, each with nine pairs of specifications.

    Example:
        >>> from softsense.sim.column.trials import steady_state_table
        >>> table = steady_state_table()
        >>> len(table), table["top"].round(6).unique().tolist()
        (99, [0.0005, 0.001, 0.002])
    """
    base = np.array(OperatingPoint().feed)
    columns = (
        Column(OperatingPoint(tuple(base * shares), top, bottom))
        for shares, top, bottom in product(_STEADY_FEED_SHARES, _STEADY_IMPURITIES, _STEADY_IMPURITIES)
    )
    return pd.DataFrame([{**column.reset(), **column.inputs} for column in columns])


def feed_schedule(rng: np.random.Generator, hours: float, point: OperatingPoint) -> pd.DataFrame:
    """Each component's feed flow, minute by minute, starting from that of `point`.

    The whole feed steps up or down by 10% every two hours, and stays within 20%. On top of that each
    component wanders within 10%: a uniform draw every 30 minutes, through a 30-minute lag.

    Args:
        rng: The source of the steps and the wander.
        hours: The length of the schedule.
        point: Gives the starting flows, in kmol/h.

    Example:
        >>> import numpy as np
        >>> from softsense.sim.column.trials import feed_schedule
        >>> from softsense.sim.plants.column import OperatingPoint
        >>> feed = feed_schedule(np.random.default_rng(0), hours=3, point=OperatingPoint())
        >>> feed.shape, feed.iloc[0].tolist()
        ((180, 4), [32.0, 32.0, 32.0, 32.0])
    """
    minutes = _minutes(hours)
    levels = [0]
    for direction in rng.choice([-1, 1], size=(minutes - 1) // _FEED_STEP_MIN):
        blocked = abs(levels[-1] + direction) > _MOST_FEED_STEPS
        levels.append(levels[-1] + (-direction if blocked else direction))
    throughput = 1 + _FEED_STEP * np.repeat(levels, _FEED_STEP_MIN)[:minutes]

    draws = held_draws(rng, (-_WANDER, _WANDER), _WANDER_HOLD_MIN, minutes, FEEDS)
    draws.iloc[0] = 0.0  # the lag starts at rest
    wander = draws.ewm(alpha=-math.expm1(-1 / _WANDER_LAG_MIN), adjust=False).mean()
    return (1 + wander).mul(throughput, axis=0) * np.array(point.feed)


def ramp_schedule(hours: float, rise: float, point: OperatingPoint) -> pd.DataFrame:
    """Propanol steadily displaces ethanol in the feed, by the share `rise` of its flow at the end.

    The total stays the same, so the feed meter sees nothing and only feedback can answer.

    Args:
        hours: The length of the schedule, which has a row a minute.
        rise: The propanol's whole rise, as a share of its starting flow.
        point: Gives the starting flows, in kmol/h.

    Example:
        >>> from softsense.sim.column.trials import ramp_schedule
        >>> from softsense.sim.plants.column import OperatingPoint
        >>> ramp_schedule(hours=1, rise=0.25, point=OperatingPoint()).iloc[-1].tolist()
        [32.0, 24.0, 40.0, 32.0]
    """
    minutes = _minutes(hours)
    feed = pd.DataFrame([point.feed] * minutes, columns=list(FEEDS))
    shift = np.linspace(0.0, rise, minutes) * feed["feed_propanol"]
    return feed.assign(feed_ethanol=feed["feed_ethanol"] - shift, feed_propanol=feed["feed_propanol"] + shift)


def history_run(
    rng: np.random.Generator,
    hours: float = 20,
    temperature: TemperatureTuning = _TEMPERATURE,
    *,
    column: Column | None = None,
) -> pd.DataFrame:
    """`minute` and every signal of the column, each minute, under tray temperature control.

    Each loop's gain is redrawn hourly, from 0.5 to 1.5 times its base, so that the data cover more than
    one controller's behaviour.

    Args:
        rng: The source of the gains, and of the `feed_schedule`.
        hours: The length of the run.
        temperature: The base tuning. One that loses control raises `InputError`.
        column: By default, `Column()`.

    Example:
        >>> import numpy as np
        >>> from softsense.sim.column.trials import history_run
        >>> run = history_run(np.random.default_rng(0), hours=1)
        >>> len(run), run["top"].round(4).tolist()[0]
        (60, 0.001)
    """
    column = column or Column()
    feed = feed_schedule(rng, hours, column.point)
    factors = held_draws(
        rng, _GAIN_FACTORS, _GAIN_HOLD_MIN, len(feed), ("reflux_gain_factor", "duty_gain_factor")
    )
    setpoints = factors.assign(**steady_setpoints(column))
    controller = Parallel(level_loops(column), temperature_loops(temperature, scheduled=True))
    result = run_column(column, controller, feed, setpoints, sensors={})
    if result.diverged:
        raise InputError(
            f"{temperature} lost control of the column, so there is no history to fit on. "
            f"{result.divergence}. Try a tuning nearer to {_TEMPERATURE}."
        )
    return result.table.drop(columns=setpoints.columns)


def noise_levels(run: pd.DataFrame) -> dict[str, float]:
    """Each measurement's noise, as a standard deviation: 0.1 K, or else 10% of the tag's own in `run`.

    Args:
        run: A table of the column's signals, as from `history_run`. Hidden signals get no level.

    Example:
        >>> import pandas as pd
        >>> from softsense.sim.column.trials import noise_levels
        >>> noise_levels(pd.DataFrame({"T9": [350, 351, 352], "reflux": [90, 100, 110], "top": 0.001}))
        {'T9': 0.1, 'reflux': 1.0}
    """
    return {
        tag: _TEMPERATURE_NOISE_K if tag in TEMPERATURES else _NOISE_SHARE_OF_SPREAD * float(run[tag].std())
        for tag in (*TEMPERATURES, *_OTHER_TAGS)
        if tag in run
    }


def add_noise(run: pd.DataFrame, rng: np.random.Generator, levels: Signals | None = None) -> pd.DataFrame:
    """A copy with Gaussian noise, by default at its `noise_levels`. The compositions stay exact.

    Args:
        run: A table of the column's signals, as from `history_run`.
        rng: The source of the noise.
        levels: The standard deviation for each tag that is to be noisy, in the tag's units.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from softsense.sim.column.trials import add_noise
        >>> run = pd.DataFrame({"T9": [350.0] * 1000, "top": 0.001})
        >>> add_noise(run, np.random.default_rng(0)).std().round(2).to_dict()
        {'T9': 0.1, 'top': 0.0}
    """
    noise = white_noise(levels or noise_levels(run), rng, len(run))
    return run.assign(**{tag: run[tag] + noise[tag].to_numpy() for tag in noise.columns})


def closed_loop(
    strategy: Strategy,
    rng: np.random.Generator,
    sensors: Mapping[str, Sensor],
    hours: float = 20,
    tunings: Tunings | None = None,
    *,
    noise: Signals | None = None,
    column: Column | None = None,
) -> LoopResult:
    """Run a strategy against the feed that `rng` draws, which is the same for every strategy.

    The run diverges if the plant fails or either true impurity passes `IMPURITY_LIMIT`.

    Args:
        strategy: "temperature", "direct", "cascade", "cascade_matched", "mpc", "compensated" or
            "cascade_compensated".
        rng: The source of the `feed_schedule`, and then of the noise.
        sensors: Maps "top" and "bottom" to their estimators. Under "temperature" and "compensated" they only
            watch, and may be left out.
        hours: The length of the run.
        tunings: Every strategy's settings. By default, `softsense.sim.column.strategies.Tunings()`.
        noise: The standard deviation on each noisy measurement, in its own units.
        column: By default, `Column()`.

    Returns:
        The result of `run_loop`, with `minute` in place of `second`.

    Example:
        >>> import numpy as np
        >>> from softsense.sim.column.trials import closed_loop
        >>> run = closed_loop("temperature", np.random.default_rng(0), sensors={}, hours=1)
        >>> run.diverged, len(run.table), round(float(run.table["top"].mean()), 3)
        (False, 60, 0.001)
    """
    column = column or Column()
    controller = column_controller(strategy, column, sensors, tunings or Tunings())
    feed = feed_schedule(rng, hours, column.point)
    errors = white_noise(noise or {}, rng, len(feed))
    return run_column(column, controller, feed, steady_setpoints(column), sensors, errors)


def feed_ramp(
    strategy: Strategy, sensors: Mapping[str, Sensor], hours: float, rise: float, tunings: Tunings
) -> LoopResult:
    """As `closed_loop`, against the feed of `ramp_schedule`.

    Args:
        strategy, sensors: As for `closed_loop`.
        hours: The length of the run, and of the ramp.
        rise: The propanol's whole rise, as a share of its starting flow.
        tunings: Every strategy's settings.

    Example:
        >>> from softsense.sim.column.strategies import Tunings
        >>> from softsense.sim.column.trials import feed_ramp
        >>> table = feed_ramp("temperature", {}, hours=1, rise=0.1, tunings=Tunings()).table
        >>> table[["feed_propanol", "feed"]].iloc[-1].round().tolist()
        [35.0, 128.0]
    """
    column = Column()
    controller = column_controller(strategy, column, sensors, tunings)
    feed = ramp_schedule(hours, rise, column.point)
    return run_column(column, controller, feed, steady_setpoints(column), sensors)


def _minutes(hours: float) -> int:
    if not 1 <= hours * 60 < math.inf:
        raise InputError(f"A run of {hours} hours is not possible. Give at least one minute (1/60 h).")
    return round(hours * 60)
