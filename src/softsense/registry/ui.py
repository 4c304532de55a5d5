"""MLflow's own web page, on loopback, opened at the comparison of runs."""

import errno
import os
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
import webbrowser
from collections.abc import Callable
from pathlib import Path

from softsense.errors import InputError
from softsense.registry import quiet_page
from softsense.registry.location import is_served, registry_uri, store_exists, store_folder, store_uri
from softsense.registry.opening import open_registry
from softsense.registry.views import save_views

HOST = "127.0.0.1"


def show_runs(root: Path, port: int, browser: bool, say: Callable[[str], None]) -> None:
    uri = store_uri(root)
    if not store_exists(root):
        raise InputError(f"There are no runs in {store_folder(root)}. Fit a model or run a study here first.")
    with open_registry(root) as registry:
        pages = save_views(registry.client)
    page = next(iter(pages.values()), "/")

    def announce(address: str) -> None:
        say(f"The runs are at {address}{page}")
        for name, other in list(pages.items())[1:]:
            say(f"  and those of {name} at {address}{other}")
        if browser:
            webbrowser.open(address + page)

    if uri.startswith("http"):
        announce(uri.rstrip("/"))
        return
    say("Starting MLflow; Ctrl+C stops it.")
    arguments = ["server", "--backend-store-uri", uri, "--no-serve-artifacts", "--workers", "1"]
    arguments += ["--default-artifact-root", (store_folder(root) / "artifacts").as_uri()]
    if not is_served(registry_uri(root)):
        arguments += ["--registry-store-uri", registry_uri(root)]
    with tempfile.TemporaryDirectory() as plugins:
        arguments += quiet_page.announce_in(Path(plugins))
        path = os.pathsep.join(filter(None, [plugins, os.environ.get("PYTHONPATH")]))
        run_mlflow_server(arguments, HOST, port, announce, PYTHONPATH=path)


def run_mlflow_server(
    arguments: list[str], host: str, port: int, ready: Callable[[str], None], **variables: str
) -> None:
    """Run an ``mlflow`` server command until it is interrupted."""
    _check_free(host, port)
    command = [sys.executable, "-m", "mlflow", *arguments, "--host", host, "--port", str(port)]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "UVICORN_LOG_LEVEL": "warning"}
    environment |= variables
    # The scoring server looks for uvicorn on the PATH, and this environment may not be activated.
    environment["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    server = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, start_new_session=True)
    try:
        while not _answers(host, port):
            if server.poll() is not None:
                raise InputError("MLflow's server did not start. Its reason is printed above.")
            time.sleep(0.2)
        ready(f"http://{host}:{port}")
        if server.wait() > 0:
            raise InputError("MLflow's server stopped. Its reason is printed above.")
    except KeyboardInterrupt:
        pass
    finally:
        _stop(server)


def _stop(server: subprocess.Popen[bytes]) -> None:
    """MLflow runs its web server as a child process, which must stop too."""
    if server.poll() is not None:
        return
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(server.pid)], capture_output=True)
    else:
        os.killpg(server.pid, signal.SIGTERM)
    server.wait()


def _check_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port)).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Choose another with --port.") from error
        raise InputError(
            f"Cannot listen on {host}:{port}. Use an IPv4 address of this machine, and a port above 1023."
        ) from error


def _answers(host: str, port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST if host == "0.0.0.0" else host, port)) == 0
