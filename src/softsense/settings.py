"""Reading and checking settings, and saying what is wrong with them in a user's terms."""

import dataclasses
import logging
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_type_hints

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from softsense.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)
Item = TypeVar("Item")


class Strict(BaseModel):
    """Settings that do not change. An unknown key is a mistake, not something to ignore."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True, defer_build=True)


class Section(Strict):
    """Part of a study file."""

    model_config = ConfigDict(allow_inf_nan=False)


def _in_project(path: Path, info: ValidationInfo) -> Path:
    beside = Path((info.context or {}).get("project", ".")) / path
    return path if path.exists() and not beside.exists() else beside


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    """A service must find the same files from whatever folder it is started in."""
    return Path((info.context or {}).get("folder", ".")) / path


def _a_section(given: object) -> object:
    if not isinstance(given, dict | Section | None):
        raise ValueError("this is a section. Write its settings as `key: value` lines below it.")
    return given


# For a section in whose place a user may have written a password, which the usual message would quote.
NeverQuoted = BeforeValidator(_a_section)
File = Annotated[Path, AfterValidator(_beside_settings)]
ProjectFile = Annotated[Path, AfterValidator(_in_project)]
# YAML keeps a quoted 1 as text.
FormatOne = Annotated[Literal[1], BeforeValidator(lambda given: 1 if given == "1" else given)]
OneOrMore = Annotated[
    tuple[Item, ...], BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
]


def read_settings(path: Path) -> dict[str, Any]:
    return parse_settings(path.read_bytes(), path)


def read_unambiguous(path: Path) -> dict[str, Any]:
    """For a kind of file that no release has read with a key given twice."""
    content, repeats = _parsed(path.read_bytes(), path)
    if repeats:
        raise InputError("\n".join(f"{repeat} Rename or remove one." for repeat in repeats[:4]))
    return content


def parse_settings(text: str | bytes, path: Path) -> dict[str, Any]:
    content, repeats = _parsed(text, path)
    for repeat in repeats:
        _warn_once(f"Warning: {repeat} Only the last counts.")
    return content


@cache
def _warn_once(warning: str) -> None:
    """One command may read a file several times."""
    logging.getLogger(__name__).warning("%s", warning)


def _parsed(text: str | bytes, path: Path) -> tuple[dict[str, Any], list[str]]:
    """The content, and a sentence on each key that is given again."""
    import yaml

    try:
        loader = yaml.SafeLoader(text)
        root = loader.get_single_node()
        # Before it is built, which mixes merged keys with those that rightly override them.
        repeats = [f"{path}, {repeat}" for repeat in _repeats(root, "", set())]
        content = root and loader.construct_document(root)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or "it is not UTF-8 text"
        raise InputError(
            f"{path}{line} is not valid YAML: {problem}. Check the indents and quotes."
        ) from error
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold `key: value` settings. `softsense init DIR` writes an example.")
    return content, repeats


def _repeats(node: Any, section: str, visited: set[int]) -> Iterator[str]:
    """An alias may lead back to a YAML node that has been `visited`."""
    if node is None or node.id == "scalar" or id(node) in visited:
        return
    visited.add(id(node))
    if node.id == "sequence":
        for place, item in enumerate(node.value):
            yield from _repeats(item, f"{section}{place}.", visited)
        return
    lines: dict[str, int] = {}
    for key, value in node.value:
        name, line = str(key.value), key.start_mark.line + 1
        if name in lines and name != "<<":
            yield f"line {line}: `{section}{name}` is given again, after line {lines[name]}."
        lines[name] = line
        yield from _repeats(value, f"{section}{name}.", visited)


def validated(
    model: type[Model], content: dict[str, Any], source: str, context: dict[str, Any] | None = None
) -> Model:
    try:
        return model.model_validate(content, context=context)
    except ValidationError as error:
        # A list whose only item is wrong is also reported as too short.
        found = [details for details in error.errors() if details["type"] != "too_short"] or error.errors()
        problems = [_problem(model, details) for details in found[:4]]
        raise InputError("\n".join(f"{source}: {problem}" for problem in problems)) from error


def secret(variable: str, setting: str, holding: str = "the password") -> str:
    # The message leaves out the variable's name, which may be a password written there by mistake.
    if not os.environ.get(variable):
        raise InputError(f"`{setting}` must name an environment variable that is set to {holding}. Set it.")
    return os.environ[variable]


def _problem(model: type[BaseModel], details: ErrorDetails) -> str:
    key = ".".join(map(str, details["loc"]))
    if details["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        known = _keys(model, details["loc"][:-1])
        return (
            f"`{key}` is not a setting. {suggest(str(details['loc'][-1]), known) if known else 'Remove it.'}"
        )
    if details["type"] == "missing":
        return f"`{key}` is missing. Add it."
    if details["type"] == "value_error":
        return (f"`{key}`: " if key else "") + str(details["ctx"]["error"])
    return f"`{key}` is {details['input']!r}. {details['msg'].replace('Input should', 'It should')}."


def _keys(annotation: Any, location: tuple[int | str, ...]) -> list[str]:
    """The keys of the section at `location`, looking through lists, mappings and optional sections."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {name: field.annotation for name, field in annotation.model_fields.items()}
    elif dataclasses.is_dataclass(annotation):
        fields = get_type_hints(annotation)
    else:
        return [key for inner in get_args(annotation) for key in _keys(inner, location)]
    for depth, part in enumerate(location):
        if part in fields:
            return _keys(fields[str(part)], location[depth + 1 :])
    return list(fields)
