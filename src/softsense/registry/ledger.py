"""``champions/NAME``: a name's champion and those before it, as files that git can carry."""

import hashlib
import json
import re
import shutil
from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field

from softsense.atomic import write_json
from softsense.errors import InputError
from softsense.registry.location import LEDGER

FORMAT = 1
AGREED = "shared"
"""The tag of a registered model that begins with the digest of the ledger that it last agreed with."""
_FOLDER_DIGITS = 12


class Reign(BaseModel):
    """A version that is or was champion. Its `version` is that of the registry which wrote the file."""

    version: int = Field(ge=1, le=100_000)
    fingerprint: str = Field(pattern=r"^[0-9a-f]{12,}$")
    tags: dict[str, str]

    @property
    def folder(self) -> str:
        return self.fingerprint[:_FOLDER_DIGITS]


class Ledger(BaseModel):
    """`line` is the champion, and then those that a rollback would restore. `trial` names a study.

    It holds no time and no path, so colleagues who reach the same champion write the same file.
    """

    format: int = FORMAT
    trial: str | None
    line: list[Reign] = Field(min_length=1)
    rolled_back: list[Reign]

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        path = folder / LEDGER
        try:
            content = json.loads(path.read_bytes())
            if content["format"] <= FORMAT:
                return cls.model_validate(content)
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path.as_posix()} is damaged, or holds a merge conflict. Take one side whole, with "
                f"`git checkout --ours` or `--theirs` on it. The other model stays in its owner's registry."
            ) from error
        raise InputError(f"{path.as_posix()} was written by a newer softsense. Upgrade this one.")

    def write(self, folder: Path) -> None:
        """The models must be there already. Those that it no longer names are then removed."""
        write_json(folder / LEDGER, self.model_dump())
        named = {reign.folder for reign in self.reigns}
        for model in folder.iterdir():
            if re.fullmatch(f"[0-9a-f]{{{_FOLDER_DIGITS}}}", model.name) and model.name not in named:
                shutil.rmtree(model)

    @property
    def reigns(self) -> list[Reign]:
        return [*self.line, *self.rolled_back]

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:16]
