"""A plant's furnaces: their daily tags, their pyrometer readings and their geometry."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from softsense.data.tags import numbers
from softsense.errors import InputError, some, suggest
from softsense.models.furnace.geometry import Geometry
from softsense.models.furnace.tags import GREATEST_SKIN_RISE_K, PLAUSIBLE_C, TAGS


@dataclass(frozen=True, eq=False)
class Fleet:
    """A plant's furnaces and their runs. A run lasts from one decoke to the next.

    Attributes:
        days: `furnace`, `run` (unique in the fleet), `day` (1 is the start-up day), `time` and the `TAGS`.
        readings: `run`, `day` and `skin`, in Celsius.
        types: Each furnace's type.
        geometry: Each type's geometry.

    Example:
        >>> import numpy as np
        >>> from softsense.models.furnace import Fleet, Geometry
        >>> from softsense.sim.plants.furnace import generate_fleet
        >>> made = generate_fleet(np.random.default_rng(0), 1).fleet.select(["F01-01"])
        >>> Fleet(made.days, made.readings, types={"F01": "old"}, geometry={"old": Geometry()}).runs
        ['F01-01']
    """

    days: pd.DataFrame
    readings: pd.DataFrame
    types: Mapping[str, str]
    geometry: Mapping[str, Geometry]

    def __post_init__(self) -> None:
        _require_columns(self.days, ["furnace", "run", "day", "time", *TAGS], "days")
        _require_columns(self.readings, ["run", "day", "skin"], "readings")
        for furnace in self.days["furnace"].unique():
            if furnace not in self.types:
                raise InputError(f"Furnace {furnace!r} has no type. Add it to the types.")
            if self.types[furnace] not in self.geometry:
                raise InputError(f"Furnace type {self.types[furnace]!r} has no geometry. Add one.")
        self._check_runs()
        check_celsius(self.days)
        self._check_readings()

    @property
    def runs(self) -> list[str]:
        """The names of the runs, in the order of `days`."""
        return list(self.days["run"].unique())

    def select(self, runs: Iterable[str]) -> Self:
        """The fleet with only the named `runs`."""
        wanted, known = list(runs), self.runs
        for run in wanted:
            if run not in known:
                raise InputError(f"The fleet has no run {run!r}. {suggest(str(run), known)}")
        days, readings = (
            table[table["run"].isin(wanted)].reset_index(drop=True) for table in (self.days, self.readings)
        )
        return replace(self, days=days, readings=readings)

    def history(self, run: str) -> tuple[pd.DataFrame, pd.Series]:
        """The tags and readings of `run` by time, as a sensor takes them. A missing day is a blank row."""
        days = self.days[self.days["run"] == run].set_index("day").sort_index()
        if days.empty:
            raise InputError(f"The fleet has no run {run!r}. {suggest(str(run), self.runs)}")
        days = days.reindex(range(1, days.index[-1] + 1))
        last = days["time"].iloc[-1]
        times = days["time"].fillna(pd.Series(pd.date_range(end=last, periods=len(days)), days.index))
        readings = self.readings[self.readings["run"] == run].dropna(subset="skin")
        readings = readings.sort_values("day", kind="stable")
        taken = pd.DatetimeIndex(times.loc[readings["day"]], name="time")
        return (
            days[list(TAGS)].set_axis(pd.DatetimeIndex(times, name="time")),
            pd.Series(numbers(readings["skin"]), taken, name="skin"),
        )

    def _check_runs(self) -> None:
        days = self.days
        if not pd.api.types.is_datetime64_any_dtype(days["time"]) or days["time"].hasnans:
            raise InputError("Every day needs a time stamp in `time`. Convert it with pandas.to_datetime.")
        if not pd.api.types.is_integer_dtype(days["day"]) or (days["day"] < 1).any():
            raise InputError("`day` must hold whole numbers. Count from 1, the start-up day of each run.")
        repeated = days.loc[days.duplicated(["run", "day"]), "run"].unique()
        if len(repeated):
            raise InputError(
                f"Run {some(repeated)} has a day twice. Give one row a day, and each run a name of its own."
            )

    def _check_readings(self) -> None:
        outlet = self.days[["run", "day", "outlet_temperature"]]
        paired = self.readings[["run", "day", "skin"]].merge(outlet, "left", ["run", "day"], indicator=True)
        stray = paired[paired["_merge"] == "left_only"]
        if len(stray):
            raise InputError(
                f"Run {stray['run'].iloc[0]!r} has a reading on day {stray['day'].iloc[0]} but no tags. "
                "Add that day, or drop the reading."
            )
        rise = pd.Series(numbers(paired["skin"]) - numbers(paired["outlet_temperature"]))
        # One wild reading is the fit's business; a run full of them is in the wrong unit.
        by_run = rise.groupby(paired["run"]).min()
        if (by_run > GREATEST_SKIN_RISE_K).any():
            raise InputError(
                f"The readings of run {some(by_run.index[by_run > GREATEST_SKIN_RISE_K])} are all over "
                f"{GREATEST_SKIN_RISE_K:.0f} K above the outlet. If they are in kelvin, subtract 273.15."
            )


def check_celsius(days: pd.DataFrame) -> None:
    for tag, (lowest, highest) in PLAUSIBLE_C.items():
        usual = pd.Series(numbers(days[tag])).median()
        if usual < lowest or usual > highest:
            raise InputError(
                f"{tag} is usually {usual:.0f}, outside {lowest:.0f} to {highest:.0f} degrees Celsius. "
                "If it is in kelvin, subtract 273.15; otherwise check which tag it is."
            )


def _require_columns(table: pd.DataFrame, columns: list[str], name: str) -> None:
    missing = [column for column in columns if column not in table]
    if missing:
        raise InputError(f"The fleet's {name} lack the column {some(missing)}. Add or rename it.")
