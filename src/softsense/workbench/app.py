"""The web application: its screens, its guard, and what it answers when something goes wrong."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from flask import Blueprint, Flask, Response, g, jsonify, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from softsense.failures import REFUSED, explain
from softsense.report.page import PLOTLY, STYLE
from softsense.workbench.bench import Bench
from softsense.workbench.folder import MOST_UPLOAD_BYTES, TOO_LARGE
from softsense.workbench.guard import Guard
from softsense.workbench.pages import rendered
from softsense.workbench.screens import cleaning, compare, data, files, fit, frame, options, site, what_if

SCREENS = (frame, files, data, cleaning, options, fit, what_if, compare, site)
# These wait for no other request, or keep none waiting.
OUT_OF_TURN = {"study.frame.progress", "study.frame.cancel", "study.compare.run"}


def create_app(bench: Bench, guard: Guard) -> Flask:
    """For the project in the working folder."""
    app = Flask("softsense.workbench")
    app.config |= {"MAX_CONTENT_LENGTH": MOST_UPLOAD_BYTES, "MAX_FORM_PARTS": None}
    app.extensions["bench"] = bench
    app.before_request(guard.refusal)
    app.after_request(guard.sealed)
    app.register_error_handler(Exception, _trouble)
    app.register_blueprint(_of_a_study())
    for name, view in app.view_functions.items():
        if name.startswith("study.") and name not in OUT_OF_TURN:
            app.view_functions[name] = _in_turn(bench, view)

    @app.get("/")
    def start() -> str:
        """It comes at once, however long the data takes to read."""
        return rendered("start.html", first=url_for("study.data.screen", study=bench.names[0]))

    @app.get("/report/<any(plotly.js, page.css):name>")
    def of_reports(name: str) -> Response:
        file, kind = (PLOTLY, "text/javascript") if name == "plotly.js" else (STYLE, "text/css")
        return Response(file.read_bytes(), mimetype=kind, headers={"Cache-Control": "max-age=3600"})

    return app


def _of_a_study() -> Blueprint:
    routes = Blueprint("study", __name__, url_prefix="/study/<study>")

    @routes.url_value_preprocessor
    def take_study(endpoint: str | None, values: dict[str, Any] | None) -> None:
        g.study = (values or {}).pop("study")

    @routes.url_defaults
    def add_study(endpoint: str, values: dict[str, Any]) -> None:
        values.setdefault("study", g.get("study"))

    for screen in SCREENS:
        routes.register_blueprint(screen.routes)
    return routes


def _in_turn(bench: Bench, view: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(view)
    def waiting(**arguments: Any) -> Any:
        with bench.turns:
            return view(**arguments)

    return waiting


def _trouble(error: Exception) -> ResponseReturnValue:
    """A user's mistake is an answer like any other, which the page shows beside the form."""
    if isinstance(error, RequestEntityTooLarge):
        return jsonify(mistake=f"Error: {TOO_LARGE}"), 413
    if isinstance(error, HTTPException):
        return error
    code, message = explain(error)
    status = 200 if code == REFUSED else 500
    if request.method == "GET" and request.accept_mimetypes.best == "text/html":
        return rendered("trouble.html", trouble=message), status
    return jsonify(mistake=message), status
