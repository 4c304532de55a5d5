"""Filling the templates. All text is escaped."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from flask import Response, g, jsonify, url_for
from jinja2 import Environment

from softsense.failures import REFUSED, explain
from softsense.report.page import environment
from softsense.report.summary import Summary
from softsense.workbench.bench import the_bench, the_desk
from softsense.workbench.folder import MOST_UPLOAD_BYTES, TOO_LARGE


@dataclass
class Trouble:
    message: str | None = None


@contextmanager
def noting() -> Iterator[Trouble]:
    """A part of a screen that a user's mistake prevents must not cost the rest."""
    trouble = Trouble()
    try:
        yield trouble
    except (ValueError, OSError, MemoryError) as error:
        code, trouble.message = explain(error)
        if code != REFUSED:
            raise


def done(said: str = "", **query: str) -> Response:
    """The answer to a form. The page is then drawn again, with the `query` added to its address."""
    return jsonify(said=said, query=query)


def in_words(summary: Summary) -> str:
    """A command's sentences, without its tables."""
    return " ".join(part for part in summary.parts if isinstance(part, str))


def rendered(template: str, **shown: Any) -> str:
    return _templates().get_template(template).render(project=Path.cwd().name, **shown)


def screen_page(screen: str, **shown: Any) -> str:
    """Within the frame that every screen has."""
    desk = the_desk()
    text = revision = None
    with noting():
        text, revision = desk.text, desk.revision
    frame = {"screen": screen, "desk": desk, "text": text, "revision": revision}
    return rendered(f"{screen}.html", name=g.study, studies=the_bench().names, **frame, **shown)


@cache
def _templates() -> Environment:
    templates = environment("softsense.workbench")
    templates.globals |= {
        "url_for": url_for,
        "to": lambda endpoint, **values: url_for(f"study.{endpoint}", **values),
        "most_upload_bytes": MOST_UPLOAD_BYTES,
        "too_large": f"Error: {TOO_LARGE}",
    }
    return templates
