"""Finding the columns that tell different quantities apart, from the rows and not from the headings."""

import re

from softsense.data.coding import switch_position
from softsense.data.reading import marks, words
from softsense.data.reading.columns import Columns
from softsense.data.reading.evidence import Evidence
from softsense.data.reading.excerpt import Excerpt
from softsense.errors import InputError, some

# Gaps between two labels' values, over their spreads. Means 4 standard deviations apart give the first.
_APART, _FAR_APART = 0.25, 3.0
# One label on this share of the rows may be the word for good.
_MOSTLY = 0.6
_FEW = 12
# Only a narrow table has a number for a tag. In a wide one, such columns are switches.
_MOST_COLUMNS_BESIDE_A_NUMBER = 12


class KeySearch:
    """`keys` starts as those that options and headings name. `value` is the value column, if one is named."""

    def __init__(self, columns: Columns, excerpt: Excerpt, keys: list[int], value: int | None) -> None:
        self.columns, self.excerpt, self.keys, self.value = columns, excerpt, list(keys), value

    def run(self) -> list[int]:
        """The further keys. Each is taken, with the reason."""
        named = len(self.keys)
        while found := self._by_ties() or self._by_values():
            self.keys.append(found[0])
            self.columns.take(found[0], "key", found[1])
        if self.columns.lab and len(self.excerpt.rows):
            self._refuse_hidden_key()
        return self.keys[named:]

    def _candidates(self) -> dict[int, Evidence]:
        columns, numbers = self.columns, self.columns.free("numbers")
        narrow = (self.value is not None) + len(numbers) in range(2, _MOST_COLUMNS_BESIDE_A_NUMBER)
        found = {}
        for column in [*columns.free("text"), *filter(columns.whole, numbers if narrow else [])]:
            if column != self.value and could_be_key(columns, column) and len(self.excerpt.rows):
                evidence = self.excerpt.evidence(column, self.keys)
                if (
                    sum(map(bool, self.excerpt.labels(column).names)) > 1
                    and evidence.varies
                    and evidence.recurs
                ):
                    found[column] = evidence
        return found

    def _by_ties(self) -> tuple[int, str] | None:
        parting = {column: found for column, found in self._candidates().items() if found.parts_ties}
        for column in sorted(parting, key=lambda column: self._rank(column, parting[column])):
            found = parting[column]
            if words.names_a_time(self.columns.sheet.headings[column]):
                raise self.columns.ledger.refusal(
                    f"column {self._quoted(column)} ({self._listed(column)}) parts the rows of one date. "
                    "Name it with --time-of-day-column, and --time-format if need be; or with --key-column."
                )
            apart = self._separation(column, found) >= _APART
            if self.columns.content[column] == "numbers":
                few = found.count <= _FEW or len(self._measured(column)) == 1
                if not apart and self._replicates(column, found):
                    self.columns.take(column, "unused", "numbers the replicates, which agree")
                    continue
                if not (apart or (found.settles_ties and few)):
                    continue
            elif found.commonest_share >= _MOSTLY and not apart and self._names_are_known():
                # A retest stands beside the result that it replaces. `quality` says so, of short codes.
                if max(map(len, self.excerpt.labels(column).names)) <= 2:
                    continue
                raise self._two_readings(column, "parts some results from others of the same time")
            return column, "tells apart the rows of one time"
        return None

    def _by_values(self) -> tuple[int, str] | None:
        # Values in two units differ, and are converted.
        candidates = {n: found for n, found in self._candidates().items() if not holds_units(self.columns, n)}
        for column in sorted(candidates, key=lambda column: self._rank(column, candidates[column])):
            found, names = candidates[column], self.excerpt.labels(column).names
            if found.sorts_the_file:
                return column, "the file is sorted by it, and the times start again"
            if all(switch_position(name) is not None for name in names if name):
                continue
            if not found.interleaved:
                self._check_campaigns(column, found)
            elif reason := self._judge_interleaved(column, found, switch=set(names) <= {"0", "1"}):
                return column, reason
        return None

    def _judge_interleaved(self, column: int, found: Evidence, switch: bool) -> str | None:
        gap, mostly = self._separation(column, found), found.commonest_share >= _MOSTLY
        if gap >= _APART and (found.takes_turns or not switch):
            if mostly and gap < _FAR_APART and self._names_are_known():
                raise self._two_readings(column, "marks results that lie apart from the rest")
            return "splits the values into different populations"
        turns = found.takes_turns and not (self.columns.lab or switch)
        if turns and self._separation(column, found, of_all=False) >= _APART:
            if not self.excerpt.evenly_spaced:
                return "its labels take turns, as polled devices do, and their values differ"
            self.columns.ledger.warn(
                f"{self._quoted(column)} ({self._listed(column)}) changes in every row, and some tags differ "
                f"with it. If it names the device of each row, give --key-column {self._quoted(column)}."
            )
        alone = not self.keys and not self.columns.lab and len(self._measured(column)) == 1
        if not alone or mostly or self.columns.content[column] != "text":
            return None
        if found.takes_turns or found.count > 4 or self.value is not None:
            return "its names take turns beside one column of values"
        raise self.columns.ledger.refusal(
            f"column {self.columns.sheet.name(column)!r} ({self._listed(column)}) may name the tag of each "
            f"row, or a state of the plant. Give --tag-column {self._quoted(column)}, or --layout wide."
        )

    def _check_campaigns(self, column: int, found: Evidence) -> None:
        """In history, a label that lasts is a state. In a lab file it is a grade, or else another stream."""
        if not self.columns.lab or found.count > _FEW or self.columns.content[column] != "text":
            return
        if self._separation(column, found) >= _FAR_APART and self.columns.keys[column] not in words.CAMPAIGN:
            raise self._two_readings(column, "marks periods with very different results")

    def _refuse_hidden_key(self) -> None:
        for column in self._measured(None):
            ranks = self.excerpt.ranks(column, self.keys)
            usual = ranks.varies and ranks.commonest_share < _MOSTLY
            if usual and ranks.separation(self.excerpt.values(column)) >= 2 * _APART:
                raise self.columns.ledger.refusal(
                    f"results of one time in {self.columns.sheet.name(column)!r} differ as different "
                    "quantities do, and no column names them. Add one, or name it with --key-column. "
                    "If they are replicates, give --point-column none."
                )

    def _names_are_known(self) -> bool:
        """Whether the rows would have a tag without a further key."""
        return bool(self.keys) or (self.columns.lab and self.value is None)

    def _rank(self, column: int, found: Evidence) -> tuple[float, ...]:
        """A tag's number, unit and description part the rows as well as its name does."""
        columns = self.columns
        return (
            columns.content[column] == "numbers",
            holds_units(columns, column),
            -found.rows_parted,
            columns.keys[column] not in words.TAG,
            columns.mostly(column, lambda text: " " in text),
        )

    def _measured(self, beside: int | None) -> list[int]:
        if self.value is not None:
            return [self.value]
        return measured_columns(self.columns, self.excerpt, self.keys, beside)

    def _separation(self, column: int, found: Evidence, of_all: bool = True) -> float:
        """One test that differs shows two streams. In history a state moves some tags, and a key all."""
        measured, gaps = self._measured(column), []
        of_all = of_all and not self.columns.lab
        for other in measured:
            gaps.append(found.separation(self.excerpt.values(other), len(measured)))
            if of_all and gaps[-1] < _APART:
                return 0.0
        return (min if of_all else max)(gaps, default=0.0)

    def _replicates(self, column: int, found: Evidence) -> bool:
        counted = set(self.excerpt.labels(column).names) <= set("123456")
        agreeing = (found.agreement(self.excerpt.values(other)) for other in self._measured(column))
        return self.columns.lab and counted and found.settles_ties and all(agreeing)

    def _two_readings(self, column: int, what: str) -> InputError:
        name, rarest = self._quoted(column), self.excerpt.labels(column).commonest_first()[-1]
        return self.columns.ledger.refusal(
            f"column {name} ({self._listed(column)}) {what}. If they are different quantities, give "
            f"--key-column {name}. If they are one, give --unused-column {name}. If it marks bad results, "
            f"give --bad-quality with each such word, as in --bad-quality {rarest!r}."
        )

    def _listed(self, column: int) -> str:
        return some(self.excerpt.labels(column).commonest_first())

    def _quoted(self, column: int) -> str:
        return repr(self.columns.sheet.name(column))


def could_be_key(columns: Columns, column: int) -> bool:
    if columns.keys[column] in (*words.QUALITY, *words.LIMIT, *words.REPEAT):
        return False
    if columns.content[column] == "text" and holds_measurements(columns, column):
        return False
    return not columns.mostly(column, lambda text: words.speaks_of_quality(text) or not words.key(text))


def holds_units(columns: Columns, column: int) -> bool:
    """A heading does not suffice: a plant has units too."""
    headed = columns.keys[column] in words.UNIT
    return columns.mostly(
        column, lambda text: words.is_unit(text) and (headed or not re.fullmatch(r"\w\d?", text))
    )


def holds_measurements(columns: Columns, column: int) -> bool:
    """Text does too, where most of a long file's tags are states."""
    fractions = {text for text in columns.samples[column] if marks.is_number(text) and not text.isdecimal()}
    return columns.content[column] == "numbers" or len(fractions) > 1


def measured_columns(
    columns: Columns, excerpt: Excerpt, keys: list[int], beside: int | None = None
) -> list[int]:
    """The free columns of numbers, without limits, codes and running numbers, unless there are no others."""
    numeric = [
        column
        for column in columns.free("numbers", "text")
        if column != beside and holds_measurements(columns, column)
    ]
    if len(numeric) < 2 or len(numeric) > _MOST_COLUMNS_BESIDE_A_NUMBER or not len(excerpt.rows):
        return numeric
    unheaded = [column for column in numeric if columns.keys[column] not in words.QUALITY + words.REPEAT]
    keys = keys if beside is None else [*keys, beside]
    varying = [column for column in unheaded if excerpt.evidence(column, keys).varies]
    return [n for n in varying if not _is_bookkeeping(columns, excerpt, n, keys)] or varying or unheaded[:1]


def _is_bookkeeping(columns: Columns, excerpt: Excerpt, column: int, keys: list[int]) -> bool:
    if not columns.whole(column):
        return False
    numbers, found = columns.numbers(column), excerpt.evidence(column, keys)
    running = bool(keys) and found.count > 2 and numbers == sorted(numbers)
    return running or (found.count <= 6 and found.commonest_share >= _MOSTLY)
