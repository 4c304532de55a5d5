"""What each column of a sheet seems to hold, and finding columns by heading."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa

from softsense.data.reading import marks, words
from softsense.data.reading.options import flag
from softsense.data.reading.report import ColumnRole, Ledger, Role
from softsense.data.reading.sheet import Sheet, is_text, sample
from softsense.data.stamps import looks_like_stamps, looks_like_times_of_day
from softsense.data.tags import find_tag, has_tag
from softsense.errors import InputError, suggest

Content: TypeAlias = Literal["numbers", "stamps", "times of day", "text", "nothing"]

# Excel days, then Unix seconds to nanoseconds, from about 1980 to 2080.
_TIME_RANGES = [(29_000.0, 66_000.0), *((3e8 * 1000**power, 3.5e9 * 1000**power) for power in range(4))]
_COMPACT_DATES = [(1.98e7 * 100**power, 2.08e7 * 100**power) for power in range(4)]


class Columns:
    """Hands out each column once, and records what for."""

    def __init__(self, sheet: Sheet, ledger: Ledger, lab: bool) -> None:
        self.sheet, self.ledger, self.lab = sheet, ledger, lab
        self._roles: dict[int, ColumnRole] = {}
        self.keys = [words.key(heading) for heading in sheet.headings]
        self.samples = [[] if isinstance(cells, np.ndarray) else sample(cells) for cells in sheet.columns]
        self.content = [self._content(column) for column in range(len(self.keys))]
        self._free = dict.fromkeys(
            column
            for column, content in enumerate(self.content)
            if content != "nothing" or sheet.headings[column]
        )

    def free(self, *contents: Content) -> list[int]:
        return [column for column in self._free if not contents or self.content[column] in contents]

    def take(self, column: int | None, role: Role, note: str = "") -> int | None:
        if column is not None:
            self._free.pop(column, None)
            self._roles[column] = ColumnRole(self.sheet.name(column), role, note)
        return column

    def roles(self) -> list[ColumnRole]:
        """Of every column that has a heading or a cell. It fails if the reader forgot one."""
        return [self._roles[column] for column in sorted({*self._roles, *self._free})]

    def headed(self, vocabulary: tuple[str, ...], among: Iterable[int]) -> int | None:
        found = [column for column in among if self.keys[column] in vocabulary]
        return min(found, key=lambda column: vocabulary.index(self.keys[column]), default=None)

    def declined(self, option: str) -> bool:
        return str(getattr(self.ledger.options, option)) == "none"

    def given(self, option: str, role: Role) -> int | None:
        return next(iter(self.all_given(option, role)), None)

    def all_given(self, option: str, role: Role) -> list[int]:
        """The columns that an option names now, or named in an earlier reading if they are here too."""
        names = [self.sheet.name(column) for column in range(len(self.keys))]
        now, before = (
            _listed(getattr(options, option)) for options in (self.ledger.options, self.ledger.earlier)
        )
        found = []
        for wanted in now or [name for name in before if has_tag(name, names)]:
            if wanted.isdecimal() and wanted not in names and 1 <= int(wanted) <= len(names):
                found.append(int(wanted) - 1)
            elif wanted != "none":
                where = f"{self.ledger.name} ({flag(option)})"
                if not has_tag(wanted, names):
                    raise InputError(f"There is no column {wanted!r} in {where}. {suggest(wanted, names)}")
                found.append(names.index(find_tag(wanted, names, where)))
        for column in found:
            self.take(column, role, flag(option) if now else "as in the earlier files")
        return found

    def whole(self, column: int) -> bool:
        """Whether a sample holds whole numbers only."""
        cells = self.sheet.columns[column]
        if isinstance(cells, np.ndarray) and (cells[:50] > np.floor(cells[:50])).any():
            return False
        return self.content[column] == "numbers" and all(n.is_integer() for n in self.numbers(column))

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        texts = Counter(self.samples[column] if self.content[column] == "text" else ())
        return 2 * sum(count for text, count in texts.items() if test(text)) > texts.total()

    def numbers(self, column: int) -> list[float]:
        """A sample, for judging size and order only."""
        texts = self.samples[column] or sample(self.sheet.columns[column])
        pieces = (marks.bare(text).replace(",", ".") for text in texts if marks.is_number(text))
        return [
            float(piece) for piece in pieces if piece.count(".") < 2 and not set(piece) & set(marks.SPACES)
        ]

    def in_range_of_times(self, column: int) -> bool:
        numbers = self.numbers(column)
        middle = float(np.median(numbers)) if numbers else 0.0
        ranges = _TIME_RANGES + (_COMPACT_DATES if self.keys[column] in words.TIME else [])
        return any(low <= middle <= high for low, high in ranges)

    def _content(self, column: int) -> Content:
        cells, texts = self.sheet.columns[column], self.samples[column]
        if isinstance(cells, np.ndarray):
            return "nothing" if np.isnan(cells[:100]).all() and np.isnan(cells).all() else "numbers"
        if not is_text(cells):
            if pa.types.is_integer(cells.type):
                return "numbers"
            return "times of day" if pa.types.is_time(cells.type) else "stamps"
        if not texts:
            return "nothing"
        numeric = sum(marks.is_number(text) or text.lower() in ("true", "false") for text in texts)
        if 2 * numeric > len(texts):
            return "numbers"
        if looks_like_times_of_day(texts):
            return "times of day"
        return "stamps" if looks_like_stamps(texts) else "text"


def _listed(given: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else given or ()
