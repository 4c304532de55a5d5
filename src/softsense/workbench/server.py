"""``softsense workbench``: serving a project's page until Ctrl+C."""

import logging
import signal
import socket
import webbrowser
from collections.abc import Callable
from contextlib import chdir, closing
from pathlib import Path

from werkzeug.serving import make_server

from softsense.errors import InputError
from softsense.workbench.app import create_app
from softsense.workbench.bench import Bench
from softsense.workbench.guard import HOST, Guard


def serve(folder: Path, port: int, browser: bool, say: Callable[[str], None]) -> None:
    """Port 0 is any free one."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a project's folder, or a new one.")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: it is in use, or reserved. Choose another with --port."
        ) from error
    logging.getLogger("werkzeug").setLevel(logging.WARNING)  # Its log would hold the token.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with listener:
        folder.mkdir(parents=True, exist_ok=True)
        guard = Guard(listener.getsockname()[1])
        with chdir(folder), closing(Bench()) as bench:
            server = make_server(
                HOST, guard.port, create_app(bench, guard), threaded=True, fd=listener.fileno()
            )
            say(f"The workbench is at {guard.address}")
            say("Ctrl+C stops it. Every change is saved at once.")
            if browser:
                webbrowser.open(guard.address)
            server.serve_forever()
