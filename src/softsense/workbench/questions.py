"""The reader's doubts as questions. Its messages name the flags that would settle them."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args, get_origin

from softsense.data.reading import ReadOptions

OPTIONS = {name: field for name, field in ReadOptions.model_fields.items() if field.description}
# Names from a user's file are in quotes, and may look like flags.
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")+"""
_FLAG = re.compile(rf"{_QUOTED}|--([a-z-]+)(?= ((?:{_QUOTED}|\S)+)|)")
_PROSE = {"and", "or", "to", "with", "first", "names", "gives", "if", "is", "must", "will", "takes", "for"}


@dataclass(frozen=True)
class Answer:
    """With a `value` it takes one click. Otherwise the user picks one of the `choices`, or types."""

    option: str
    value: str | None = None
    choices: Sequence[str] = ()

    @property
    def label(self) -> str:
        name = self.option.replace("_", " ").capitalize()
        if self.option == "day_first":
            return "Day first" if self.value == "true" else "Month first"
        return name if self.value is None else f"{name}: {self.value}"


@dataclass(frozen=True)
class Question:
    """The answer goes under the key `section` of the study's data. It `stops` the reading if an error."""

    text: str
    section: Literal["read", "read_lab"]
    stops: bool
    answers: list[Answer]


def question(text: str, of_lab: bool, stops: bool, columns: Sequence[str] = ()) -> Question:
    answers = [answer for found in _FLAG.finditer(text) if found[1] for answer in _answers(found, columns)]
    unique = {(answer.option, answer.value): answer for answer in answers}
    return Question(text, "read_lab" if of_lab else "read", stops, list(unique.values()))


def choices_of(option: str) -> list[str]:
    kinds = (OPTIONS[option].annotation, *get_args(OPTIONS[option].annotation))
    return [str(choice) for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]


def _answers(flag: re.Match[str], columns: Sequence[str]) -> Iterator[Answer]:
    option, after = flag[1].replace("-", "_"), flag.string[flag.end() :]
    if option in ("day_first", "month_first"):
        yield Answer("day_first", str(option == "day_first").lower())
    elif option == "sheet":
        yield from (Answer(option, name[1:-1]) for name in re.findall(_QUOTED, flag.string))
    elif option in OPTIONS and (choices := choices_of(option)):
        clause = (
            re.split(r"\. |--", f"{after} ")[0].replace(", ", " ").split()
            if len(choices[0]) > 1
            else [flag[2]]
        )
        yield from (Answer(option, choice) for choice in [one for one in choices if one in clause] or choices)
    elif option in OPTIONS:
        # What follows "such as" is only an example.
        example = re.search(r"(such as|like|as in|Try) $", flag.string[: flag.start()])
        value = None if example else _value(flag[2])
        yield Answer(option, value, columns if value is None and option.endswith("_column") else ())


def _value(word: str | None) -> str | None:
    """The value that a message gives with a flag, unless the next word only goes on with the sentence."""
    if not word or word.startswith("--") or word in _PROSE:
        return None
    try:
        return shlex.split(word if len(word) == 1 else word.rstrip(".,;"))[0]
    except (ValueError, IndexError):
        return None
