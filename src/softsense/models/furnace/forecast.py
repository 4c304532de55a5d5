"""The day on which a furnace will reach its skin limit."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from softsense.arrays import Floats
from softsense.data.lab import lab_samples
from softsense.errors import InputError
from softsense.features.stream import feature_rows
from softsense.models.furnace.fleet import check_celsius
from softsense.models.furnace.limit import WEEK, sustained
from softsense.models.furnace.outlook import NAPHTHA, Outlook, on_stream, recent_feed
from softsense.models.furnace.tags import GREATEST_SKIN_RISE_K, TAGS
from softsense.models.hybrid.model import HybridModel, HybridRunner
from softsense.models.hybrid.tracking import READINGS_TO_START
from softsense.models.sensor.soft_sensor import SoftSensor

SDS_FOR_90_PERCENT = 1.645
DAY = pd.Timedelta(days=1)


@dataclass(frozen=True, eq=False)
class LimitForecast:
    """What `forecast_limit` returns.

    Attributes:
        day: When the limit is reached, in days after the last row: 0 if it is reached already, and inf if
            not within the horizon.
        early, late: The ends of a 90% interval, counted in the same way.
        skin: The forecast in Celsius by time, blank once coke would fill the tube.
        note: Empty unless there is a reason for caution.

    Example:
        >>> import numpy as np
        >>> from softsense.models.furnace import fit_fleet, forecast_limit
        >>> from softsense.sim.plants.furnace import generate_fleet
        >>> fleet = generate_fleet(np.random.default_rng(0), 1).fleet
        >>> sensor = fit_fleet(fleet.select(fleet.runs[:4]), components=2).sensor("F05")
        >>> days, readings = fleet.history("F05-01")
        >>> forecast_limit(sensor, days[:30], readings[:4], limit_c=1100, horizon_days=10).note
        'The limit is not reached within 10 days.'
    """

    day: float
    early: float
    late: float
    skin: pd.Series
    note: str


def forecast_limit(
    sensor: SoftSensor,
    days_so_far: pd.DataFrame,
    readings_so_far: pd.Series | pd.DataFrame,
    limit_c: float,
    planned_feed: ArrayLike | None = None,
    horizon_days: int = 365,
) -> LimitForecast:
    """When the last run in `days_so_far` reaches its limit, in the sense of `limit_day`.

    The days and readings are indexed by time, or are one run's rows of a `Fleet`'s tables.

    Args:
        sensor: A furnace's hybrid sensor, from `FleetModel.sensor`.
        days_so_far: The daily `TAGS` since the run's start-up.
        readings_so_far: The skin temperatures read, in Celsius: at least two after the start-up day.
        limit_c: The skin limit, in Celsius.
        planned_feed: Naphtha in t/h: one rate, or one a day from tomorrow, of which the last holds on.
            Without it the recent rate holds, and the interval allows for the feed changes seen in the
            fitting runs.
        horizon_days: How far to look ahead.

    Example:
        >>> import numpy as np
        >>> from softsense.models.furnace import fit_fleet, forecast_limit
        >>> from softsense.sim.plants.furnace import generate_fleet
        >>> fleet = generate_fleet(np.random.default_rng(0), 1).fleet
        >>> sensor = fit_fleet(fleet.select(fleet.runs[:4]), components=2).sensor("F05")
        >>> days, readings = fleet.history("F05-01")
        >>> forecast_limit(sensor, days[:30], readings[:4], limit_c=1025).day
        41.0
    """
    refusal = "This is not a furnace's hybrid sensor. Get one from fit_fleet(...).sensor(furnace)."
    model = sensor.model_as(HybridModel, refusal)
    if "outlook" not in sensor.about:
        raise InputError(refusal)
    outlook = Outlook(**sensor.about["outlook"])
    if not outlook.planned:
        raise InputError("The fitting runs were too short to calibrate a forecast. Fit on whole runs.")
    if horizon_days < 1:
        raise InputError(f"horizon_days is {horizon_days}. Give 1 or more.")
    days, readings = _by_time(days_so_far, readings_so_far)
    runner = _replayed(sensor, model, days, readings)
    past, today = runner.values, len(runner.values) - 1
    _check_limit(limit_c, past)

    feed = _daily_feed(recent_feed(past) if planned_feed is None else planned_feed, horizon_days + WEEK // 2)
    values = outlook.continued(past, feed)
    skin = model.path(runner.track, values)
    # Every planned day has its tags, so a blank one means a full tube: past any limit.
    level = np.nan_to_num(skin, nan=-1e9)
    level[today + 1 :][np.isnan(skin[today + 1 :])] = 1e9
    level = sustained(level)[today : today + horizon_days + 1]
    rows = today + np.arange(len(level))
    margin = SDS_FOR_90_PERCENT * outlook.sd(runner.track, rows, today, planned_feed is not None)
    day, early, late = (_first(path >= limit_c) for path in (level, level + margin, level - margin))

    times = pd.date_range(days.index[-1] + DAY, periods=horizon_days, name="time")
    path = pd.Series(skin[today + 1 :][:horizon_days], times, name="skin")
    return LimitForecast(day, early, late, path, _caution(runner, values[today + 1 :], path, day))


def _by_time(days: pd.DataFrame, readings: pd.Series | pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    if "time" in days:
        days = days.set_index("time")
    if isinstance(readings, pd.DataFrame):
        keys = [key for key in ("run", "day") if key in days and key in readings]
        if "day" not in keys or "skin" not in readings:
            raise InputError(
                "Give the readings as a Series by time, or give `day` in both tables and `skin`."
            )
        paired = days[keys].assign(taken=days.index).merge(readings, on=keys)
        readings = paired.set_index("taken")["skin"]
    if "run" in days:
        days = days.assign(run=np.where(days["run"].isna(), np.nan, pd.factorize(days["run"])[0]))
    return days, readings


def _replayed(
    sensor: SoftSensor, model: HybridModel, days: pd.DataFrame, readings: pd.Series
) -> HybridRunner:
    """The hybrid at the end of the last day, with that day's reading taken in too."""
    if days.empty:
        raise InputError("There are no days to forecast from. Give the run's rows since its start-up.")
    rows = feature_rows(sensor.features, days, np.arange(len(days)))
    rows = rows[int(np.flatnonzero(rows.starts_run)[-1]) :]
    check_celsius(pd.DataFrame(rows.values, columns=list(TAGS)))
    runner = model.start()
    if np.isnan(runner.answer(rows).values[-WEEK:, 0]).all():
        raise InputError(
            "The last week has no estimate: the furnace has no flow, a tag is missing, or the coke fills "
            "the tube. Check the tags, and that every decoke starts a new run."
        )
    if len(readings):
        samples = lab_samples(readings, days.index)
        for sampled, value in zip(samples.sampled.tolist(), samples.values.tolist(), strict=True):
            if sampled < rows.clock[-1] + DAY.value:
                runner.learn(sampled, value)
    if runner.readings < READINGS_TO_START or not len(on_stream(runner.values)):
        raise InputError(
            f"A forecast needs two readings on naphtha after the start-up day, and this run has "
            f"{runner.readings}. Take another reading."
        )
    if runner.track.sound < runner.readings / 2:
        raise InputError(
            "Most of this run's readings do not fit. Check them; if they are in kelvin, subtract 273.15."
        )
    return runner


def _check_limit(limit_c: float, past: Floats) -> None:
    outlet_c = np.nanmedian(past[:, list(TAGS).index("outlet_temperature")])
    if not outlet_c < limit_c < outlet_c + GREATEST_SKIN_RISE_K:
        raise InputError(
            f"A skin limit of {limit_c:g} does not suit an outlet at {outlet_c:.0f} degrees Celsius. "
            "If it is in kelvin, subtract 273.15."
        )


def _daily_feed(planned: ArrayLike, days: int) -> Floats:
    feed = np.ravel(np.asarray(planned, np.float64))[:days]
    if not len(feed) or not (np.isfinite(feed) & (feed > 0)).all():
        raise InputError("The planned feed has a day without flow. Give naphtha rates above 0, in t/h.")
    return np.pad(feed, (0, days - len(feed)), mode="edge")


def _first(reached: ArrayLike) -> float:
    days = np.flatnonzero(reached)
    return float(days[0]) if len(days) else math.inf


def _caution(runner: HybridRunner, future: Floats, path: pd.Series, day: float) -> str:
    lowest, highest = runner.model.bounds
    until_limit = future[: int(min(day, len(path))) + 1]
    strange = ((until_limit < lowest) | (until_limit > highest)).any(axis=0)
    doubted = runner.readings - runner.track.sound
    cautions = {
        "The limit is reached already.": day == 0,
        f"The limit is not reached within {len(path)} days.": day == math.inf,
        "The coke fills the tube before the limit is reached.": path.iloc[: len(until_limit)].hasnans,
        "The planned feed is far from any that the model was fitted on.": strange[NAPHTHA],
        "Some tags are far from any that the model was fitted on.": strange.any() and not strange[NAPHTHA],
        f"{doubted} of {runner.readings} readings look wrong and were set aside.": doubted > 0,
    }
    return " ".join(caution for caution, applies in cautions.items() if applies)
