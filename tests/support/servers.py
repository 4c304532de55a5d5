"""Real servers for tests. Each listens on a free port of loopback, and yields its address."""

import os
import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

import httpx

from support.postgres import postgres
from support.programs import free_port, listening, running, wait_until


@contextmanager
def postgresql():
    with postgres() as server:
        yield server.url("mlflow")


@contextmanager
def mlflow_server(database, folder):
    """It keeps the artifacts itself, in `folder`."""
    settings = {
        "MLFLOW_DISABLE_TELEMETRY": "true",
        "MLFLOW_MODEL_CATALOG_URI": "",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    command = ("mlflow", "server", "--backend-store-uri", database, "--workers", 1)
    with _serving(command, "/health", folder, settings) as address:
        yield address


@contextmanager
def prefect_server(folder):
    settings = {
        "DO_NOT_TRACK": "1",
        "PREFECT_HOME": str(folder),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_UI_ENABLED": "false",
    }
    with _serving(("prefect", "server", "start"), "/api/health", folder, settings) as address:
        yield f"{address}/api"


@contextmanager
def _serving(command, health, folder, settings):
    port = free_port()
    with running(*command, "--host", "127.0.0.1", "--port", port, cwd=folder, **settings) as server:
        # Nobody reads its log, and a full pipe would stop it.
        threading.Thread(target=_drain, args=[os.dup(server.stdout.fileno())], daemon=True).start()
        wait_until(lambda: listening(port) or server.poll() is not None)
        httpx.get(f"http://127.0.0.1:{port}{health}", timeout=120).raise_for_status()
        yield f"http://127.0.0.1:{port}"


def _drain(pipe):
    while os.read(pipe, 65536):
        pass
    os.close(pipe)


@contextmanager
def relay(port, address):
    """Makes a running server answer on `port` too: one that comes back, without the wait for it to start."""

    class Pass(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", httpx.URL(address).port)) as far:
                other = {far: self.request, self.request: far}
                while data := (ready := select.select(other, [], [])[0][0]).recv(65536):
                    other[ready].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", port), Pass) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
