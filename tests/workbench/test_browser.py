"""From raw files to a champion, in a real browser."""

import json
import re
import shutil

import pytest
import yaml

from softsense.pipelines import project
from support.overseen import write_site
from support.plants import delayed_plant
from support.programs import run
from support.workbench import at_the_workbench

pytestmark = [pytest.mark.slow, pytest.mark.integration]


@pytest.fixture
def user(page, tmp_path):
    with at_the_workbench(page, tmp_path / "my plant") as found:
        yield found
    assert found.complaints == []


def assert_dvc_repeats(user, version):
    """This version is champion, and a copy with only the raw files and the settings makes the very same."""
    assert re.search(rf"^{version}\s+champion", user.page.inner_text("#versions tbody"))
    made = shutil.ignore_patterns("data", "models", "sim", "tracking", "champions")
    copy = shutil.copytree(user.folder, user.folder.parent / "copy", ignore=made)
    run("dvc", "repro", cwd=copy)
    receipts = [(folder / "tracking/plant-register.json").read_text() for folder in (user.folder, copy)]
    (ledger,) = user.folder.glob("champions/*/champion.json")
    assert receipts[0] == receipts[1]
    assert json.loads(receipts[1])[ledger.parent.name] in ledger.read_text()


def test_the_example_from_its_raw_files_to_a_promoted_sensor(user, tmp_path):
    page = user.page
    project.init(tmp_path / "example")
    raw = tmp_path / "example/raw"
    user.drop("history", raw / "history.csv")
    user.drop("lab", raw / "lab.csv")
    user.choose("Target", "top")

    user.drag(user.pixel("2025-01-06 18:00"), user.pixel("2025-01-07 18:00"))
    assert 1400 < len(user.traces()[page.inner_text("#tags [aria-current] .link")]["x"]) < 1480
    user.exclude("2025-01-07 02:00", "2025-01-07 08:00")
    samples = user.traces()["lab sample"]
    page.mouse.click(*user.pixel(samples["x"][5], samples["y"][5]))
    user.settle()
    rules = yaml.safe_load(user.study)["fit"]["clean"]
    assert re.fullmatch(r"2025-01-07 0[12]:\d\d\.\.2025-01-07 0[78]:\d\d", *rules["exclude"])
    assert rules["exclude_sample"] == [f"top={samples['customdata'][5]}"]

    user.open("Fit")
    user.choose("Terms", "1")
    user.choose("Method", "static-pls")
    user.click("Fit")
    assert "version 1, the champion" in page.inner_text("#standing")
    user.choose("Terms", "")
    user.choose("Method", "dynamic-pls")
    user.click("Fit")
    assert "Verdict: useful" in page.inner_text("#result")
    user.open("Equation")
    user.open("What if")
    slider = page.locator("#slider-0")
    slider.click(position={"x": slider.bounding_box()["width"] - 3, "y": 8})
    user.settle()
    assert "outside the fitted range" in page.inner_text("#outside")
    user.open("Download")
    with page.expect_download() as download:
        user.click("Structured Text")
    assert "FUNCTION_BLOCK" in download.value.path().read_text()

    user.open("Compare")
    user.drop("spare", raw / "later-history.csv", raw / "later-lab.csv")
    user.choose("on the history", "raw/later-history.csv")
    user.choose("and the lab file", "raw/later-lab.csv")
    user.open("Fit")
    user.open("Compare")
    assert {"version 1", "version 2", "lab"} <= user.traces("compared").keys()
    user.click("Promote version 2")
    assert_dvc_repeats(user, 2)


@pytest.mark.parametrize(
    ("file", "answer", "target", "period", "setting"),
    [
        ("kamyr-digester.csv", None, "Y-Kappa", (100, 120), ("Lab delay", "1")),
        (
            "air-quality.csv",
            "Missing: -200",
            "CO(GT)",
            ("2004-06-01", "2004-07-01"),
            ("Method", "dynamic-pls"),
        ),
    ],
)
def test_real_files_need_no_typing(user, datasets, file, answer, target, period, setting):
    user.drop("history", datasets / file)
    if answer:
        user.click(answer)
    user.choose("Target", target)
    user.exclude(*period)
    assert len(user.traces()["sample left out"]["x"]) > 15
    user.open("Fit")
    user.choose(*setting)
    user.click("Fit")
    assert "in an excluded period" in user.page.inner_text("#result")
    user.open("What if")
    assert "settles at" in user.page.inner_text("#settled")
    user.open("Compare")
    assert_dvc_repeats(user, 1)


def test_the_example_by_keyboard_alone(user):
    page = user.page

    def press(name, *keys):
        for _ in range(120):
            page.keyboard.press("Tab")
            words = page.evaluate(
                "(e => e.ariaLabel ?? e.labels?.[0]?.innerText ?? e.innerText)(document.activeElement)"
            )
            if words.startswith(name):
                for key in keys or ["Enter"]:
                    page.keyboard.press(key) if key in ("Enter", "ArrowDown") else page.keyboard.type(key)
                return user.settle()
        raise AssertionError(f"Tab never reaches {name}")

    press("Try the example")
    press("Zoom in")
    assert user.traces()["lab sample"]["x"][0] > "2025-01-06T20"
    press("Drag over a period")
    press("A period", "2025-01-07 02:00..tomorrow", "Enter")
    assert "is not a period" in page.inner_text("#period output")
    for _ in "tomorrow":
        page.keyboard.press("Backspace")
    page.keyboard.type("2025-01-07 03:00\n")
    user.settle()
    assert "exclude: ['2025-01-07 02:00..2025-01-07 03:00']" in user.study
    press("Undo")
    assert user.study == project.STUDY
    press("Fit")
    press("Specification", "9..5", "Enter")
    press("Terms", "ArrowDown", "ArrowDown")
    assert "gives no limits" in page.inner_text("#spec output")
    assert yaml.safe_load(user.study)["fit"]["terms"] == 2
    assert page.evaluate("document.activeElement.id") == "terms-value"


def test_names_stay_text_a_threshold_is_dragged_and_nothing_comes_from_elsewhere(user, tmp_path):
    page, asked = user.page, []
    page.on("request", lambda request: asked.append(request.url))
    name = '<img src=x onerror="alert(1)"> {{7*7}} $a$'
    table = delayed_plant().rename(columns={"flow": name}).rename_axis("time") + 50
    table.iloc[200:260, :3], table.iloc[200:260, 3] = 0.1, None
    table.to_csv(tmp_path / "odd.csv")
    user.drop("history", tmp_path / "odd.csv")
    user.choose("Target", "purity")
    assert name in page.inner_text("#tags")
    assert name in page.text_content("#trends")
    line = page.evaluate("document.getElementById('trends').layout.shapes[0]")
    panel, middle = line["yref"].replace("y", "yaxis"), str(table.index[400])
    user.drag(user.pixel(middle, line["y0"], panel), user.pixel(middle, 35, panel))
    (rule,) = yaml.safe_load(user.study)["fit"]["clean"]["shutdown"]
    assert 33 < float(rule.rpartition("<")[2]) < 37

    page.fill("#formula", "half = temperatur / 2")
    page.wait_for_selector("#calculate output.mistake:not(:empty)")
    page.fill("#formula", "half = temperature / 2")
    page.locator("#trends").get_by_text("half (not added yet)").wait_for()
    user.click("Add")
    page.click("#study summary")
    user.settle()
    assert page.input_value("textarea") == user.study
    page.fill("textarea", f"{user.study}# Mine.")
    user.click("Undo")
    user.click("Save")
    assert "has changed since you began to type" in page.inner_text("#text output")
    assert page.input_value("textarea").endswith("# Mine.")
    page.click("#study summary")
    write_site(user.folder)
    for screen in ("Fit", "Compare", "Site"):
        user.open(screen)
    assert page.locator("img").count() == 0
    assert {url.split("/")[2] for url in asked} == {page.url.split("/")[2]}
