"""Running a command on a real pseudo-terminal."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import pytest

from support.programs import environment

_CONTROL = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


def on_terminal(*arguments, cwd, columns=80, code=0, encoding="utf-8", **variables):
    """`lines` stay on the screen at the end. `drawn` is all that was ever shown, in order."""
    termios = pytest.importorskip("termios")
    screen, own = os.openpty()
    termios.tcsetwinsize(own, (24, columns))
    variables = environment(TERM="xterm", PYTHONIOENCODING=encoding, **variables)
    variables = {name: value for name, value in variables.items() if name not in ("COLUMNS", "LINES")}
    command, written = [sys.executable, "-m", "softsense", *map(str, arguments)], b""
    with subprocess.Popen(command, cwd=cwd, env=variables, stdin=own, stdout=own, stderr=own) as process:
        os.close(own)
        with suppress(OSError):  # Linux ends a terminal's output with an error.
            while more := os.read(screen, 65536):
                written += more
    os.close(screen)
    text = written.decode(encoding).replace("\r\n", "\n")
    assert process.returncode == code, text
    # Progress ends by erasing its lines.
    left = text.rpartition("\x1b[2K")[2]
    return SimpleNamespace(lines=_CONTROL.sub("", left).splitlines(), drawn=_CONTROL.sub("", text))
