"""One option for each guess that the reader makes."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from pydantic import Field, field_validator

from softsense.data.spans import SpanField
from softsense.settings import Strict

LayoutName: TypeAlias = Literal["wide", "long", "time-per-tag"]
Scheme: TypeAlias = Literal[
    "opc-da", "opc-ua", "wonderware", "ip21", "wincc", "profibus", "pi", "phd", "none"
]
DuplicateRule: TypeAlias = Literal["first", "last", "mean", "spread", "refuse"]


class OwnForm(Strict):
    """A digest of a file's headings, and the options of form that the user gave for that kind of file."""

    headings: str
    options: tuple[str, ...]


class ReadOptions(Strict):
    r"""How to read files. Whatever is left unset is found from the files themselves.

    Each field is also a flag of the commands that read files: `max_age` is `--max-age`. The flag's help is
    the field's meaning, which is also in `ReadOptions.model_fields["max_age"].description`.

    Args:
        own_form: Set by the reader, so that the options given for one kind of file return with that kind.

    Example:
        >>> from pathlib import Path
        >>> from softsense.data import ReadOptions, read_history
        >>> _ = Path("history.csv").write_text("time,flow\n01/02/2024 08:00,5\n01/02/2024 08:01,-9999\n")
        >>> read_history("history.csv", ReadOptions(day_first=True, missing=-9999)).table
                             flow
        time
        2024-02-01 08:00:00   5.0
        2024-02-01 08:01:00   NaN
    """

    every: SpanField | None = Field(default=None, description="Step of the grid, such as 1min.")
    max_age: SpanField | None = Field(default=None, description="How long a value is held on the grid (8h).")
    aggregate: Literal["last", "mean"] | None = Field(
        default=None,
        description="On the grid: the last value (default), or the time-weighted mean of the past step.",
    )
    sampled: tuple[str, ...] = Field(
        default=(), description="Tags that are lab samples: never held or averaged."
    )
    missing: tuple[str, ...] = Field(
        default=(), description="A number that means no value: VALUE or TAG=VALUE."
    )
    rename: tuple[str, ...] = Field(default=(), description="OLD=NEW: give a tag another name.")
    quality: Scheme | None = Field(
        default=None, description="Scheme of the quality codes; none ignores quality."
    )
    bad_quality: tuple[str, ...] = Field(
        default=(), description="A word or code that marks a value as bad: WORD or COLUMN=WORD."
    )
    uncertain: Literal["keep", "drop"] | None = Field(
        default=None, description="What to do with values of uncertain quality (drop)."
    )
    duplicates: DuplicateRule | None = Field(
        default=None, description="Rule for differing rows with one stamp (first)."
    )
    stray_times: Literal["keep", "drop"] | None = Field(
        default=None, description="What to do with a few stamps that lie years from the rest (drop)."
    )
    timezone: str | None = Field(
        default=None, description="Zone of stamps that name none, such as Europe/Berlin or UTC+1."
    )

    encoding: str | None = Field(default=None, description="Text encoding, such as utf-16 or cp1252.")
    delimiter: str | None = Field(
        default=None, description="What separates cells: one character, tab or space."
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="Decimal mark.")
    thousands: str | None = Field(default=None, description="Thousands mark: one character, space or none.")
    sheet: str | None = Field(
        default=None, description="Worksheet: its name, its number from 1, or * for all."
    )
    skip_rows: int | None = Field(default=None, ge=0, description="Number of title lines above the header.")
    header_rows: int | None = Field(
        default=None, ge=0, le=1000, description="Number of header rows; 0 if there is none."
    )
    layout: LayoutName | None = Field(default=None, description="How tags and times are arranged.")
    time_column: str | None = Field(
        default=None, description="Column of (sample) times; none numbers the rows."
    )
    time_of_day_column: str | None = Field(
        default=None, description="Column of times of day, if apart from dates."
    )
    time_format: str | None = Field(
        default=None, description="Form of stamps: strptime codes, excel or unix."
    )
    day_first: bool | None = Field(
        default=None, description="Whether 01/02/2024 is in February or in January."
    )
    day_starts: str | None = Field(
        default=None,
        description="When the day of a date begins, such as 06:00; 00:00 takes dates as written.",
    )
    tag_column: str | None = Field(default=None, description="Column of tag or test names in a long file.")
    point_column: str | None = Field(default=None, description="Column of sample points; none ignores them.")
    key_column: tuple[str, ...] = Field(
        default=(), description="A further column that tells different quantities apart."
    )
    unused_column: tuple[str, ...] = Field(default=(), description="A column to leave unread.")
    value_column: str | None = Field(default=None, description="Column of values in a long file.")
    quality_column: str | None = Field(default=None, description="Column of quality codes or words.")
    result_time_column: str | None = Field(
        default=None, description="Column of lab result times; none ignores it."
    )
    own_form: OwnForm | None = None

    @field_validator(
        "sampled", "missing", "rename", "bad_quality", "key_column", "unused_column", mode="before"
    )
    @classmethod
    def _one_or_several(cls, given: object) -> tuple[object, ...]:
        """A study file may say ``missing = -9999`` as well as ``missing = ["-9999"]``."""
        if isinstance(given, Mapping):
            return tuple(f"{name}={value}" for name, value in given.items())
        items = given if isinstance(given, list | tuple | set) else [given]
        return tuple(str(item) if type(item) in (int, float) else item for item in items)


_MEANING = (
    *("every", "max_age", "aggregate", "sampled", "missing"),
    *("uncertain", "duplicates", "stray_times", "timezone", "bad_quality"),
)
_FORM = [name for name in ReadOptions.model_fields if name not in (*_MEANING, "rename", "own_form")]
_LAST_RESORT = ("skip_rows", "header_rows", "time_format", "time_column")


def with_meaning_of(earlier: ReadOptions, given: ReadOptions) -> ReadOptions:
    """The given options, and those of an earlier reading that hold whatever a file's form."""
    return _filled(given, earlier, _MEANING)


def with_form_of(earlier: ReadOptions, given: ReadOptions) -> ReadOptions:
    """For a file that cannot be read without the help that an earlier one needed."""
    return _filled(given, earlier, _LAST_RESORT)


def with_own_form_of(earlier: ReadOptions, given: ReadOptions) -> ReadOptions:
    """For a file with the same headings as the earlier one: all that the user said of that."""
    return _filled(given, earlier, earlier.own_form.options if earlier.own_form else ())


def own_form(headings: Sequence[str], given: ReadOptions) -> OwnForm | None:
    """The order of dates is left out, since a later file's own dates may show another."""
    said = tuple(name for name in _FORM if name != "day_first" and getattr(given, name) not in (None, ()))
    digest = hashlib.sha256("\n".join(headings).encode(errors="replace")).hexdigest()[:16]
    return OwnForm(headings=digest, options=said) if said else None


def flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def _filled(given: ReadOptions, earlier: ReadOptions, fields: tuple[str, ...]) -> ReadOptions:
    unset = [field for field in fields if getattr(given, field) in (None, ())]
    return given.model_copy(update={field: getattr(earlier, field) for field in unset})
