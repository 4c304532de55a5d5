"""A user's history and lab files, or the sources that stand for them, and how each is to be read."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import ConfigDict, Field, model_validator

from softsense.data.pull.lab import read_pulled_lab
from softsense.data.pull.link import NoAccess
from softsense.data.pull.run import check_within, overlaid, pull
from softsense.data.pull.source import Source, Time, is_source, read_source
from softsense.data.reading import Reading, ReadOptions, read_lab
from softsense.data.reading.pulled import is_pulled, parts_of
from softsense.data.reading.sources import files_in
from softsense.errors import InputError
from softsense.settings import OneOrMore, ProjectFile, Section, validated

# What a user says of the history's content holds for the lab file too. What they say of its form only
# settles what the lab file leaves open.
_SHARED_WITH_LAB = {"day_first", "timezone", "missing", "rename", "bad_quality"}
_LAB_ONLY = {"result_time_column", "point_column"}

log = logging.getLogger(__name__)


def as_keywords(pairs: list[str] | None) -> dict[str, str]:
    """From flags of the form KEY=VALUE."""
    split = (pair.partition("=") for pair in pairs or [])
    return {key.strip("- ").replace("-", "_"): value for key, _, value in split}


class Sources(Section):
    """A SOURCE.yaml may stand for a file. `from` and `to` then take the place of its own."""

    model_config = ConfigDict(populate_by_name=True)

    history: OneOrMore[ProjectFile] = Field(min_length=1)
    lab: ProjectFile | None = None
    read: ReadOptions = ReadOptions()
    read_lab: ReadOptions = ReadOptions()
    start: Time | None = Field(default=None, alias="from")
    end: Time | None = Field(default=None, alias="to")

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if (self.start or self.end) and not self.source_files:
            raise ValueError("`from` and `to` apply only to sources, and files are read whole. Remove them.")
        return self

    @classmethod
    def from_flags(
        cls, history: list[Path], lab: Path | None, read: ReadOptions, lab_options: list[str] | None
    ) -> Self:
        read_lab = validated(ReadOptions, as_keywords(lab_options), "--lab-option")
        return cls(history=tuple(history), lab=lab, read=read, read_lab=read_lab)

    @property
    def files(self) -> tuple[Path, ...]:
        """With each folder's files in its place."""
        labs = files_in(self.lab)[0] if self.lab else []
        return (*(file for path in self.history for file in files_in(path, labs)[0]), *labs)

    def history_options(self, targets: Sequence[str]) -> ReadOptions:
        own = dict.fromkeys(_LAB_ONLY) if self.lab else {}
        return self.read.model_copy(
            update={"sampled": tuple(dict.fromkeys([*self.read.sampled, *targets])), **own}
        )

    def lab_reading(self, path: Path, earlier: ReadOptions) -> Reading:
        said = {name: value for name, value in self.read if value not in (None, ())}
        earlier = earlier.model_copy(update=said | {"sampled": earlier.sampled})
        try:
            return (read_pulled_lab if is_pulled(path) else read_lab)(
                path, self._lab_options, earlier=earlier
            )
        except InputError as error:
            if "--" not in str(error):
                raise
            raise InputError(
                f"{error}\nTo set an option for the lab file alone, use --lab-option KEY=VALUE."
            ) from error

    @property
    def source_files(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(path for path in (*self.history, self.lab) if path and is_source(path)))

    def pulled(
        self,
        folder: Path,
        until: pd.Timestamp | None = None,
        targets: Sequence[str] = (),
        offline: bool = False,
    ) -> Self:
        """Brings each source's own folder within `folder` up to date, and returns what `local` does.

        Without a lab, `targets` are samples in the history. If `offline` is allowed, a source that cannot be
        entered leaves its folder as it is, with a warning.
        """
        local, options = self.local(folder), self.history_options(() if self.lab else targets)
        for file, own in zip((*self.history, self.lab), (*local.history, local.lab), strict=True):
            if not (file and own and is_source(file)):
                continue
            lab = own == local.lab
            source = self._source(file, self._lab_options if lab else options, lab, until)
            try:
                check_within(source, own)
                warnings = pull(source, own).warnings
            except InputError as error:
                if not (offline and isinstance(error, NoAccess) and is_pulled(own) and parts_of(own)):
                    raise type(error)(f"{file}: {error}") from None
                warnings = [f"{error} Meanwhile {own} is used as it is, without anything newer."]
            for warning in warnings:
                log.warning("Warning: %s: %s", file, warning)
        return local

    def local(self, folder: Path) -> Self:
        """With each source's folder in its place. What was gridded on pulling is not gridded again."""
        numbered = (
            f"history-{number}" if number > 1 else "history" for number in range(1, len(self.history) + 1)
        )
        history = tuple(
            folder / name if is_source(path) else path
            for name, path in zip(numbered, self.history, strict=True)
        )
        lab = folder / "lab" if self.lab and is_source(self.lab) else self.lab
        read = ReadOptions(**self._shared) if all(map(is_source, self.history)) else self.read
        return self.model_copy(
            update={"history": history, "lab": lab, "read": read, "start": None, "end": None}
        )

    def _source(self, file: Path, options: ReadOptions, lab: bool, until: pd.Timestamp | None) -> Source:
        source = read_source(file)
        period = {"start": self.start or source.start, "end": until or self.end or source.end}
        return source.model_copy(update=period | {"lab": lab, "read": overlaid(source.read, options)})

    @property
    def _shared(self) -> dict[str, Any]:
        names = {*_SHARED_WITH_LAB, *_LAB_ONLY, "sampled"}
        return {name: value for name, value in self.read if name in names and value not in (None, ())}

    @property
    def _lab_options(self) -> ReadOptions:
        return ReadOptions(**self._shared | self.read_lab.model_dump(exclude_unset=True))
