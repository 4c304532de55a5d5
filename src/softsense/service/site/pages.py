"""/health as JSON, and /metrics in Prometheus's text format."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from softsense.errors import InputError
from softsense.models.sensor.protocol import STATUSES
from softsense.service.config import Health
from softsense.service.status import SensorStatus, SiteStatus

_TEXT = "text/plain; version=0.0.4; charset=utf-8"
_UP = ("ok", "impaired")
_OF_SITE: dict[str, tuple[str, Callable[[SiteStatus], float]]] = {
    "up": ("Whether any sensor is running.", lambda site: site.health in _UP),
    "outages_total": ("Connections that were lost.", lambda site: site.outages),
    "round_seconds": ("How long the last reading, stepping and writing took.", lambda site: site.round_s),
    "problems": ("Standing warnings about the site.", lambda site: len(site.problems)),
}
_OF_SENSOR: dict[str, tuple[str, Callable[[SensorStatus], float | None]]] = {
    "running": ("Whether it is in service.", lambda own: own.running),
    "estimate": ("The current estimate.", lambda own: own.estimate),
    "status": ("0 ok, 1 degraded, 2 outside, 3 warmup, 4 bad.", lambda own: STATUSES.index(own.status)),
    "row_timestamp_seconds": ("The last row's time.", lambda own: own.time.timestamp() if own.time else None),
    "steps_total": ("Estimates given.", lambda own: own.steps),
    "lab_results_total": ("New lab results.", lambda own: own.lab_results),
    "failures_total": ("Times that it failed.", lambda own: own.failures),
    "problems": ("Standing warnings about it.", lambda own: len(own.problems)),
}


def metrics(site: SiteStatus) -> str:
    lines = []
    for name, (meaning, of_site) in _OF_SITE.items():
        lines += _family(name, meaning, {"": of_site(site)})
    labelled = {f"sensor={_quoted(name)}": own for name, own in site.sensors.items()}
    for name, (meaning, of_sensor) in _OF_SENSOR.items():
        values = {f"{{{label}}}": of_sensor(own) for label, own in labelled.items()}
        lines += _family(f"sensor_{name}", meaning, values)
    models = (f"{{{label},model={_quoted(own.model)}}}" for label, own in labelled.items() if own.model)
    lines += _family("sensor_info", "The version in service.", dict.fromkeys(models, 1))
    return "\n".join([*lines, ""])


@contextmanager
def serving(health: Health, status: Callable[[], SiteStatus]) -> Iterator[None]:
    """In a thread, so that a loop that is stuck is reported as down."""

    class Page(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                self._send(HTTPStatus.OK, _TEXT, metrics(status()))
            elif path == "/health":
                code = HTTPStatus.OK if (site := status()).health in _UP else HTTPStatus.SERVICE_UNAVAILABLE
                self._send(code, "application/json", site.model_dump_json())
            else:
                self._send(HTTPStatus.NOT_FOUND, _TEXT, "Ask for /health or /metrics.\n")

        def _send(self, code: HTTPStatus, kind: str, text: str) -> None:
            with suppress(ConnectionError):
                self.send_response(code)
                self.send_header("Content-Type", kind)
                self.send_header("Content-Length", str(len(body := text.encode())))
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            pass

    try:
        server = ThreadingHTTPServer((health.host, health.port), Page)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {health.host}, port {health.port}: {error.strerror}. Change `health`."
        ) from error
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


def _family(name: str, meaning: str, values: dict[str, float | None]) -> list[str]:
    name, kind = f"softsense_{name}", "counter" if name.endswith("_total") else "gauge"
    samples = (f"{name}{labels} {float(value)!r}" for labels, value in values.items() if value is not None)
    return [f"# HELP {name} {meaning}", f"# TYPE {name} {kind}", *samples]


def _quoted(label: str) -> str:
    return '"' + label.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n") + '"'
