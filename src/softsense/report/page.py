"""Writing a page as one file. The same page gives the same bytes."""

import base64
import re
from importlib.resources import files
from pathlib import Path

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from softsense import __version__
from softsense.atomic import write_text
from softsense.report.blocks import Page
from softsense.report.summary import Table

_NUMERIC = re.compile(r"[-+]?(\d|inf|nan)|$")
STYLE = files("softsense.report") / "templates" / "page.css"
PLOTLY = files("plotly") / "package_data" / "plotly.min.js"


def write_page(page: Page, path: Path) -> None:
    template, plotly = environment().get_template("page.html"), PLOTLY.read_text(encoding="utf-8")
    write_text(path, template.render(page=page, plotly=plotly, version=__version__))


def environment(*packages: str) -> Environment:
    """With the templates of these packages too."""
    templates = Environment(
        loader=ChoiceLoader([PackageLoader(package) for package in (*packages, "softsense.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters |= {"kind": _kind, "base64": _base64, "numeric": _numeric, "article": _article}
    return templates


def parts_of(report: Path) -> dict[str, str]:
    """A written report's HTML, by each section's title. What comes before the first has an empty one."""
    content = _article(report).removeprefix("<article>").removesuffix("</article>")
    opening, *sections = re.split(r"(?=<section>\s*<h2>)", content)
    return {"": opening} | {re.split("</?h2>", section)[1]: section for section in sections}


def _kind(block: object) -> str:
    return type(block).__name__


def _base64(path: Path) -> str:
    return base64.b64encode(path.read_bytes()).decode()


def _numeric(table: Table) -> list[bool]:
    """Which columns to set flush right. The first names the rows."""
    return [
        at > 0 and all(_NUMERIC.match(str(row[at])) for row in table.rows) for at in range(len(table.columns))
    ]


def _article(report: Path) -> str:
    """Another report's own content. Its text was escaped, so only the template can have made these tags."""
    html = report.read_text(encoding="utf-8")
    return html[html.index("<article>") : html.index("</article>") + len("</article>")]
