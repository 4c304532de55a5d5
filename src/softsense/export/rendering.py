"""Filling in the templates of the programs."""

from collections.abc import Callable
from typing import Any

import jinja2

from softsense.export import wording
from softsense.export.form import LinearForm


def rendered(template: str, form: LinearForm, filters: dict[str, Callable[..., str]], **values: Any) -> str:
    """Nothing is escaped unasked: a template must pass every name through one of the `filters`."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= filters
    return templates.get_template(template).render(form=form, wording=wording, **values)
