"""Recognising how a sheet arranges its tags, times and values, so that every column has a role."""

import re
from dataclasses import dataclass, field

import numpy as np

from softsense.data.coding import switch_position
from softsense.data.reading import words
from softsense.data.reading.columns import Columns
from softsense.data.reading.dittos import fill_dittos
from softsense.data.reading.excerpt import Excerpt
from softsense.data.reading.judges import long_judges, named_judges, point_out_codes, wide_judges
from softsense.data.reading.keys import KeySearch, could_be_key, measured_columns
from softsense.data.reading.labels import Key
from softsense.data.reading.options import LayoutName
from softsense.data.reading.panels import (
    Panel,
    leave_out_other_times,
    main_time,
    name_value_pairs,
    own_clocks,
)
from softsense.data.reading.time_columns import TimeColumn, find_result_time, find_time_columns
from softsense.data.stamps import looks_like_stamps
from softsense.data.units import is_known_unit


@dataclass
class Layout:
    """Columns by position. `quality` gives the columns that judge each value column.

    The rest are a long file's. `spares` hold values of other types, and `states` are the whole plant's.
    """

    name: LayoutName
    panels: list[Panel]
    result_time: TimeColumn | None = None
    quality: dict[int, list[int]] = field(default_factory=dict)
    unit: int | None = None
    limit: int | None = None
    spares: list[int] = field(default_factory=list)
    states: list[int] = field(default_factory=list)


def find_layout(columns: Columns) -> Layout:
    return _Search(columns).layout()


def tag_name(heading: str, layout: Layout) -> str:
    """Without the word that only sets a value column apart from its time or quality."""
    if layout.name != "time-per-tag":
        return heading
    return re.sub(r"(?i)(?<=\S)[ ._-](valuey?|wert)$", "", heading)


class _Search:
    def __init__(self, columns: Columns) -> None:
        self.columns, self.asked = columns, columns.ledger.options.layout
        columns.all_given("unused_column", "unused")
        self.tag, self.value = columns.given("tag_column", "key"), columns.given("value_column", "value")
        self.point, self.further = (
            columns.given("point_column", "key"),
            columns.all_given("key_column", "key"),
        )
        self.result_time = find_result_time(columns)
        self.times = find_time_columns(columns)
        self.time = main_time(columns, self.times) if self.times else None
        if self.time and columns.lab:
            fill_dittos(columns, self.time)
        self.excerpt = Excerpt(columns, [time for time in (self.time, self.result_time) if time])
        self.judges = named_judges(columns)
        self.keyless = columns.declined("point_column")

    def layout(self) -> Layout:
        columns = self.columns
        if self.times:
            _leave_out_record_numbers(columns)
        else:
            _refuse_times_across(columns)
        pairs = (
            name_value_pairs(columns, self.times) if self.asked in (None, "long") and self.tag is None else []
        )
        layout = self._paired(pairs) if pairs else self._unpaired()
        layout.result_time = self.result_time
        leave_out_other_times(columns, self.times, layout.panels)
        for column in columns.free():
            columns.take(column, "unused", _why_unused(columns, column))
        return layout

    def _paired(self, pairs: list[Panel]) -> Layout:
        for panel in pairs:
            self.columns.take(panel.keys[0].column, "key", "names the value after it")
            self.columns.take(panel.values[0], "value")
        return Layout("long", pairs, quality={panel.values[0]: self.judges for panel in pairs})

    def _unpaired(self) -> Layout:
        columns = self.columns
        value = self.value if self.value is not None else _headed_value(columns)
        if self.point is None and not self.keyless:
            point = columns.headed(words.POINT, columns.free("text"))
            self.point = None if self._is_state(point, value) else columns.take(point, "key")
        if self.asked not in (None, "long"):
            return self._wide([key for key in (self.point, *self.further) if key is not None])
        if self.tag is None:
            self.tag = columns.take(self._headed_tag(value), "key")
        qualifiers = self._headed_qualifiers()
        named = [key for key in (self.tag, *qualifiers, *self.further) if key is not None]
        declined = self.keyless and (named or (columns.lab and value is None))
        if self.time and not declined and (named or not self._side_by_side()):
            self.further += KeySearch(columns, self.excerpt, named, value).run()
        if self.tag is None and self.point is None and not self.further:
            self.tag = columns.take(self._only_names(value), "key")
        if self.further:
            columns.ledger.found["key_column"] = tuple(map(columns.sheet.name, self.further))
        return self._keyed(qualifiers, value)

    def _keyed(self, qualifiers: list[int], value: int | None) -> Layout:
        columns = self.columns
        keys = [key for key in (self.tag, *qualifiers, *self.further) if key is not None]
        if keys and self.value is None and self.time and (value is None or self.tag is None):
            measured = measured_columns(columns, self.excerpt, keys)
            if value is not None:
                value = None if value in measured and len(measured) > 1 else value
            elif len(measured) == 1 and keys != [self.point]:
                [value] = measured
        if keys and value is not None:
            return self._long(qualifiers, value)
        if self.asked == "long":
            raise columns.ledger.refusal(
                "name the columns of this long file with --tag-column and --value-column."
            )
        return self._wide(keys)

    def _long(self, qualifiers: list[int], value: int) -> Layout:
        columns, name = self.columns, self.columns.sheet.name
        if self.time is None:
            raise columns.ledger.refusal("this long file has no column of times. Name it with --time-column.")
        if self.tag is None:
            keys = _in_full([*qualifiers, *self.further])
        else:
            further = [Key(n, after=columns.keys[n] in words.TAG) for n in self.further]
            keys = [Key(self.tag), *(key for key in further if key.after), *map(Key, qualifiers)]
            keys += [key for key in further if not key.after]
        columns.take(value, "value")
        layout = Layout("long", [Panel(self.time, [value], keys)])
        layout.unit = _unit_column(columns, self.further)
        signs = [n for n in columns.free("text") if set(columns.samples[n]) & {"<", ">", "<=", ">="}]
        layout.limit = columns.take(next(iter(signs), None), "value", "the sign of a limit")
        layout.quality = {value: self.judges + long_judges(columns)}
        layout.spares = _spares(columns, value)
        if not columns.lab:
            layout.states = [
                n
                for n in columns.free("text")
                if could_be_key(columns, n) and self._lasts(n) and len(set(columns.samples[n])) > 1
            ]
        for column in layout.states:
            columns.take(column, "state")
        self._account_for_the_rest([key.column for key in keys], value)
        listed = " and ".join(repr(name(key.column)) for key in keys)
        columns.ledger.assume(f"tags in column {listed}, values in column {name(value)!r}")
        return layout

    def _account_for_the_rest(self, keys: list[int], value: int) -> None:
        columns = self.columns
        point_out_codes(columns, self.excerpt, keys, columns.free("numbers", "text"))
        for column in columns.free("numbers", "text"):
            if not self.excerpt.evidence(column, keys).varies if len(self.excerpt.rows) else False:
                columns.take(column, "unused", "the same in every row of a tag")
            elif columns.content[column] == "numbers":
                columns.take(column, "unused", f"numbers beside the values in {columns.sheet.name(value)!r}")

    def _wide(self, keys: list[int]) -> Layout:
        columns = self.columns
        units = [
            n
            for n in columns.free("text")
            if columns.keys[n] in words.UNIT and columns.mostly(n, is_known_unit)
        ]
        unit = columns.take(units[0], "unit") if units and len(columns.free("numbers")) == 1 else None
        quality = wide_judges(columns, self.judges)
        if columns.lab and self.time:
            point_out_codes(columns, self.excerpt, keys, columns.free("text"))
        values = columns.free("numbers", "text", "nothing")
        if self.value is not None:
            values = [self.value] if columns.ledger.options.value_column else sorted([*values, self.value])
            quality.setdefault(self.value, self.judges)
        for column in values:
            columns.take(column, "tag")
        if self.asked == "time-per-tag" and not self.times:
            raise columns.ledger.refusal(
                "no columns of times were found. Check --layout, or give --time-format."
            )
        panels = [] if keys else own_clocks(columns, self.times, values)
        if len(panels) > 1:
            return Layout("time-per-tag", panels, quality=quality)
        return Layout("wide", [Panel(self.time, values, _in_full(keys))], quality=quality, unit=unit)

    def _side_by_side(self) -> bool:
        """Whether several time columns divide the others evenly."""
        starts = [time.column for time in self.times]
        gaps = set(np.diff(starts).tolist())
        return len(gaps) == 1 and len(self.columns.keys) - starts[0] - len(starts) * gaps.pop() in (-1, 0)

    def _headed_tag(self, value: int | None) -> int | None:
        columns = self.columns
        texts = [
            column
            for column in columns.free("text")
            if column != value
            and not (
                columns.keys[column] in words.STATE and all(map(words.is_fault, columns.samples[column]))
            )
            # Names that never recur, beside no column of values, are those of samples.
            and (value is not None or len(set(columns.samples[column])) < len(columns.samples[column]))
        ]
        tag = columns.headed(words.TAG, texts)
        if tag is None and value is not None:
            return columns.headed(
                ("tag", "tagname", "tagid", "tagindex"), filter(columns.whole, columns.free())
            )
        if tag is None or columns.keys[tag].startswith("tag"):
            return tag if value is not None or self.time else None
        beside_one = len([n for n in columns.free("numbers") if columns.keys[n] not in words.QUALITY]) == 1
        named = value is not None or (beside_one and self.time)
        return tag if named and not self._is_state(tag, value) else None

    def _headed_qualifiers(self) -> list[int]:
        """The density of diesel is not that of naphtha, nor is one analysis's "Result" another's."""
        columns, method, point = self.columns, None, self.point
        if self.tag is not None and not columns.keys[self.tag].startswith("tag") and not self.keyless:
            method = columns.take(columns.headed(words.METHOD, columns.free("text")), "key")
            if point is None:
                point = columns.take(columns.headed(words.PRODUCT, columns.free("text")), "key")
        return [column for column in (method, point) if column is not None]

    def _only_names(self, value: int | None) -> int | None:
        """Where the rows cannot tell, as in a file of one tag: the text beside a column called Value."""
        columns = self.columns
        numbers = [n for n in columns.free("numbers") if columns.keys[n] not in words.QUALITY]
        for column in columns.free("text") if self.time else []:
            unnamed = not columns.sheet.headings[column] and len(numbers) in (1, 2)
            if column == value or not (
                unnamed or self.asked == "long" or (value is not None and len(numbers) == 1)
            ):
                continue
            other = columns.keys[column] in words.UNIT + words.REMARK + words.CAMPAIGN or columns.mostly(
                column, lambda text: words.is_unit(text) or switch_position(text) is not None
            )
            if could_be_key(columns, column) and not other and any(self.excerpt.labels(column).names):
                found = self.excerpt.evidence(column, [])
                several = len(self.excerpt.rows) > 3
                if not (
                    several and (not found.recurs or (found.interleaved and found.commonest_share > 0.6))
                ):
                    return column
        return None

    def _is_state(self, column: int | None, value: int | None) -> bool:
        """Headed like a key, and yet one label follows another, beside the columns of a wide table."""
        if (
            column is None
            or self.columns.lab
            or (value is not None and len(self.columns.free("numbers")) < 3)
        ):
            return False
        return self._lasts(column) and len(set(self.columns.samples[column])) > 1

    def _lasts(self, column: int) -> bool:
        if self.time is None or len(self.excerpt.rows) < 8:
            return False
        found = self.excerpt.evidence(column, [])
        return found.recurs and not found.interleaved and not found.parts_ties


def _in_full(keys: list[int]) -> list[Key]:
    """Where no column is known to name the test, every key is part of the name."""
    return [Key(column, after=True, always=True) for column in sorted(keys)]


def _headed_value(columns: Columns) -> int | None:
    filled = columns.headed(words.VALUE, columns.free("numbers", "text"))
    return columns.headed(words.VALUE, columns.free("nothing")) if filled is None else filled


def _unit_column(columns: Columns, keys: list[int]) -> int | None:
    """A key may hold the units too. Single letters are as likely to be codes."""
    unit = columns.headed(words.UNIT, [*columns.free("text"), *keys])
    if unit is None:
        texts = (n for n in columns.free("text") if columns.mostly(n, words.is_unit))
        unit = next(
            (n for n in texts if not all(re.fullmatch(r"\w|-", text) for text in columns.samples[n])), None
        )
    if unit in keys:
        return unit if columns.mostly(unit or 0, words.is_unit) else None
    return columns.take(unit, "unit")


def _spares(columns: Columns, value: int) -> list[int]:
    """Databases keep whole numbers and words in columns of their own, each blank where another is filled."""
    rows = np.arange(0, len(columns.sheet), max(1, len(columns.sheet) // 50_021))
    filled = rows[~columns.sheet.blank([value], rows)]
    spares = [n for n in columns.free("numbers", "text") if columns.sheet.blank([n], filled).all()]
    for column in spares:
        columns.take(column, "value", f"where {columns.sheet.name(value)!r} is blank")
    return spares


def _why_unused(columns: Columns, column: int) -> str:
    reasons = {
        "nothing": "empty",
        "text": "text that tells no quantities apart",
        "numbers": "not --value-column",
    }
    return reasons.get(columns.content[column], "another time of the row")


def _leave_out_record_numbers(columns: Columns) -> None:
    """As an input, a logger's running number would pass for a drift of the process."""
    for column in columns.free("numbers"):
        if columns.keys[column] in words.RECORD or columns.sheet.headings[column] == "#":
            numbers = np.array(columns.numbers(column))
            if len(numbers) > 1 and not (numbers % 1).any() and (np.diff(numbers) > 0).all():
                columns.take(column, "unused", "only numbers the records")


def _refuse_times_across(columns: Columns) -> None:
    if not columns.declined("time_column") and looks_like_stamps(columns.sheet.headings[1:]):
        raise columns.ledger.refusal(
            "the times run across the header. Transpose the table, so that each row has one time."
        )
