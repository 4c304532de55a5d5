"""MLflow's own web application, with other first settings for its page. `softsense ui` serves it."""

import warnings
from pathlib import Path

# The page keeps these in the browser, and no option of the server sets them. A user's own choices stay.
_FIRST_SETTINGS = """<script>
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
</script>"""


def announce_in(folder: Path) -> list[str]:
    """The options with which ``mlflow server`` serves this, if `folder` is on its Python path.

    An entry point of softsense's own would be missing from an editable install until it was made again.
    """
    (listed := folder / "softsense_page-0.dist-info").mkdir()
    (listed / "METADATA").write_text("Metadata-Version: 2.1\nName: softsense-page\nVersion: 0\n")
    (listed / "entry_points.txt").write_text(f"[mlflow.app]\nsoftsense = {__name__}:application\n")
    return ["--app-name", "softsense"]


def application() -> object:
    warnings.filterwarnings("ignore", "starlette.middleware.wsgi is deprecated")
    from mlflow.server import app as pages
    from mlflow.server.fastapi_app import app

    index = Path(pages.static_folder or "") / "index.html"
    if index.exists():
        text = index.read_text(encoding="utf-8").replace("</head>", f"{_FIRST_SETTINGS}</head>")
        pages.view_functions["serve"] = lambda: text
    return app
