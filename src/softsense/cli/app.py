"""The commands, as one Typer application."""

from collections.abc import Callable
from typing import Annotated

import typer

from softsense import __version__
from softsense.cli import certificate, export, live, sensors, studies, upkeep
from softsense.cli.flags import with_flags
from softsense.cli.help import Command

COMMANDS: list[Callable[..., None]] = [
    studies.workbench,
    *(sensors.pull, sensors.ingest, sensors.fit, sensors.predict, sensors.identify),
    *(studies.init, studies.run, studies.step, studies.results, studies.ui),
    *(upkeep.monitor, upkeep.retrain, upkeep.promote, upkeep.upkeep),
    *(export.export, live.serve, live.watch, live.demo, certificate.certificate),
]


def run(arguments: list[str]) -> None:
    app = typer.Typer(
        help="Soft sensors from plant history: fit, validate, register, and prove in closed loop.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_before_any_command)
    for command in COMMANDS:
        flagged = with_flags(command, expand=arguments[:1] == [command.__name__])
        app.command(cls=Command, short_help=command.__doc__)(flagged)
    app(arguments, prog_name="softsense")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"softsense {__version__}")
        raise typer.Exit


def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass
