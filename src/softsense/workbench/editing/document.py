"""A study's file, which is all the state that there is, and the way back through its changes."""

import difflib
from dataclasses import dataclass, field
from pathlib import Path

from softsense.atomic import write_text
from softsense.errors import InputError

BLANK = """\
# A soft sensor from this plant's files. The workbench edits this file, and keeps your comments.
format: 1
kind: sensor

data:
  history: []
  lab: null                   # null if the target is a column of the history

targets: []
lab_delay: null               # how long a result takes: rows (8) or a duration (90min)
lab_window: null              # how long a composite sample collects
methods: [auto]
holdout: 0.3                  # the last share of the time, kept for scoring

fit: {}
"""


@dataclass(frozen=True)
class Change:
    """Without a file, a text is None."""

    label: str
    before: str | None
    after: str

    @property
    def lines(self) -> list[str]:
        """Those that were taken out and put in, after a - or a +."""
        lines = difflib.unified_diff((self.before or BLANK).splitlines(), self.after.splitlines(), n=0)
        return [line for line in list(lines)[2:] if not line.startswith("@@")]


@dataclass(eq=False)
class Document:
    """The file is read for each use, so an editor can work on it too."""

    path: Path
    done: list[Change] = field(default_factory=list)
    undone: list[Change] = field(default_factory=list)

    @property
    def text(self) -> str | None:
        try:
            return self.path.read_bytes().decode()
        except FileNotFoundError:
            return None
        except UnicodeDecodeError as error:
            raise InputError(f"{self.path} is not UTF-8 text. Save it as that.") from error

    def write(self, label: str, text: str) -> None:
        if text != (before := self.text):
            write_text(self.path, text)
            self.done.append(Change(label, before, text))
            self.undone.clear()

    def undo(self) -> None:
        if not self.done:
            raise InputError("There is nothing to undo.")
        self._replace(self.done[-1].after, self.done[-1].before)
        self.undone.append(self.done.pop())

    def redo(self) -> None:
        if not self.undone:
            raise InputError("There is nothing to redo.")
        self._replace(self.undone[-1].before, self.undone[-1].after)
        self.done.append(self.undone.pop())

    def _replace(self, expected: str | None, text: str | None) -> None:
        if self.text != expected:
            raise InputError(
                f"Another program has changed {self.path} since, and that would be lost. Edit it by hand."
            )
        if text is None:
            self.path.unlink()
        else:
            write_text(self.path, text)
