"""What `run` shows, tries again and leaves on a real Prefect server."""

import html
import json
import os
import re
import subprocess
import sys

import pytest
from markdown_it import MarkdownIt

from softsense.pipelines.artifact import as_markdown
from softsense.report.summary import Summary, Table, Verbatim
from support.flows import last_run, of_run, write_study
from support.programs import run

HOSTILE = r"<img src=x> *a|b* _c_ [d](e) `f` ~~g~~ &amp; \ #"


def rendered(markdown):
    return MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(markdown)


def test_users_text_stays_text_in_an_artifact():
    lines = [HOSTILE, "- a", "+ b", "1. c", "2) d", "===", "# e", "0.5 f"]
    parts = [Table(HOSTILE, [HOSTILE], [[HOSTILE], ["a\nb"]]), "\n".join(lines), Verbatim("```\n<b>")]
    page = rendered(as_markdown(Summary(parts)))
    allowed = {"h3", "table", "thead", "tbody", "tr", "th", "td", "p", "br", "pre", "code"}
    assert set(re.findall(r"<(\w+)", page)) == allowed
    shown = [line for line in html.unescape(re.sub("<.*?>", "", page)).splitlines() if line]
    assert shown == [*[HOSTILE] * 3, "a b", *lines, "```", "<b>"]


@pytest.mark.integration
def test_prefect_neither_announces_nor_collects_usage_data_on_a_terminal(tmp_path):
    """It does both only on a terminal and outside CI, so the environment starts empty."""
    ours, theirs = pytest.importorskip("pty").openpty()
    settings = {"PREFECT_HOME": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    program = "import softsense.pipelines.flow; print('end')"
    subprocess.run([sys.executable, "-c", program], env=settings, stdout=theirs, stderr=theirs, check=True)
    shown = os.read(ours, 10_000)
    os.close(ours), os.close(theirs)
    assert shown.split() == [b"end"]
    assert not (tmp_path / ".sdk_telemetry").exists()


@pytest.mark.integration
@pytest.mark.slow
def test_a_run_shows_a_line_for_each_step_and_attaches_its_results(prefect_api, tmp_path):
    write_study(tmp_path, target := "<b>top</b> *purity*|%")
    done = run("softsense", "run", "site.yaml", "--json", cwd=tmp_path, PREFECT_API_URL=prefect_api)
    assert json.loads(done.stdout)["registered"]
    assert re.sub(r"[\d.]+ s\n", "T\n", done.stderr).splitlines() == [
        f"[{place}/4] {step}: done in T"
        for place, step in enumerate(["ingest", "fit", "register", "results"], 1)
    ]
    (artifact,) = of_run(prefect_api, "artifacts", last_run(prefect_api))
    page = rendered(artifact["data"])
    assert f"<h3>Candidates for {html.escape(target)}</h3>" in page
    assert "<td>dynamic-pls</td>" in page


@pytest.mark.integration
@pytest.mark.slow
def test_a_mistake_in_a_registry_step_is_not_retried(prefect_api, tmp_path):
    write_study(tmp_path)
    settings = {"PREFECT_API_URL": prefect_api, "MLFLOW_TRACKING_URI": "htp://127.0.0.1"}
    done = run("softsense", "run", "site.yaml", cwd=tmp_path, code=2, **settings)
    flow_run = last_run(prefect_api)
    (register,) = [
        found for found in of_run(prefect_api, "task_runs", flow_run) if "register" in found["name"]
    ]
    assert (register["run_count"], register["state_type"], flow_run["state_type"]) == (1, "FAILED", "FAILED")
    *_, step, error = done.stderr.splitlines()
    assert step.startswith("[3/4] register: failed")
    assert "MLFLOW_TRACKING_URI" in error
    assert "Traceback" not in done.stderr


@pytest.mark.integration
@pytest.mark.slow
def test_a_crash_shows_its_cause_once(prefect_api, tmp_path):
    write_study(tmp_path)
    program = (
        "from softsense.cli import main; from softsense.pipelines.studies.sensor import ingest\n"
        "def broken_step(study, workspace): 1 / 0\n"
        "ingest.ingest = broken_step; main(['run', 'site.yaml'])"
    )
    done = run("python", "-c", program, cwd=tmp_path, code=3, PREFECT_API_URL=prefect_api)
    assert done.stderr.count("in broken_step") == done.stderr.count("ZeroDivisionError") == 1
    assert "ZeroDivisionError" in last_run(prefect_api)["state"]["message"]
