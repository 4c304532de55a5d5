"""The commands, as one Typer application."""

from collections.abc import Callable

import typer

from softsense.cli import export, live, sensors, studies, upkeep
from softsense.cli.flags import with_flags

COMMANDS: list[Callable[..., None]] = [
    *(sensors.ingest, sensors.fit, sensors.predict, sensors.identify),
    *(studies.init, studies.run, studies.step, studies.results, studies.ui),
    *(upkeep.monitor, upkeep.retrain, upkeep.promote),
    *(export.export, live.serve, live.watch, live.demo),
]


def run(arguments: list[str]) -> None:
    app = typer.Typer(
        help="Soft sensors from plant history: fit, validate, register, and prove in closed loop.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for command in COMMANDS:
        app.command()(with_flags(command, expand=arguments[:1] == [command.__name__]))
    app(arguments, prog_name="softsense")
