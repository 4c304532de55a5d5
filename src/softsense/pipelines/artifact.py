"""A command's results on the page of its Prefect flow run."""

import re

from prefect.artifacts import create_markdown_artifact

from softsense.report.summary import Summary, Table, Verbatim


def attach(summary: Summary, flow_name: str) -> None:
    """Under its key, Prefect also lists the results of the flow's earlier runs."""
    key = re.sub(r"[^a-z0-9]+", "-", f"{flow_name}-results".lower())
    create_markdown_artifact(as_markdown(summary), key)


def as_markdown(summary: Summary) -> str:
    return "\n\n".join(map(_block, summary.parts))


def _block(part: Table | str) -> str:
    if isinstance(part, Table):
        rows = [part.columns, ["---"] * len(part.columns), *part.rows]
        lines = (f"| {' | '.join(map(_text, row))} |" for row in rows)
        return "\n".join([f"### {_text(part.title)}", "", *lines])
    if isinstance(part, Verbatim):
        fence = "```" + max(re.findall("`+", part), key=len, default="")
        return f"{fence}\n{part}\n{fence}"
    # At the start of a line, these would make a list or a heading.
    return "  \n".join(
        re.sub(r"^(\d*)([-+=]|[.)](?!\d))", r"\1\\\2", _text(line)) for line in part.splitlines()
    )


def _text(content: object) -> str:
    """A tag's name is neither Markdown nor HTML."""
    line = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(content)).strip()
    return re.sub(r"[\\`*_\[\]<>|&~#$]", r"\\\g<0>", line)
