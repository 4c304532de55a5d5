"""Flags made from an options model, so that the command line and the study file cannot drift apart."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Annotated, Any, Literal, get_args, get_origin

from typer import Option

SPELLINGS = {"inputs": "--input", "day_first": "--day-first/--month-first"}
# What a flag's value is, by its field. The rest take a VALUE.
VALUES = {
    "TAG": "inputs ignore manipulated instant grade run_tag sampled",
    "SPAN": "lab_tolerance max_lag max_gap max_hold frozen every max_age",
    "N": "terms max_components most_tags past_labs skip_rows header_rows",
}


@dataclass(frozen=True)
class Flags:
    """Marks a command's parameter as a model, named by its module since importing it takes time."""

    model: str


def with_flags(command: Callable[..., None], expand: bool) -> Callable[..., None]:
    """The command with a flag for each field of its models. Only the command that runs need `expand`."""
    own, models = [], {}
    for parameter in inspect.signature(command).parameters.values():
        marker = getattr(parameter.annotation, "__metadata__", [None])[0]
        if not isinstance(marker, Flags):
            own.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))
        elif expand:
            models[parameter.name] = resolve_name(marker.model)

    @functools.wraps(command)
    def run(**given: Any) -> None:
        from softsense.settings import validated

        built = {
            name: validated(model, _take(model, given), command.__name__) for name, model in models.items()
        }
        command(**given, **built)

    parameters = own + [flag for model in models.values() for flag in _flags(model)]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _flags(model: Any) -> list[inspect.Parameter]:
    flags = []
    for name, field in model.model_fields.items():
        if hasattr(field.annotation, "model_fields"):
            flags += _flags(field.annotation)
        elif field.description:
            options = [field.annotation, *get_args(field.annotation)]
            choices = [
                str(c) for option in options if get_origin(option) is Literal for c in get_args(option)
            ]
            several = get_origin(field.annotation) is tuple
            kind = list[str] if several else bool if bool in options else str
            default = "" if field.default in (None, (), False) else f" Default: {_shown(field.default)}."
            option = Option(
                SPELLINGS.get(name, f"--{name.replace('_', '-')}"),
                metavar="|".join(choices) or (None if kind is bool else _value(name)),
                help=field.description + (" Repeatable." if several else default),
            )
            annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
            flags.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            )
    return flags


def _value(name: str) -> str:
    usual = "COLUMN" if name.endswith("_column") else "VALUE"
    return next((value for value, names in VALUES.items() if name in names.split()), usual)


def _shown(default: object) -> object:
    from softsense.data.spans import Span, format_span

    return format_span(default) if isinstance(default, Span) else default


def _take(model: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Remove a model's flags from `given`, and return those that were used."""
    taken = {
        name: _take(field.annotation, given)
        if hasattr(field.annotation, "model_fields")
        else given.pop(name, None)
        for name, field in model.model_fields.items()
        if field.description or hasattr(field.annotation, "model_fields")
    }
    return {name: value for name, value in taken.items() if value not in (None, [], {})}
