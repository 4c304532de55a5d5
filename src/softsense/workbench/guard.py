"""Who may use the workbench: a browser on this machine that was given the token, from its own pages."""

import secrets
from dataclasses import dataclass, field

from flask import Response, request

HOST = "127.0.0.1"
# Plotly sets styles, and saves a picture through a blob.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


@dataclass(frozen=True)
class Guard:
    port: int
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.port}/?token={self.token}"

    @property
    def cookie(self) -> str:
        """All of a machine's ports share their cookies."""
        return f"softsense-{self.port}"

    def refusal(self) -> Response | None:
        host, given = request.headers.get("Host"), self._is_token(request.args.get("token"))
        # Another site can point a name of its own at this machine.
        if host not in (f"{HOST}:{self.port}", f"localhost:{self.port}"):
            return _refused(f"The workbench answers only at {HOST}:{self.port}.")
        # A link with the token may be followed from anywhere.
        foreign = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and not given
        if foreign or request.headers.get("Origin") not in (None, f"http://{host}"):
            return _refused("The workbench takes requests only from its own pages.")
        if not (given or self._is_token(request.cookies.get(self.cookie))):
            return _refused("Open the whole address that `softsense workbench` printed, with its token.")
        return None

    def sealed(self, response: Response) -> Response:
        if response.status_code != 403 and self._is_token(request.args.get("token")):
            response.set_cookie(self.cookie, self.token, httponly=True, samesite="Strict")
        response.headers["Content-Security-Policy"] = POLICY
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    def _is_token(self, given: str | None) -> bool:
        return given is not None and secrets.compare_digest(given.encode(), self.token.encode())


def _refused(why: str) -> Response:
    return Response(why, 403, mimetype="text/plain")
