"""Finding the columns that hold times."""

import re
from dataclasses import dataclass

import numpy as np

from softsense.data.reading import words
from softsense.data.reading.columns import Columns
from softsense.data.reading.sheet import as_arrow, as_text
from softsense.data.stamps.numbers import floats
from softsense.data.stamps.words import VAGUE_ZONES, ZONES

_LARGEST_ROW_NUMBER = 3e8


@dataclass(frozen=True)
class TimeColumn:
    """Stamps, with the column of times of day if that is apart; or, if `counted`, row numbers."""

    column: int
    time_of_day: int | None = None
    numeric: bool = False
    counted: bool = False
    milliseconds: int | None = None

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.column, self.time_of_day, self.milliseconds) if column is not None]


def find_result_time(columns: Columns) -> TimeColumn | None:
    column = columns.given("result_time_column", "time")
    if column is None and not columns.declined("result_time_column"):
        column = columns.headed(words.RESULT_TIME, columns.free("stamps"))
        if column is not None and not _other_times(columns, column):
            return None
        if column is None and columns.keys[:3] == ["time", "tag", "known"]:
            column = 2
        if column is None:
            dated = (n for n in columns.free("numbers") if columns.keys[n] in words.RESULT_TIME)
            column = next(filter(columns.in_range_of_times, dated), None)
    if column is None:
        return None
    time = _taken(columns, column)
    for part in time.columns:
        columns.take(part, "time", "of the result")
    return time


def find_time_columns(columns: Columns) -> list[TimeColumn]:
    if columns.declined("time_column"):
        columns.take(
            columns.headed(words.TIME, columns.free("stamps", "text")), "unused", "--time-column none"
        )
        return []
    # An earlier reading's column is only a last resort: its "Time" may be this file's time of day.
    asked = columns.ledger.options.time_column is not None or not columns.free("stamps")
    if asked and (given := columns.given("time_column", "time")) is not None:
        return [_taken(columns, given, columns.given("time_of_day_column", "time"))]
    found = columns.free("stamps") or _numeric_times(columns) or _unreadable_times(columns)
    if found:
        clock = columns.given("time_of_day_column", "time")
        return [_taken(columns, column, clock) for column in found if column in columns.free()]
    # A lone unnamed first column is the index that a data frame was saved with.
    if 0 in columns.free("numbers") and not columns.keys[0] and any(columns.keys) and _counts(columns, 0):
        return [_taken(columns, 0)]
    for column in columns.free("numbers"):
        if columns.keys[column] in (words.ROW_COUNT if column == 0 else ("time",)) and _counts(
            columns, column
        ):
            return [_taken(columns, column)]
    for column in columns.free("numbers", "times of day"):
        if columns.content[column] == "times of day" or (column == 0 and columns.keys[0] in words.TIME):
            columns.take(column, "unused", "times without dates")
            columns.ledger.warn(
                f"column {columns.sheet.name(column)!r} holds no dates, so it was left out and the rows were "
                "numbered. If there are dates, give --time-column and --time-format."
            )
    return []


def _other_times(columns: Columns, column: int) -> bool:
    return any(
        n != column and (columns.content[n] == "stamps" or columns.keys[n] in words.TIME)
        for n in columns.free()
    )


def _taken(columns: Columns, column: int, time_of_day: int | None = None) -> TimeColumn:
    columns.take(column, "time")
    numeric = columns.content[column] == "numbers"
    if numeric and not _dates(columns, column) and _whole(columns.numbers(column)):
        return TimeColumn(column, counted=True)
    if time_of_day is None:
        time_of_day = columns.take(_time_of_day_beside(columns, column), "time")
    after = max(column, time_of_day or 0) + 1
    if after in columns.free("text") and all(
        text.lower() in (*ZONES, *VAGUE_ZONES) for text in columns.samples[after]
    ):
        columns.take(after, "unused", "names the zone, which only --timezone sets")
    fine = after in columns.free("numbers") and (
        columns.keys[after] in words.MILLISECONDS or columns.sheet.headings[after] == "ms"
    )
    fine = fine and all(0 <= number < 1000 for number in columns.numbers(after))
    return TimeColumn(
        column, time_of_day, numeric, milliseconds=columns.take(after, "time") if fine else None
    )


def _time_of_day_beside(columns: Columns, column: int) -> int | None:
    # A stamp that has its own time of day needs no other.
    if any(":" in text and "00:00" not in text for text in columns.samples[column]):
        return None
    free = columns.free()
    for beside in (column + 1, column - 1):
        if beside in free and columns.content[beside] == "times of day":
            return beside
    if column + 1 in columns.free("numbers") and _holds_clock_numbers(columns, column):
        return column + 1
    return columns.headed(words.TIME, columns.free("times of day"))


def _holds_clock_numbers(columns: Columns, dates: int) -> bool:
    """Beside dates: shares of a day, hours, or clock digits such as 0600 and 6.30."""
    numbers = np.array(columns.numbers(dates + 1))
    if not len(numbers) or numbers.min() < 0:
        return False
    if columns.keys[dates + 1] in words.TIME + words.HOUR:
        digits = numbers.max() <= (240_000 if _whole(numbers.tolist()) else 24)
        return bool(numbers.max() <= 1 or (digits and _only_days(columns, dates)))
    # Under any other heading they must go round the clock, for dates that come several times.
    days, distinct = as_arrow(columns.sheet.columns[dates][:500]), np.unique(numbers)
    if not _only_days(columns, dates) or len(days.unique()) > len(days) * 0.8 or len(distinct) < 2:
        return False
    if _whole(distinct.tolist()) and distinct[-1] <= 24:
        return len(distinct) > 2 and set(np.diff(distinct)) == {24 / len(distinct)}
    hours, minutes = np.divmod(np.round(distinct * (100 if distinct[-1] <= 24 else 1), 6), 100)
    return bool(hours[-1] <= 24 and np.ptp(hours) >= 6 and (minutes < 60).all() and not (minutes % 5).any())


def _only_days(columns: Columns, column: int) -> bool:
    if columns.content[column] == "numbers":
        return all(number.is_integer() and number < _LARGEST_ROW_NUMBER for number in columns.numbers(column))
    return not any(re.search(r"[1-9]\d?:|:\d?[1-9]", text) for text in columns.samples[column])


def _numeric_times(columns: Columns) -> list[int]:
    found: list[int] = []
    for column in columns.free("numbers"):
        # A data frame numbers the copies of a heading: Timestamp, Timestamp.1.
        key = words.key(re.sub(r"\.\d+$", "", columns.sheet.headings[column]))
        unnamed = column == 0 and not key
        if (unnamed or key in words.TIME or key.endswith(("time", "timestamp"))) and _dates(columns, column):
            steps = np.diff(columns.numbers(column))
            steady = len(steps) > 1 and max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9 and steps.any()
            if key in words.TIME or (steady and (unnamed or column == 0 or bool(found))):
                found.append(column)
    return found or [column for column in columns.free("numbers") if _ticks_like_a_clock(columns, column)]


def _ticks_like_a_clock(columns: Columns, column: int) -> bool:
    """Under any heading: the size of Excel days or Unix time, in round steps. A totaliser's vary."""
    cells = columns.sheet.columns[column]
    if isinstance(cells, np.ndarray) and not abs(cells[0]) > 29_000:
        return False
    if columns.ledger.options.time_format or not _dates(columns, column) or len(columns.sheet) < 4:
        return False
    numbers = floats(as_text(cells[:2000]))
    middle, steps = np.nanmedian(numbers), np.abs(np.diff(numbers))
    if middle < _LARGEST_ROW_NUMBER and not (numbers % 1 > 0).any():
        return False
    seconds = steps * (
        86_400 if middle < _LARGEST_ROW_NUMBER else 1000.0 ** -round(np.log10(middle / 1e9) / 3)
    )
    seconds = np.round(seconds[seconds > 0.01], 1)
    if len(seconds) < 3:
        return False
    usual = float(np.median(seconds))
    return bool(np.mean(seconds == usual) > 0.7 and usual >= 1 and (usual % 60 == 0 or 60 % usual == 0))


def _dates(columns: Columns, column: int) -> bool:
    """Whether numbers are Excel days or Unix time. Small whole numbers under ``time`` count rows."""
    if columns.ledger.options.time_format:
        return True
    numbers = columns.numbers(column)
    counting = columns.keys[column] in ("", *words.ROW_COUNT) and _whole(numbers)
    return columns.in_range_of_times(column) and not (counting and np.median(numbers) < _LARGEST_ROW_NUMBER)


def _unreadable_times(columns: Columns) -> list[int]:
    """Text that is headed as times must be read as times or refused, never passed over."""
    named = (n for n in columns.free("text") if words.names_a_time(columns.sheet.headings[n]))
    column = columns.headed(words.TIME, columns.free("text"))
    column = next(named, None) if column is None else column
    if column is None and columns.ledger.options.time_format:
        column = next(iter(columns.free()), None)
    return [] if column is None else [column]


def _whole(numbers: list[float]) -> bool:
    return bool(numbers) and all(number.is_integer() and 0 <= number < 2**53 for number in numbers)


def _counts(columns: Columns, column: int) -> bool:
    numbers = columns.numbers(column)
    if not _whole(numbers):
        return False
    steps = np.diff(numbers)
    if columns.keys[column] != "time":
        return bool((steps > 0).all()) and numbers[-1] - numbers[0] < len(columns.sheet)
    long = columns.headed(words.TAG, columns.free("text")) is not None
    return long or len(set(numbers)) == len(numbers) or bool((steps >= 0).all())
