"""Reading and checking settings, and saying what is wrong with them in a user's terms."""

import dataclasses
import os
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


def parse_settings(text: str | bytes, path: Path) -> dict[str, Any]:
    import yaml

    try:
        content = yaml.safe_load(text)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or "it is not UTF-8 text"
        raise InputError(
            f"{path}{line} is not valid YAML: {problem}. Check the indents and quotes."
        ) from error
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold `key: value` settings. `softsense init DIR` writes an example.")
    return content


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
