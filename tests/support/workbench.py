"""The workbench as the real command, and a user's hands on it."""

import html
import io
import re
from contextlib import contextmanager
from pathlib import Path

import yaml

from softsense.pipelines.study_file import load_study
from softsense.workbench.app import create_app
from softsense.workbench.bench import Bench
from softsense.workbench.guard import Guard
from softsense.workbench.jobs import run_steps
from support.programs import running

STUDY = Path("pipelines/plant.yaml")

# Where a point of a chart's panel is on the screen, by Plotly's own axes.
PIXEL = """([id, x, y, panel]) => {
  const chart = document.getElementById(id), box = chart.getBoundingClientRect();
  const [across, up] = [chart._fullLayout.xaxis, chart._fullLayout[panel]];
  const height = y === null ? up._length / 2 : up.d2p(y);
  return [box.x + across._offset + across.d2p(x), box.y + up._offset + height];
}"""


class User:
    def __init__(self, page, folder):
        self.page, self.folder, self.complaints = page, folder, []
        page.set_viewport_size({"width": 1366, "height": 768})
        page.on("console", lambda said: said.type == "error" and self.complaints.append(said.text))
        page.on("pageerror", lambda error: self.complaints.append(str(error)))

    @property
    def study(self):
        return (self.folder / STUDY).read_text(encoding="utf-8")

    def settle(self):
        self.page.wait_for_timeout(50)
        self.page.wait_for_selector("body:not([data-busy]):not(:has(#first, #job))", timeout=300_000)
        assert (self.page.inner_text("#lost"), self.complaints) == ("", [])

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).click()
        self.settle()

    def open(self, screen):
        self.click(screen, "link")

    def choose(self, label, value):
        self.page.get_by_role("combobox", name=re.compile(f"^{re.escape(label)}")).select_option(value)
        self.settle()

    def drop(self, role, *files):
        self.page.set_input_files(f"#drop-{role} input", files)
        self.settle()

    def pixel(self, x, y=None, panel="yaxis2", chart="trends"):
        self.page.locator(f"#{chart}").scroll_into_view_if_needed()
        return self.page.evaluate(PIXEL, [chart, x, y, panel])

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()
        self.settle()

    def exclude(self, start, end):
        self.click("exclude a period", "radio")
        self.drag(self.pixel(start), self.pixel(end))

    def traces(self, chart="trends"):
        """By name, the first of each."""
        found = self.page.evaluate("id => document.getElementById(id).data", chart)
        return {trace["name"]: trace for trace in reversed(found)}


@contextmanager
def at_the_workbench(page, folder):
    with running("softsense", "workbench", folder, "--no-browser", cwd=folder.parent) as server:
        user = User(page, folder)
        page.goto(server.stdout.readline().split()[-1])
        user.settle()
        yield user


class Visitor:
    """Sends what the page's forms would, to an application in this process."""

    def __init__(self):
        self.bench, self.guard = Bench(), Guard(8050)
        self.app = create_app(self.bench, self.guard)
        self.app.config["SERVER_NAME"] = "127.0.0.1:8050"
        self.client = self.app.test_client()
        self.client.get(self.guard.address)

    @property
    def study(self):
        return yaml.safe_load(STUDY.read_bytes())

    def get(self, path, **query):
        response = self.client.get(f"/study/plant/{path}", query_string=query)
        assert response.status_code == 200, response.text[-800:]
        return response.json or response.text

    def send(self, path, **fields):
        response = self.client.post(f"/study/plant/{path}", data=fields)
        assert response.status_code == 200, response.text
        return response.json or response

    def do(self, path, **fields):
        answer = self.send(path, **fields)
        assert "mistake" not in answer, answer
        return answer["said"]

    def mistake(self, path, **fields):
        """It must have changed nothing."""
        before = STUDY.exists() and STUDY.read_bytes()
        message = self.send(path, **fields)["mistake"]
        assert (STUDY.exists() and STUDY.read_bytes()) == before
        return message

    def upload(self, role, text, name="export.csv"):
        return self.do(f"upload/{role}", files=(io.BytesIO(text.encode()), name))

    def fit(self):
        """The steps that the button starts in another process."""
        study = load_study(STUDY)
        run_steps(study, [step.name for step in study.steps()])

    def words(self, path, **query):
        """The page as it reads."""
        page = re.sub(r"(?s)<(script|textarea).*?</\1>", "", self.get(path, **query))
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
