"""What someone sees on first opening `softsense ui`, on a laptop."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from softsense.registry.candidate import Record
from softsense.registry.opening import open_registry
from support.plants import delayed_plant
from support.programs import REPOSITORY, free_port, running

pytestmark = [pytest.mark.integration, pytest.mark.slow]

SCREEN = {"width": 1366, "height": 768}
# Only what is on top, and within the window, counts as seen.
SEEN = """() => [...document.querySelectorAll('.ag-cell')].flatMap(cell => {
    const box = cell.getBoundingClientRect();
    const top = document.elementFromPoint(box.left + Math.min(box.width - 2, 100), box.top + box.height / 2);
    const row = Number(cell.parentElement.getAttribute('row-index'));
    return cell.contains(top) ? [[row, cell.getAttribute('col-id'), cell.innerText]] : [];
})"""


def table(page, address, error):
    """The columns in view, by name."""
    page.goto("about:blank")  # or the last table would linger
    page.goto(address)
    page.locator(f'.ag-cell[col-id="metrics.`{error}`"]').first.wait_for()
    page.wait_for_timeout(2000)  # for a panel that would open late; the network never falls idle
    columns = {}
    for _, column, text in sorted(page.evaluate(SEEN)):
        columns.setdefault(column.partition(".")[2].strip("`"), []).append(text.strip().split("\n")[-1])
    return columns


def test_the_page_opens_on_scores_and_verdicts_with_the_best_run_first(cli, page, tmp_path):
    released = REPOSITORY / "tests" / "samples" / "registry-1"
    shutil.copytree(released / "artifacts", tmp_path / "tracking" / "artifacts")
    with closing(sqlite3.connect(tmp_path / "tracking" / "mlflow.db")) as database:
        database.executescript((released / "mlflow.sql").read_text(encoding="utf-8"))
    plant = delayed_plant()
    plant.pop("purity")[::5].to_csv("lab.csv")
    plant.to_csv("history.csv")
    for method in ("dynamic-pls", "static-pls"):
        flags = ("--target", "purity", "--lab-delay", "5min", "--method", method, "--name", "new")
        cli("fit", "history.csv", "--lab", "lab.csv", *flags, "--out", method)
    with open_registry(tmp_path) as registry:
        for name, msep in {"middling": 2e-9, "best": 1e-9, "worst": 3e-9}.items():
            registry.log_run("study", Record(name, "0", {}, {"msep": msep}), [])

    page.set_viewport_size(SCREEN)
    with running("softsense", "ui", "--no-browser", "--port", free_port(), cwd=tmp_path) as server:
        addresses = (line.split()[-1] for line in server.stdout if "http://" in line)
        new = table(page, next(addresses), "holdout_rmse")
        assert page.get_by_role("link", name="Model registry").is_visible()  # which GenAI mode lacks
        old = table(page, next(addresses), "holdout_rmse")
        study = table(page, next(addresses), "msep")

    assert [name.split("-")[0] for name in new["Run Name"]] == ["dynamic", "static"]
    assert new["verdict"][0] == "useful"
    # With the chat panel open, the last of these would be out of view.
    for baseline in ("mean", "last_lab", "lab_filter", "without_tags"):
        assert float(new[f"holdout_rmse_{baseline}"][0]) > float(new["holdout_rmse"][0])
    assert old["Run Name"] == ["dynamic-pls-purity", "lasso-purity", "static-pls-purity"]
    assert {"holdout_rmse", "holdout_rmse_mean", "holdout_rmse_last_lab"} <= set(old)
    assert study["Run Name"] == ["best", "middling", "worst"]
