"""A stand-in for PI Web API over TLS on loopback, written from the vendor's Swagger file (1.11.1).

It has `GET /points` and `GET /streams/{webId}/recorded`. The wording of its errors is our own.
"""

import json
import ssl
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

ARCHIVE, OWN_ZONE = "PISRV", "America/Chicago"


def event(time, value, **flags):
    """Stamps have 0 to 7 decimals."""
    stamp = f"{time:%Y-%m-%dT%H:%M:%S}.{time.value % 10**9 // 100:07}".rstrip("0").rstrip(".")
    usual = {"UnitsAbbreviation": "", "Good": True, "Questionable": False, "Substituted": False}
    return {"Timestamp": f"{stamp}Z", "Value": value} | usual | flags


def state(name, code, system=False):
    return {"Name": name, "Value": code, "IsSystem": system}


class _Server(ThreadingHTTPServer):
    """`points` is {name: events in order}, and `requests` all that came, as (method, path).

    `login` is the Authorization header that it wants. `most_count` limits maxCount, and `most_items` the
    values in a window. `faults` maps the number of a request for values to a function of its true items,
    which gives the (status, body[, headers]) to send instead, or None to hang up.
    """

    def __init__(self, points, login=None, most_count=150_000, most_items=150_000, faults=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"https://127.0.0.1:{self.server_port}/piwebapi"
        self.points, self.login, self.faults = points, login, faults or {}
        self.most_count, self.most_items = most_count, most_items
        self.requests, self.reads = [], 0

    def point(self, path):
        for number, name in enumerate(self.points):
            if path.lower() == rf"\\{ARCHIVE}\{name}".lower():
                return 200, {"WebId": f"F1DP-{number}", "Name": name, "Path": path, "EngineeringUnits": ""}
        return 404, {"Errors": [f"Not found: '{path}'."]}

    def recorded(self, web_id, startTime, endTime, boundaryType="Inside", maxCount="1000"):
        if int(maxCount) > self.most_count:
            return 400, {"Errors": [f"Parameter 'maxCount' is greater than {self.most_count}."]}
        start, end = (
            time if time.tz else time.tz_localize(OWN_ZONE)
            for time in map(pd.Timestamp, (startTime, endTime))
        )
        events = list(self.points.values())[int(web_id.removeprefix("F1DP-"))]
        times = pd.to_datetime([own["Timestamp"] for own in events], format="ISO8601", utc=True).as_unit("ns")
        first, last = times.searchsorted(start), times.searchsorted(end, "right")
        if boundaryType == "Outside":  # the nearest values on or beyond each end
            first = first if start in times else max(first - 1, 0)
            last = last if end in times else last + 1
        if last - first > self.most_items:
            return 400, {"Errors": ["The request would return too many items."]}
        items, self.reads = events[first:last][: int(maxCount)], self.reads + 1
        fault = self.faults.get(self.reads)
        return fault(items) if fault else (200, {"Links": {}, "Items": items})


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def parse_request(self):
        understood = super().parse_request()
        self.server.requests.append((self.command, urlsplit(self.path).path))
        return understood

    def do_GET(self):
        parts, server = urlsplit(self.path), self.server
        query = dict(parse_qsl(parts.query))
        if server.login and self.headers["Authorization"] != server.login:
            offer = {"WWW-Authenticate": server.login.split()[0]}
            return self._send(401, {"Message": "Authorization has been denied for this request."}, offer)
        match parts.path.split("/")[1:]:
            case ["piwebapi", "points"]:
                answer = server.point(**query)
            case ["piwebapi", "streams", web_id, "recorded"]:
                answer = server.recorded(web_id, **query)
            case _:
                answer = 404, {"Message": "No such resource."}
        self.close_connection = answer is None
        return answer and self._send(*answer)

    def _send(self, status, body, headers=None):
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for header in ({"Content-Length": len(content)} | (headers or {})).items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextmanager
def pi_web_api(folder, points, host="127.0.0.1", **habits):
    """Its certificate is made out to the address `host`, signed by itself, and written to pi.pem."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, ARCHIVE)])
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(host))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    (folder / "pi.pem").write_bytes(certificate.public_bytes(Encoding.PEM))
    (folder / "pi.key").write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "pi.pem", folder / "pi.key")
    with _Server(points, **habits) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
