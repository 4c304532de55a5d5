"""The command line: parses arguments, calls pipelines, prints. Heavy imports wait until a command runs."""

import sys
from collections.abc import Callable

import typer

from softsense.cli import export, live, sensors, studies, upkeep
from softsense.cli.flags import with_flags
from softsense.errors import InputError

__all__ = ["main"]

COMMANDS: list[Callable[..., None]] = [
    *(sensors.ingest, sensors.fit, sensors.predict),
    *(studies.init, studies.run, studies.step, studies.results, studies.ui),
    *(upkeep.monitor, upkeep.retrain, upkeep.promote),
    *(export.export, live.serve, live.watch, live.demo),
]


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: with code 2, and no traceback, if the user can put it right.

    Args:
        arguments: The words after `softsense`. By default, those of the command line.

    Example:
        >>> from contextlib import suppress
        >>> from softsense.cli import main
        >>> with suppress(SystemExit):
        ...     main(["ingest", "--help"])
        Usage: softsense ingest ...
    """
    arguments = sys.argv[1:] if arguments is None else arguments
    app = typer.Typer(
        help="Soft sensors from plant history: fit, validate, register, and prove in closed loop.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for command in COMMANDS:
        app.command()(with_flags(command, expand=arguments[:1] == [command.__name__]))
    try:
        app(arguments, prog_name="softsense")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        print(
            f"Error: {error.filename}: {error.strerror}. Check the path and its permissions.", file=sys.stderr
        )
        sys.exit(2)
