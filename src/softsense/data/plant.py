"""A plant's history and lab results together: read from files, or given as tables."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

import pandas as pd

from softsense.data.account import by_reason
from softsense.data.archive.opening import open_history
from softsense.data.archive.route import Route
from softsense.data.cleaning.rules import Cleaning
from softsense.data.cleaning.targets import clean_samples
from softsense.data.coding import is_switch
from softsense.data.counterparts import counterpart
from softsense.data.frames import understood
from softsense.data.history import History
from softsense.data.lab import lab_samples, target_samples
from softsense.data.observations import Observations, TargetColumn
from softsense.data.origin import Habits, Origin, hash_files
from softsense.data.reading import Reading, read_history
from softsense.data.reading.options import with_meaning_of
from softsense.data.reading.report import unused_lines
from softsense.data.sources import Sources
from softsense.data.spans import SpanLike, format_span
from softsense.data.state_columns import STATES
from softsense.data.tags import find_tag, has_tag
from softsense.data.vocabulary import Vocabulary
from softsense.errors import InputError, some

Lab: TypeAlias = pd.Series | pd.DataFrame | Reading


@dataclass(frozen=True, eq=False, repr=False)
class PlantData:
    """What `softsense.read` found. Give it to `softsense.fit`, or to a sensor's `predict`.

    Only `table`, `results`, `units` and `warnings` are public.
    """

    history: History
    lab: pd.Series | pd.DataFrame | None = None
    readings: dict[str, Reading] = field(default_factory=dict)
    sources: Sources | None = None
    notes: tuple[str, ...] = ()
    # What came of putting it in a sensor's terms, and in whose it is.
    conversions: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    vocabulary: Vocabulary | None = None

    @classmethod
    def read(
        cls,
        given: Sources,
        targets: Sequence[str] = (),
        earlier: Habits | None = None,
        stream: bool | None = False,
    ) -> Self:
        """`targets` are samples wherever they stand. `earlier` is how a sensor's own files were read."""
        route, earlier = Route.of(given, stream), earlier or Habits()
        sources, options = route.sources, given.history_options(targets)
        if route.streamed:
            history, reading = open_history(sources.history, options, earlier)
        else:
            reading = read_history(sources.history, options, earlier=earlier.options("history"))
            history = History.of(reading.table, reading.states)
        found = (counterpart(target, earlier.units, history.columns, reading.units) for target in targets)
        if headings := [one.name for one in found if one and not has_tag(one.name, targets)]:
            # A target whose heading has another unit now is a sample still.
            return cls.read(given, [*targets, *headings], earlier, stream)
        readings = {"history": reading}
        if sources.lab:
            knowing = sources.model_copy(
                update={"read": sources.read.model_copy(update={"sampled": options.sampled})}
            )
            readings["lab"] = knowing.lab_reading(sources.lab, earlier.options("lab"))
        return cls(
            history, readings["lab"].results if sources.lab else None, readings, sources, tuple(route.notes)
        )

    @staticmethod
    def of(
        data: "PlantData | Reading | pd.DataFrame", lab: Lab | None = None, timed: bool = True
    ) -> "PlantData":
        """From whatever a user has. Unless `timed`, no column is taken for the times."""
        data = data if isinstance(data, PlantData | Reading) else understood(data, False, timed)
        if isinstance(data, Reading):
            data = PlantData(History.of(data.table, data.states), None, {"history": data})
        elif isinstance(data, pd.DataFrame):
            data = PlantData(History.of(data))
        if lab is None:
            return data
        if not isinstance(lab, pd.Series | Reading) and not is_results(lab):
            lab = understood(lab, True, timed)
        readings = {role: reading for role, reading in data.readings.items() if role != "lab"}
        if isinstance(lab, Reading):
            readings["lab"], lab = lab, lab.results
        return replace(data, lab=lab, readings=readings, sources=None)

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the tags, by time. A streamed history is read whole for this.

        Text states are numbers here. The table's `attrs` say for which words, so that a fit knows them.
        """
        table, states = (
            self.history.frame(range(len(self.history)), self.history.columns),
            self.history.states,
        )
        if states:
            table.attrs = {STATES: {tag: dict(coding) for tag, coding in states.items()}}
        return table

    @property
    def results(self) -> pd.DataFrame | None:
        """The lab file's, with the columns tag, sampled, known, value and limit. None without that file."""
        return self.readings["lab"].results if "lab" in self.readings else None

    @property
    def _sampled(self) -> pd.DataFrame:
        return self.readings.get("lab", self.readings["history"]).results

    @property
    def units(self) -> dict[str, str]:
        """By tag, where the files name one."""
        return {tag: unit for reading in self.readings.values() for tag, unit in reading.units.items()}

    @property
    def warnings(self) -> list[str]:
        """What the reader doubted."""
        found = [warning for reading in self.readings.values() for warning in reading.report.warnings]
        return [*found, *self.doubts]

    def units_of(self, role: str) -> dict[str, str]:
        return self.readings[role].units if role in self.readings else {}

    def lost(self, target: str) -> dict[str, int]:
        """The target's results that are written in the file, and that the reader did not keep, by reason."""
        reading = self.readings.get("history" if self.lab is None else "lab")
        if reading is None or not self.has(target):
            return {}
        target, report = self.spelt(target), reading.report
        if self.lab is not None or has_tag(target, reading.settled.sampled):
            return report.lost.get(target, {})
        return _unreadable(reading, target)

    def omissions(self, target: str | None = None) -> list[str]:
        """In brief, what the files hold and the data does not."""
        files = [file for reading in self.readings.values() for file in reading.report.files]
        columns = dict.fromkeys(one.name for file in files for one in file.columns if one.role == "unused")
        lines = [f"Columns not used: {some(columns, 12)}."] if columns else []
        lines += unused_lines(self._unused)
        if target is not None and (lost := self.lost(target)):
            count = sum(lost.values())
            lines.append(f"{count:,} lab results of {target!r} were left out on reading: {by_reason(lost)}.")
        return lines

    def __repr__(self) -> str:
        (first, last), tags = self.history.ends, self.history.columns
        step = format_span(self.history.step)
        lines = [
            f"{len(self.history):,} rows from {first} to {last}, usually {step} apart.",
            f"Tags: {some(tags, 12)}.",
        ]
        lines += [
            f"States of {tag!r}: {some(coding)}." for tag, coding in [*self.history.states.items()][:12]
        ]
        if self.lab is not None:
            lines.append(f"{len(self.lab):,} lab results of {some(self.targets, 12)}.")
        lines += self.omissions()
        return "\n".join([*lines, *self.notes, *(f"Warning: {warning}" for warning in self.warnings)])

    def prepared(self, target: str, earlier: Habits) -> "PlantData":
        """As a command would read it, knowing the target and the sensor. That may be a second reading."""
        if self.sources is None:
            return self
        reading = self.readings["history"]
        found = counterpart(target, earlier.units, self.history.columns, reading.units)
        heading = found.name if found else target
        sampled = self.sources.history_options([heading]).sampled
        readings = {role: _marked(own, sampled) for role, own in self.readings.items()}
        unmarked = found is not None and not has_tag(heading, reading.settled.sampled)
        unsure = unmarked and (self._streamed or not _as_in_the_file(reading, heading))
        # A lab test that is mostly text, such as ND, is a test only to a reader that expects it.
        unsure |= self.lab is not None and not self.has(target)
        if unsure or any(
            with_meaning_of(earlier.options(role), found.settled).model_copy(update={"sampled": ()})
            != found.settled.model_copy(update={"sampled": ()})
            for role, found in readings.items()
        ):
            again = PlantData.read(self.sources, [target], earlier, self._streamed)
            for warning in (warning for warning in again.warnings if warning not in self.warnings):
                warnings.warn(warning, stacklevel=4)
            return replace(again, notes=self.notes)
        return replace(self, readings=readings)

    def results_of(self, targets: Sequence[str]) -> pd.DataFrame:
        return self._sampled[self._sampled["tag"].isin(map(self.spelt, targets))]

    def has(self, target: str) -> bool:
        return isinstance(self.lab, pd.Series) or has_tag(target, self.targets)

    def spelt(self, target: str) -> str:
        """A target's name as the data has it."""
        if isinstance(self.lab, pd.Series):
            return target
        where = "the history" if self.lab is None else "the lab results"
        return find_tag(target, self.targets, str(self.sources.lab or where) if self.sources else where)

    def observations(
        self,
        target: str,
        delay: SpanLike | None,
        window: SpanLike | None = None,
        rules: Cleaning | None = None,
    ) -> Observations:
        """Without `rules`, the results are taken as they are."""
        target, history, lab = self.spelt(target), self.history, self.lab
        if lab is None and not is_switch(coding := history.states.get(target, {})):
            raise InputError(f"The target {target!r} holds text ({some(coding)}). Name one that is numbers.")
        if lab is None and self._streamed:
            return Observations(
                history, TargetColumn(history, target, delay, window, rules, self.lost(target))
            )
        if lab is None:
            marked = "history" in self.readings and (self._sampled["tag"] == target).any()
            lab = self._sampled if marked else history.frame(range(len(history)), [target])
        if is_results(lab):
            samples = target_samples(pd.DataFrame(lab), target, history, delay, window)
        else:
            column = lab.rename(target) if isinstance(lab, pd.Series) else lab[target]
            samples = lab_samples(column, history, delay, window)
        samples = samples.also_lost(self.lost(target))
        return Observations(
            history, samples if rules is None else clean_samples(samples, history.ends, rules)
        )

    def origin(self) -> Origin:
        readings = self.readings.values()
        habits = Habits(
            reading={role: reading.settled for role, reading in self.readings.items()},
            units=self.units,
            run_tag=next((reading.run_tag for reading in readings if reading.run_tag), self._numbered_runs()),
        )
        origin = Origin(
            data_hash=self._hash(),
            about=habits | Habits(streamed=True) if self._streamed else habits,
            warnings=(*self.notes, *self.conversions, *self.warnings),
            files=tuple(file for reading in readings for file in reading.report.files),
        )
        return origin.model_copy(update={"unused": self._unused}) if self._unused else origin

    @property
    def _unused(self) -> dict[str, str]:
        return {
            name: why for reading in self.readings.values() for name, why in reading.report.unused.items()
        }

    @property
    def _streamed(self) -> bool:
        return not isinstance(self.history.table, pd.DataFrame)

    @property
    def targets(self) -> list[str]:
        if "lab" in self.readings:
            return list(self.readings["lab"].report.missing)
        if self.lab is None:
            return self.history.columns
        return list(self.lab["tag"].unique() if is_results(self.lab) else pd.DataFrame(self.lab).columns)

    def _hash(self) -> str:
        if self.sources is not None:
            return hash_files(self.sources.files)
        tables = [self.history.excerpt(self.history.columns), *([] if self.lab is None else [self.lab])]
        return hashlib.sha256(
            b"".join(pd.util.hash_pandas_object(table).to_numpy().tobytes() for table in tables)
        ).hexdigest()

    def _numbered_runs(self) -> str | None:
        """`ingest` numbers stacked files in a column of this name."""
        if "run" in self.history.columns and self.history.excerpt(["run"])["run"].is_monotonic_increasing:
            return "run"
        return None


def is_results(lab: object) -> bool:
    return isinstance(lab, pd.DataFrame) and {"tag", "sampled", "known", "value", "limit"} <= set(lab.columns)


def _marked(reading: Reading, sampled: tuple[str, ...]) -> Reading:
    """As if it had been read knowing these tags for samples."""
    known = tuple(dict.fromkeys([*sampled, *reading.settled.sampled]))
    return replace(reading, settled=reading.settled.model_copy(update={"sampled": known}))


def _unreadable(reading: Reading, tag: str) -> dict[str, int]:
    return {
        reason: count for reason, count in reading.report.missing.get(tag, {}).items() if reason != "blank"
    }


def _as_in_the_file(reading: Reading, tag: str) -> bool:
    """Whether a column of the table is all that the reader could have said of its values as samples."""
    layouts, settled = [file.layout for file in reading.report.files], reading.settled
    return layouts in ([], ["wide"]) and not (
        settled.max_age
        or settled.result_time_column
        or reading.report.warnings
        or tag in reading.states
        or _unreadable(reading, tag)
        or any(file.set_aside for file in reading.report.files)
    )
