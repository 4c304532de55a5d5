"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

from support.plants import delayed_plant
from support.programs import REPOSITORY

README = REPOSITORY / "README.md"
PAGES = [README, *sorted((REPOSITORY / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(REPOSITORY).as_posix())


def prose(page):
    """A page without its code blocks, in which `#` starts a comment and not a heading."""
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def links(page):
    """The file and the anchor, which may be empty, of each link and image within the repository."""
    targets = re.findall(r'(?:\]\(|<img src=")(?!http)([^)"#]*)#?([^)"]*)', prose(page))
    return [((page.parent / path if path else page).resolve(), anchor) for path, anchor in targets]


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_files(page):
    assert [file for file, _ in links(page) if not file.exists()] == []


@each_page
def test_anchors_lead_to_headings(page):
    assert [(file, anchor) for file, anchor in links(page) if anchor and anchor not in anchors(file)] == []


def test_the_readme_lists_every_page():
    listed = {file for file, _ in links(README)}
    assert [page for page in PAGES if page != README and page.resolve() not in listed] == []


@pytest.mark.parametrize("name", ["guides/controllers.md", "guides/mpc.md", "python.md"])
@pytest.mark.slow
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plant = delayed_plant()
    plant.pop("purity")[::5].to_csv("lab.csv")
    plant.to_csv("history.csv")
    examples = re.findall(
        r"```python\n(.*?)```", (REPOSITORY / "docs" / name).read_text(encoding="utf-8"), re.S
    )
    assert examples
    exec("\n".join(examples), {})


@pytest.mark.integration
@pytest.mark.slow
def test_the_tutorial_ends_with_a_promoted_sensor(cli, monkeypatch):
    blocks = re.findall(
        r"```sh\n(.*?)```", (REPOSITORY / "docs/tutorial.md").read_text(encoding="utf-8"), re.S
    )
    printed = {}
    for program, *arguments in map(shlex.split, "".join(blocks).splitlines()):
        if program == "cd":
            monkeypatch.chdir(*arguments)
        else:
            printed[arguments[0]] = cli(*arguments).out
    assert "Version 2 of top is now champion" in printed["promote"]
    assert "FUNCTION_BLOCK" in Path("top.st").read_text(encoding="utf-8")
    assert Path("auto/report.html").exists()


@pytest.mark.integration
@pytest.mark.slow
def test_the_notebook_runs_in_jupyter_and_shows_its_results(tmp_path):
    notebook = nbformat.read(REPOSITORY / "docs/example.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.get("data", {}) for output in outputs]
    assert any("application/vnd.plotly.v1+json" in data for data in shown)
    pages = " ".join(data.get("text/html", "") for data in shown)
    assert all(words in pages for words in ("Verdict: useful", "Soft sensor for top", "<th>gain</th>"))
