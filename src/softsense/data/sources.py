"""A user's history and lab files, read together."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import Field

from softsense.data.reading import Reading, ReadOptions, read_history, read_lab
from softsense.data.tags import find_tag, has_tag
from softsense.errors import InputError
from softsense.settings import OneOrMore, ProjectFile, Section, validated

# What a user says of the history's content holds for the lab file too. What they say of its form only
# settles what the lab file leaves open.
_SHARED_WITH_LAB = {"day_first", "timezone", "missing"}
_LAB_ONLY = {"result_time_column", "point_column"}


@dataclass(frozen=True, eq=False)
class PlantData:
    """`results` has the columns tag, sampled, known, value and limit."""

    history: pd.DataFrame
    results: pd.DataFrame
    targets: list[str]
    readings: dict[str, Reading]

    @property
    def warnings(self) -> list[str]:
        return [warning for reading in self.readings.values() for warning in reading.report.warnings]

    def unit_changes(self, about: dict[str, Any]) -> list[str]:
        now = self.about()["units"]
        return [
            f"{tag!r} is in {now[tag]} here, and was in {unit} at the fit. Nothing was converted."
            for tag, unit in about.get("units", {}).items()
            if now.get(tag, unit) != unit
        ]

    def about(self) -> dict[str, Any]:
        """What a model keeps, so that later files are read alike."""
        settled = {
            role: reading.settled.model_dump(mode="json", exclude_defaults=True)
            for role, reading in self.readings.items()
        }
        units = {tag: unit for reading in self.readings.values() for tag, unit in reading.units.items()}
        # `ingest` numbers stacked files in a column of this name.
        stacked = "run" in self.history and self.history["run"].is_monotonic_increasing
        run_tag = self.readings["history"].run_tag or ("run" if stacked else None)
        return {"reading": settled, "units": units, "run_tag": run_tag}


class Sources(Section):
    history: OneOrMore[ProjectFile] = Field(min_length=1)
    lab: ProjectFile | None = None
    read: ReadOptions = ReadOptions()
    read_lab: ReadOptions = ReadOptions()

    @classmethod
    def from_flags(
        cls, history: list[Path], lab: Path | None, read: ReadOptions, lab_options: list[str] | None
    ) -> Self:
        pairs = (option.partition("=") for option in lab_options or [])
        given = {key.strip("- ").replace("-", "_"): value for key, _, value in pairs}
        read_lab = validated(ReadOptions, given, "--lab-option")
        return cls(history=tuple(history), lab=lab, read=read, read_lab=read_lab)

    @property
    def files(self) -> tuple[Path, ...]:
        return (*self.history, *filter(None, [self.lab]))

    def load(
        self, targets: Sequence[str], about: dict[str, Any] | None = None, required: bool = True
    ) -> PlantData:
        """Read the files. `about` is what a model kept of the files that it was fitted on."""
        earlier = {role: ReadOptions(**kept) for role, kept in (about or {}).get("reading", {}).items()}
        own: dict[str, Any] = {"sampled": (*self.read.sampled, *targets)}
        own |= dict.fromkeys(_LAB_ONLY) if self.lab else {}
        readings = {
            "history": read_history(
                self.history, self.read.model_copy(update=own), earlier=earlier.get("history")
            )
        }
        if self.lab:
            readings["lab"] = self.lab_reading(self.lab, earlier.get("lab", ReadOptions()))
        history, source = readings["history"].table, readings.get("lab", readings["history"])
        known = source.report.missing if self.lab else history.columns
        where = str(self.lab or "the history")
        found = [find_tag(target, known, where) for target in targets if required or has_tag(target, known)]
        return PlantData(history, source.results[source.results["tag"].isin(found)], found, readings)

    def lab_reading(self, path: Path, earlier: ReadOptions) -> Reading:
        said = {name: value for name, value in self.read if value not in (None, ())}
        shared = {name: value for name, value in said.items() if name in _SHARED_WITH_LAB | _LAB_ONLY}
        options = ReadOptions(**shared | self.read_lab.model_dump(exclude_unset=True))
        try:
            return read_lab(path, options, earlier=earlier.model_copy(update=said))
        except InputError as error:
            if "--" not in str(error):
                raise
            raise InputError(
                f"{error}\nTo set an option for the lab file alone, use --lab-option KEY=VALUE."
            ) from error
