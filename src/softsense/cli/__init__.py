"""The command line: parses arguments, calls pipelines, prints. Heavy imports wait until a command runs."""

import atexit
import gc
import sys

from softsense.cli.exits import exit_code
from softsense.cli.streams import escape_what_cannot_be_encoded
from softsense.lazy import on_first_use

__all__ = ["main"]
__getattr__ = on_first_use(__name__, {"app": ["COMMANDS"]})


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: with code 2, and no traceback, if the user can put it right.

    Code 1 is only ever an alarm of `monitor`. A crash exits with 3, and Ctrl+C with 130.

    Args:
        arguments: The words after `softsense`. By default, those of the command line.

    Example:
        >>> from contextlib import suppress
        >>> from softsense.cli import main
        >>> with suppress(SystemExit):
        ...     main(["ingest", "--help"])
        Usage: softsense ingest ...
    """

    if arguments is None:
        start_lean()

    def command() -> None:
        from softsense.cli.app import run

        escape_what_cannot_be_encoded()
        run(sys.argv[1:] if arguments is None else arguments)

    sys.exit(exit_code(command))


def start_lean() -> None:
    """Importing makes a million objects that never die. Looking among them for cycles, again and again and
    once more at the exit, would take a fifth of a short command's time.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
