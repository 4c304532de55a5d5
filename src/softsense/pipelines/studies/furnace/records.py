"""The fleet's records between steps."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

import pandas as pd

from softsense.data.write import write_records
from softsense.metrics import read_metrics, write_metrics
from softsense.models.furnace.fleet import Fleet
from softsense.models.furnace.geometry import Geometry


@dataclass(frozen=True, eq=False)
class Records:
    """`truth` has `run`, `day`, `skin` and `gte_trip`: every day's if generated, else the readings."""

    fleet: Fleet
    truth: pd.DataFrame
    limit_c: float
    today: pd.Timestamp
    generated: bool
    notes: list[str]

    def until_today(self) -> Fleet:
        """A generated fleet runs on past the day of the plan, which must not see that."""
        days = self.fleet.days[self.fleet.days["time"] <= self.today]
        return replace(self.fleet, days=days, readings=self.fleet.readings.merge(days[["run", "day"]]))

    def write(self, folder: Path) -> None:
        fleet = self.fleet
        for name, table in {"days": fleet.days, "readings": fleet.readings, "truth": self.truth}.items():
            write_records(table, folder / f"{name}.parquet")
        facts = {name: getattr(self, name) for name in ("limit_c", "today", "generated", "notes")}
        sizes = {"runs": len(fleet.runs), "days": len(fleet.days), "readings": len(fleet.readings)}
        geometry = {name: asdict(found) for name, found in fleet.geometry.items()}
        write_metrics(folder, sizes | facts | {"types": dict(fleet.types), "geometry": geometry})

    @classmethod
    def read(cls, folder: Path) -> Self:
        days, readings, truth = (
            pd.read_parquet(folder / f"{name}.parquet") for name in ("days", "readings", "truth")
        )
        facts = read_metrics(folder)
        geometry = {name: Geometry(**sizes) for name, sizes in facts["geometry"].items()}
        fleet, today = Fleet(days, readings, facts["types"], geometry), pd.Timestamp(facts["today"])
        return cls(fleet, truth, facts["limit_c"], today, facts["generated"], facts["notes"])
