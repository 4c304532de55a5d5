"""The public interface as lines of text, so that a release's can be kept and compared with today's."""

import dataclasses
import inspect
from importlib import import_module

import typer
from pydantic import BaseModel

from softsense import cli
from softsense.cli.flags import with_flags

ANY_NUMBER = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def module_lines(path):
    module = import_module(path)
    own = [
        name
        for name, found in vars(module).items()
        if getattr(found, "__module__", None) == module.__name__ and not name.startswith("_")
    ]
    for name in getattr(module, "__all__", own):
        yield from _object_lines(f"{path}:{name}", getattr(module, name))


def command_lines():
    for command in cli.COMMANDS:
        app = typer.Typer(add_completion=False)
        app.command()(with_flags(command, expand=True))
        name, parameters = f"softsense {command.__name__}", typer.main.get_command(app).params
        arguments = [found for found in parameters if found.param_type_name == "argument"]
        for found in parameters:
            spellings = [f"#{arguments.index(found)}"] if found in arguments else found.opts
            yield from (f"{name} {flag}" for flag in (*spellings, *found.secondary_opts))
            yield from (f"{name} {spellings[0]} {choice}" for choice in _choices(found))
            if found.required:
                yield f"{name} needs {spellings[0]}"


def _choices(parameter):
    listed = (parameter.metavar or "").split("|")
    return listed if len(listed) > 1 else []


def _object_lines(name, found):
    yield name
    if inspect.isclass(found) and issubclass(found, BaseModel):
        for field, about in found.model_fields.items():
            yield f"{name}.{field}"
            yield (
                f"{name} needs {field}" if about.is_required() else f"{name}({field}={_shown(about.default)})"
            )
    elif inspect.isfunction(found) or inspect.ismethod(found) or (inspect.isclass(found) and _ours(found)):
        yield from _call_lines(name, found)
    if inspect.isclass(found):
        fields = (
            [field.name for field in dataclasses.fields(found)] if dataclasses.is_dataclass(found) else []
        )
        members = [member for base in found.__mro__ if _ours(base) for member in vars(base)]
        for member in (member for member in {*fields, *members} if not member.startswith(("_", "model_"))):
            if not (inspect.getdoc(getattr(found, member, None)) or "").startswith("For softsense's own use"):
                yield from _object_lines(f"{name}.{member}", getattr(found, member, None))


def _call_lines(name, function):
    if inspect.isclass(function) and issubclass(function, Exception):
        return
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name == "self" or parameter.kind in ANY_NUMBER:
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name}(#{place} {parameter.name})"
        yield f"{name}({parameter.name})"
        if parameter.default is parameter.empty:
            yield f"{name} needs {parameter.name}"
        else:
            yield f"{name}({parameter.name}={_shown(parameter.default)})"


def _ours(kind):
    return kind.__module__.startswith("softsense")


def _shown(default):
    return repr(default) if isinstance(default, str | int | float | None) else "..."
