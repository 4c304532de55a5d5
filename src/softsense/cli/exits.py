"""How a command ends. Nothing slow is imported here, so that this holds from the first moment."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from softsense.cli.streams import say
from softsense.failures import INTERRUPTED, REFUSED, explain

ALARM = 1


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
        code, message = (INTERRUPTED, "Interrupted.") if ctrl_c.pressed else explain(error)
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
