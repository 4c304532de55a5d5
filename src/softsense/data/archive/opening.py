"""From a user's files and reading options to an archive."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from softsense.data.archive.archive import Archive, batch_rows
from softsense.data.archive.folder import Folder
from softsense.data.cleaning.rules import Cleaning
from softsense.data.cleaning.targets import clean_samples
from softsense.data.lab import Samples, target_samples
from softsense.data.reading import Reading, ReadOptions
from softsense.data.reading.options import flag, with_meaning_of
from softsense.data.reading.words import unit_in
from softsense.data.sources import Sources
from softsense.data.spans import Span
from softsense.data.tags import find_tag, has_tag
from softsense.errors import InputError

# These change a history's values or rows, which takes the ordinary reader.
NEED_THE_READER = ("every", "max_age", "aggregate", "missing")


@dataclass(frozen=True, eq=False)
class Opened:
    """The history, still on disk, and the lab file, read whole."""

    folder: Folder
    lab: Reading | None

    @classmethod
    def of(cls, sources: Sources, about: dict[str, Any] | None = None) -> Self:
        """`about` is what a model kept of the files that it was fitted on."""
        earlier = {role: ReadOptions(**kept) for role, kept in (about or {}).get("reading", {}).items()}
        folder = Folder.of(sources.history, sources.read.time_column or "time")
        options = with_meaning_of(earlier.get("history", ReadOptions()), sources.read)
        refused = [name for name in NEED_THE_READER if getattr(sources.read, name)]
        refused += ["timezone"] * bool(options.timezone and not folder.files[0].zoned)
        for name in refused:
            raise InputError(
                f"Streamed files are taken as they are, so {flag(name)} cannot apply. Pass each file through "
                f"`softsense ingest {flag(name)} ...` first, or read them whole with --no-stream."
            )
        lab = sources.lab_reading(sources.lab, earlier.get("lab", ReadOptions())) if sources.lab else None
        return cls(folder, lab)

    @property
    def warnings(self) -> list[str]:
        return list(self.lab.report.warnings) if self.lab else []

    @property
    def units(self) -> dict[str, str]:
        own = {tag: unit for tag in self.folder.columns if (unit := unit_in(tag))}
        return own | (self.lab.units if self.lab else {})

    def about(self) -> dict[str, Any]:
        """What a model keeps, so that later files are read alike."""
        lab = {"lab": self.lab.settled.model_dump(mode="json", exclude_defaults=True)} if self.lab else {}
        return {"reading": lab, "units": self.units, "run_tag": "run" if self._numbers_runs() else None}

    def has(self, target: str) -> bool:
        return has_tag(target, self._targets)

    def archive(self, target: str, delay: Span | None, rules: Cleaning | None = None) -> Archive:
        """A target that is in neither the lab file nor the history has no samples."""
        target = find_tag(target, self._targets) if self.has(target) else target
        if self.lab is None:
            return Archive(self.folder, target, None, delay, rules)
        return Archive(
            self.folder, target, self._samples(self.lab.results, target, delay, rules), delay, rules
        )

    def check_target(self, target: str) -> None:
        find_tag(target, self._targets, "the lab results" if self.lab else "the history")

    @property
    def _targets(self) -> list[str]:
        return list(self.lab.report.missing if self.lab else self.folder.columns)

    def _samples(
        self, results: pd.DataFrame, target: str, delay: Span | None, rules: Cleaning | None
    ) -> Samples:
        index = self.folder.ends
        samples = target_samples(results, target, index)
        if delay is not None:
            index = self._rows_after(samples, delay) if isinstance(delay, int) else index
            samples = target_samples(results, target, index, delay)
        return samples if rules is None else clean_samples(samples, index, rules)

    def _rows_after(self, samples: Samples, delay: int) -> pd.Index:
        """Just enough of the history's times to count a delay in rows from each sample."""
        kept, before, start = [], np.empty(0, np.int64), 0
        for times in self.folder.times():
            clock = np.append(before, times)
            taken = samples.sampled.searchsorted(clock)
            # A row counts if a sample falls between the row `delay` back and the next row.
            rows = np.arange(len(clock))
            near = taken[np.minimum(rows + 1, len(clock) - 1)] > taken[np.maximum(rows - delay, 0)]
            # The first rows show the usual step.
            kept.append(clock[near | (start - len(before) + rows < batch_rows(self.folder))])
            before, start = clock[-delay - 1 :], start + len(times)
        return self.folder.index(np.unique(np.concatenate([*kept, before])))

    def _numbers_runs(self) -> bool:
        """`ingest` numbers stacked files in a column of this name."""
        if "run" not in self.folder.columns:
            return False
        last = -np.inf
        for frame in self.folder.read(range(len(self.folder)), ["run"], batch_rows(self.folder)):
            if not (np.diff(frame["run"], prepend=last) >= 0).all():
                return False
            last = frame["run"].iloc[-1]
        return True
