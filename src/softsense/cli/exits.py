"""How a command ends. Nothing slow is imported here, so that this holds from the first moment."""

import errno
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from softsense.cli.streams import say
from softsense.errors import NO_ROOM, InputError

ALARM, REFUSED, CRASHED, INTERRUPTED = 1, 2, 3, 130


class Alarm(Exception):
    """The only way to exit with code 1, which Python, Typer and Rich all use for failures."""


def exit_code(command: Callable[[], None]) -> int:
    ctrl_c = _CtrlC()
    try:
        with ctrl_c.watched():
            command()
    except Alarm:
        return ALARM
    except BaseException as error:
        if isinstance(error, SystemExit) and error.code in (0, None, REFUSED):
            return REFUSED if error.code else 0
        code, message = (INTERRUPTED, "Interrupted.") if ctrl_c.pressed else _failure(error)
        with suppress(OSError):  # The log may be on the very disk that is full.
            if code == REFUSED:
                say(message, sys.stderr)
            else:
                print(message, file=sys.stderr)
        return code
    return 0


def leave_ctrl_c_to_asyncio() -> None:
    """It stops a service between two steps, but only in place of Python's own handler."""
    if isinstance(signal.getsignal(signal.SIGINT), _CtrlC):
        signal.signal(signal.SIGINT, signal.default_int_handler)


class _CtrlC:
    """Remembers a Ctrl+C, which a library that is being imported may turn into any other error."""

    pressed = False

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.pressed = True
        raise KeyboardInterrupt

    @contextmanager
    def watched(self) -> Iterator[None]:
        usual, report = signal.getsignal(signal.SIGINT), sys.unraisablehook
        if usual is not signal.default_int_handler or threading.current_thread() != threading.main_thread():
            yield
            return

        def unraisable(lost: "sys.UnraisableHookArgs") -> None:
            if lost.exc_type is KeyboardInterrupt:
                # It struck a destructor or a callback, where Python drops it. Send it again, once out of it.
                threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
            elif not self.pressed:
                report(lost)

        signal.signal(signal.SIGINT, self)
        sys.unraisablehook = unraisable
        try:
            yield
        finally:
            sys.unraisablehook = report
            signal.signal(signal.SIGINT, usual)


def _failure(error: BaseException) -> tuple[int, str]:
    # pydantic wraps the refusals of a model's own checks. It is not imported: that may be what failed.
    if type(error).__name__ == "ValidationError" and callable(details := getattr(error, "errors", None)):
        error = details()[0].get("ctx", {}).get("error", error)
    if isinstance(error, InputError):
        return REFUSED, f"Error: {error}"
    for cause in _causes(error):
        if isinstance(cause, KeyboardInterrupt):
            return INTERRUPTED, "Interrupted."
        if isinstance(cause, BrokenPipeError):
            return CRASHED, "Error: the program that was reading the output has closed it."
        if isinstance(cause, MemoryError) or getattr(cause, "errno", None) == errno.ENOMEM:
            return REFUSED, (
                "Error: out of memory. Give a longer --every, a shorter --max-lag, fewer tags or a shorter "
                "period, or --stream for Parquet files."
            )
        if getattr(cause, "errno", None) in NO_ROOM or getattr(cause, "sqlite_errorname", None) in (
            "SQLITE_FULL",
            "SQLITE_IOERR_WRITE",
        ):
            return (
                REFUSED,
                f"Error: no room to write ({cause}). Free some space, here or for temporary files.",
            )
    if isinstance(error, OSError) and error.filename is not None:
        return REFUSED, f"Error: {error.filename}: {error.strerror}. Check the path and its permissions."
    import traceback

    trace = "".join(traceback.format_exception(error))
    return CRASHED, f"{trace}softsense broke down. This is a fault of its own, and not an alarm."


def _causes(error: BaseException) -> list[BaseException]:
    """Libraries wrap what they meet in errors of their own."""
    causes = [error]
    while (earlier := causes[-1].__cause__ or causes[-1].__context__) is not None and earlier not in causes:
        causes.append(earlier)
    return causes
