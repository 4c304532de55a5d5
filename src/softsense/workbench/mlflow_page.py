"""MLflow's own page, which is started when a link to it is first followed."""

import socket
import subprocess
import sys
import threading
from pathlib import Path

from softsense.errors import InputError
from softsense.registry.location import store_uri
from softsense.workbench.guard import HOST


class MlflowPage:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._port, self._starting = 0, threading.Lock()

    def address(self) -> str:
        if (uri := store_uri(Path())).startswith("http"):
            return uri.rstrip("/")
        with self._starting:
            if self._process is None or self._process.poll() is not None:
                self._start()
        return f"http://{HOST}:{self._port}"

    def stop(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.communicate()

    def _start(self) -> None:
        with socket.create_server((HOST, 0)) as probe:
            self._port = probe.getsockname()[1]
        command = [
            sys.executable,
            "-P",
            "-u",
            "-m",
            "softsense",
            "ui",
            "--no-browser",
            "--port",
            str(self._port),
        ]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE)
        assert self._process.stdout is not None
        # It prints its address once it answers.
        if not any(f"{HOST}:{self._port}".encode() in line for line in self._process.stdout):
            raise InputError("MLflow's page did not start. The workbench's terminal has the reason.")
