"""Reports as their readers get them: from a file, in a browser, with no network."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import softsense
from softsense.registry.opening import open_registry
from softsense.registry.versions import REPORTS
from support.plants import delayed_plant

HOSTILE = {
    "flow": "<script>",
    "temperature": "</script><b>",
    "level": "=cmd|x",
    "purity": "<b>&amp;</article>",
}
TARGET = HOSTILE["purity"]


@pytest.fixture
def history(cli):
    delayed_plant().rename(columns=HOSTILE).to_csv("history.csv")
    lines = Path("history.csv").read_text().splitlines(keepends=True)
    Path("history.csv").write_text("".join([*lines, lines[-1]]))
    return "history.csv"


@pytest.fixture
def visit(page):
    """Opens a report, and afterwards checks that it raised no error and fetched nothing."""
    trouble = []
    page.context.set_offline(True)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def opened(path):
        page.goto(Path(path).resolve().as_uri())
        page.wait_for_selector("body[data-drawn]")
        charts = page.locator(".chart").all()
        assert charts
        assert all(chart.locator(".scatterlayer path").count() for chart in charts)
        assert page.locator("article b, article script:not([type]), .chart tspan[style*=bold]").count() == 0
        return page

    yield opened
    assert trouble == []


def figures(path):
    return [json.loads(text) for text in re.findall(r'application/json">(.*?)</script>', path.read_text())]


def test_a_fits_report(cli, history, visit):
    said = cli("fit", history, "--target", TARGET, "--method", "lasso", "--out", "m", "--no-track").out
    assert "m/report.html" in said
    page = visit("m/report.html")
    assert page.title() == page.inner_text("h1") == f"Soft sensor for {TARGET}"
    assert "Verdict: useful" in page.inner_text(".verdict.good")

    rows = [row.split("\t") for row in page.locator("tbody tr").all_inner_texts()]
    # The table of the file's columns, further down, names the tags too.
    cells = {first: rest for first, *rest in reversed(rows)}
    for tag, expected in {"flow": ("rises", 2, "3 min"), "temperature": ("falls", -1, "0 min")}.items():
        sign, gain, _, delay, *_ = cells[HOSTILE[tag]]
        assert (sign, pytest.approx(float(gain), abs=0.05), delay) == expected
    assert cells["history.csv"][:3] == ["601", "600", "1"]
    assert {"<script>", "</script><b>"} <= set(page.locator(".legendtext").all_text_contents())

    trend = page.locator(".chart").first
    assert trend.locator(".ytitle").text_content() == TARGET
    assert "held out" in trend.text_content()
    whole, box = trend.evaluate("chart => chart.layout.xaxis.range"), trend.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 150, steps=4)
    page.mouse.up()
    start, end = map(pd.Timestamp, trend.evaluate("chart => chart.layout.xaxis.range"))
    assert pd.Timestamp(whole[0]) < start < end < pd.Timestamp(whole[1])


@pytest.mark.slow
def test_a_studys_report_is_logged_named_and_repeatable(cli, history, visit):
    study = {"kind": "sensor", "data": {"history": history}, "targets": TARGET, "methods": "dynamic-pls"}
    Path("site.yaml").write_text(yaml.safe_dump(study))
    for step in ("ingest", "fit", "register"):
        cli("step", "site.yaml", step)
    report = Path(json.loads(cli("results", "site.yaml", "--json").out)["report"])

    page = visit(report)
    assert page.locator("h1").all_inner_texts() == ["Study: site", f"Soft sensor for {TARGET}"]
    assert f"{TARGET}: Verdict: useful" in page.locator(".verdict").first.inner_text()
    assert report.read_text().count("* plotly.js v") == 1
    with open_registry(Path()) as registry:
        client = registry.client
        (run,) = client.search_runs([client.get_experiment_by_name(REPORTS).experiment_id])
        assert [file.path for file in client.list_artifacts(run.info.run_id)] == ["report.html"]

    (own,) = Path("models").rglob("report.html")
    before = own.read_bytes()
    cli("step", "site.yaml", "fit")
    assert own.read_bytes() == before


def fit_report(history, lab, holdout, folder):
    softsense.fit(history, lab.name, lab=lab, method="static-pls", holdout=holdout).save(folder)
    return folder / "report.html"


@pytest.mark.slow
def test_a_year_of_minutes_stays_small_and_keeps_its_extremes_and_gaps(tmp_path):
    table = delayed_plant(rows=525_600)
    table.iloc[400_001, 1] = -5.9
    table = table.drop(table.index[200_000:210_000])
    report = fit_report(table[["temperature"]], (5 - table["temperature"][::30]).rename("y"), 0.3, tmp_path)

    assert len(json.dumps(figures(report))) < 1_500_000
    estimate = next(trace for trace in figures(report)[0]["data"] if trace["name"] == "estimate")
    drawn = pd.Series(estimate["y"], pd.to_datetime(estimate["x"]), dtype=float)
    assert (drawn.idxmax(), drawn.max()) == (table["temperature"].idxmin(), pytest.approx(10.9, abs=1e-3))
    assert np.isnan(drawn[: table.index[199_999]].iloc[-1])


def test_without_a_holdout_the_verdict_claims_nothing(tmp_path):
    table = delayed_plant(timed=False)
    text = fit_report(table[["temperature"]], table["purity"], 0, tmp_path).read_text()
    assert "has not been tested on unseen time" in text
    assert "Errors on the fitting data" in text
    assert "Verdict: useful" not in text
