"""The weeks before the sensor: compensated control, the operator's trims, and moves of the set points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from softsense.errors import InputError
from softsense.sim.column.compensated import CompensatedLoops, CompensatedTuning
from softsense.sim.column.control import Tuning, level_loops, steady_setpoints
from softsense.sim.column.field.instruments import NO_SAMPLE, PRODUCTS, TAGS, Instruments, SampledColumn
from softsense.sim.column.field.operator import Operator, TrimTuning
from softsense.sim.column.running import held_draws, run_column
from softsense.sim.column.trials import feed_schedule
from softsense.sim.control import Cascade, Parallel
from softsense.sim.loop import ORIGIN
from softsense.sim.plants.column import TEMPERATURES

SETPOINTS = ("T9_setpoint", "T22_setpoint")

# No moves in this last share of the history, so that the operator hands over well-trimmed set points.
_QUIET_SHARE = 0.1
# Every later run starts at the base feed, so the history's feed goes back there.
_RETURN_MIN = 240


@dataclass(frozen=True)
class Moves(Tuning):
    """Every `hold_min`, each temperature set point goes anywhere within so many K of its trimmed value."""

    top_k: float = 0.45
    bottom_k: float = 0.7
    hold_min: int = 50


@dataclass(frozen=True)
class Handover:
    """What later runs inherit from a history.

    Attributes:
        setpoints: All of them, as the operator left them.
        drift_rates: For `Instruments.tag_errors`.
        minutes: For how long the thermometers have drifted.
    """

    setpoints: dict[str, float]
    drift_rates: tuple[float, ...]
    minutes: int


@dataclass(frozen=True, eq=False)
class FieldHistory:
    """Its times end a minute before those of a loop begin.

    Attributes:
        tags: What the historian holds: the measurements and the temperature set points, each minute.
        lab: The results that have come, by sample time.
        truth: The true impurities, each minute.
    """

    tags: pd.DataFrame
    lab: pd.DataFrame
    truth: pd.DataFrame
    handover: Handover


def field_history(
    rng: np.random.Generator,
    hours: int,
    instruments: Instruments,
    tuning: CompensatedTuning,
    trim: TrimTuning,
    moves: Moves,
) -> FieldHistory:
    plant, minutes = SampledColumn(instruments, int(rng.integers(2**32))), hours * 60
    column, rates = plant.column, rng.normal(size=len(TEMPERATURES)).tolist()
    base, away = np.array(column.point.feed), np.minimum(np.arange(minutes)[::-1] / _RETURN_MIN, 1)
    feed = (feed_schedule(rng, hours, column.point) - base).mul(away, axis=0) + base
    offsets = held_draws(rng, (-1, 1), moves.hold_min, minutes, SETPOINTS) * [moves.top_k, moves.bottom_k]
    offsets.iloc[round((1 - _QUIET_SHARE) * minutes) :] = 0.0
    steady = steady_setpoints(column)
    setpoints = pd.DataFrame(steady, index=offsets.index).add(offsets, fill_value=0.0)
    loops = Parallel(level_loops(column), Cascade(Operator(trim), CompensatedLoops(tuning, column.reset())))
    result = run_column(plant, loops, feed, setpoints, {}, instruments.tag_errors(rng, rates, range(minutes)))
    if result.diverged:
        raise InputError(
            f"The column was lost while its history was recorded. {result.divergence}. "
            "Make the set points' moves or the trims smaller, or the tuning nearer to its default."
        )
    times = pd.DatetimeIndex(ORIGIN + pd.to_timedelta(np.arange(-minutes, 0), unit="min"), name="time")
    table = result.table.set_axis(times)
    results = table[table["lab_sampled"] != NO_SAMPLE].drop_duplicates("lab_sampled")
    lab = pd.DataFrame(
        {product: results[f"{product}_lab"].to_numpy() for product in PRODUCTS},
        index=times[results["lab_sampled"].to_numpy(int)],
    )
    trimmed = steady | {name: float(table[name].iloc[-1]) for name in SETPOINTS}
    handover = Handover(trimmed, tuple(rates), minutes)
    return FieldHistory(table[[*TAGS, *SETPOINTS]], lab, table[list(PRODUCTS)], handover)
