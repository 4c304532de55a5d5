"""A user's history and lab files, and how each is to be read."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from pydantic import Field

from softsense.data.reading import Reading, ReadOptions, read_lab
from softsense.data.reading.sources import files_in
from softsense.errors import InputError
from softsense.settings import OneOrMore, ProjectFile, Section, validated

# What a user says of the history's content holds for the lab file too. What they say of its form only
# settles what the lab file leaves open.
_SHARED_WITH_LAB = {"day_first", "timezone", "missing", "rename", "bad_quality"}
_LAB_ONLY = {"result_time_column", "point_column"}


def as_keywords(pairs: list[str] | None) -> dict[str, str]:
    """From flags of the form KEY=VALUE."""
    split = (pair.partition("=") for pair in pairs or [])
    return {key.strip("- ").replace("-", "_"): value for key, _, value in split}


class Sources(Section):
    history: OneOrMore[ProjectFile] = Field(min_length=1)
    lab: ProjectFile | None = None
    read: ReadOptions = ReadOptions()
    read_lab: ReadOptions = ReadOptions()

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
        shared = {
            name: value for name, value in said.items() if name in {*_SHARED_WITH_LAB, *_LAB_ONLY, "sampled"}
        }
        options = ReadOptions(**shared | self.read_lab.model_dump(exclude_unset=True))
        try:
            return read_lab(
                path, options, earlier=earlier.model_copy(update=said | {"sampled": earlier.sampled})
            )
        except InputError as error:
            if "--" not in str(error):
                raise
            raise InputError(
                f"{error}\nTo set an option for the lab file alone, use --lab-option KEY=VALUE."
            ) from error
