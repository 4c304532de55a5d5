"""What a person sees: in any encoding, at 80 columns, and while waiting."""

import io
import json
import re
import shlex
import sys
from pathlib import Path

import pytest

import softsense
from softsense.cli import COMMANDS, main
from support.plants import delayed_plant
from support.programs import run
from support.terminal import on_terminal

TARGET, FLOW = "Чистота", "Расход"
LONG = {
    "flow": "SITE2.CRUDE-UNIT.COLUMN-C101.REFLUX.FIC-10234.PV.HOURLY-AVERAGE",
    "temperature": "Temperature of the ninth tray of column C101",
}
FIT = ("fit", "plant.csv", "--method", "dynamic-pls", "--out", "model", "--target")


@pytest.fixture
def cyrillic(cli):
    delayed_plant(300).rename(columns={"purity": TARGET, "flow": FLOW, "level": "Niveau é"}).to_csv(
        "plant.csv"
    )


def escaped(text):
    return text.encode("ascii", "backslashreplace").decode()


def percentages(drawn):
    return [int(number) for number in re.findall(r"(\d+)% \d+:\d\d", drawn)]


def in_order(text, *phrases):
    places = [text.index(phrase) for phrase in phrases]
    return places == sorted(places)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
@pytest.mark.slow
def test_a_code_page_shows_by_number_what_it_lacks(cyrillic, monkeypatch, encoding):
    def printed(action):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
        action()
        return sys.stdout.buffer.getvalue().decode(encoding)

    def command(*arguments):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(list(arguments))

    assert escaped(FLOW) in printed(lambda: command(*FIT, TARGET, "--no-track"))
    table = printed(lambda: command("ingest", "plant.csv", "--out", "table.csv")).splitlines()
    head, row = (next(line for line in table if line.startswith(name)) for name in ("tag", escaped(FLOW)))
    assert row.index("-") == head.index("least")
    assert ("Niveau é" in "".join(table)) == (encoding != "ascii")
    assert (
        FLOW
        in json.loads(printed(lambda: command("ingest", "plant.csv", "--out", "t.csv", "--json")))["tags"]
    )
    fit = softsense.fit(softsense.read("plant.csv"), TARGET, method="dynamic-pls", holdout=0)
    assert escaped(FLOW) in printed(lambda: print(fit))


@pytest.mark.slow
@pytest.mark.integration
def test_no_command_or_file_depends_on_the_locale(cyrillic, tmp_path):
    later = delayed_plant(900, seed=1)[300:]
    later.rename(columns={"purity": TARGET, "flow": FLOW, "level": "Niveau é"}).to_csv("later.csv")
    Path("pipelines").mkdir()
    study = f"{{format: 1, kind: sensor, data: {{history: [plant.csv]}}, targets: [{TARGET}]}}"
    Path("pipelines/site.yaml").write_text(study, encoding="utf-8")
    commands = [
        [*FIT, TARGET, "--terms", "2", "--name", "purity"],
        ["predict", "purity@champion", "later.csv", "--out", "estimates.csv", "--contributions"],
        ["monitor", "model", "later.csv", "--report", "health.html"],
        *(
            ["export", "model", "--format", kind, "--out", f"sensor.{kind}"]
            for kind in ("st", "xlsx", "python")
        ),
        ["identify", "later.csv", "--move", FLOW, "--output", TARGET, "--out", "plant.yaml"],
        ["init", "."],
        [*FIT, TARGET[:-1]],
    ]
    code = f"""if True:
        from softsense.cli import main
        for command in {commands!a}:
            try:
                main(command)
            except SystemExit as end:
                print("exit", end.code)
    """
    ascii_locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}
    done = run("python", "-c", code, cwd=tmp_path, **ascii_locale)
    assert re.findall(r"^exit (\d+)", done.stdout, re.M) == [*"0" * (len(commands) - 1), "2"], done.stderr
    assert f"Did you mean '{escaped(TARGET)}'" in done.stderr
    for name in ("model/report.html", "estimates.csv", "health.html", "plant.yaml"):
        assert FLOW in Path(name).read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.integration
def test_a_refusal_of_the_registering_process_arrives_whole_in_a_code_page(cyrillic, tmp_path):
    Path("tracking").mkdir()
    Path("tracking/mlflow.db").write_text("not a database")
    flags = ("--out", "modèle", "--holdout", 0)
    said = " ".join(on_terminal(*FIT, TARGET, *flags, cwd=tmp_path, encoding="cp1252", code=2).lines)
    assert said.count("Error: ") == 1
    assert "saved in modèle" in said


def test_at_80_columns_no_word_or_name_is_broken(cli, monkeypatch):
    delayed_plant(300).rename(columns=LONG).to_csv("plant.csv")
    delayed_plant(900, seed=1)[300:].rename(columns=LONG).to_csv("later.csv")
    for command in (
        ("ingest", "plant.csv", "--out", "table.csv"),
        (*FIT, "purity", "--no-track", "--leaderboard", "--terms", 2, "--gain", f"{LONG['flow']}>0"),
        ("monitor", "model", "later.csv"),
    ):
        monkeypatch.setenv("COLUMNS", "1000")
        wide = cli(*command).out
        monkeypatch.setenv("COLUMNS", "80")
        narrow = cli(*command).out
        assert max(map(len, wide.splitlines())) > 80 >= max(map(len, narrow.splitlines()))
        assert set(narrow.replace("─", "").split()) == set(wide.replace("─", "").split())
        assert all(name in narrow for name in LONG.values())


def test_a_fit_leads_with_the_verdict_the_equation_and_a_command_that_works(cli, monkeypatch):
    plant = delayed_plant(300).assign(stuck=1.0)
    plant.to_csv(export := "the historian's export of March, as it came.csv")
    monkeypatch.setenv("COLUMNS", "80")
    fit = ("fit", export, "--target", "purity", "--method", "ridge", "--out", "my model", "--no-track")
    short, full, facts = cli(*fit).out, cli(*fit, "--leaderboard").out, json.loads(cli(*fit, "--json").out)
    assert short.startswith("Verdict: useful.")
    assert in_order(short, "purity = ", "Next: ", "Note: ", "held out:", "The best models")
    assert facts["notes"]
    assert all(note in " ".join(short.split()) for note in facts["notes"])
    best = facts["leaderboard"][0]["model"]
    assert best in full
    assert best not in short
    (command,) = re.findall(r"^  softsense (.*)", short, re.M)
    assert "300 rows" in cli(*shlex.split(command)).out


def test_a_useless_fit_offers_no_equation_and_no_estimates(cli):
    delayed_plant(300).assign(purity=delayed_plant(300, seed=1)["level"]).to_csv("plant.csv")
    said = cli(*FIT, "purity", "--no-track").out
    assert said.startswith("Verdict: useless.")
    assert "fit again" in said
    assert "purity =" not in said
    assert "softsense predict" not in said


@pytest.mark.parametrize("command", [command.__name__ for command in COMMANDS])
def test_help_fits_80_columns_and_starts_with_few_options(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    said = cli(command, "--help").out
    assert said.isascii()
    assert [line for line in said.splitlines() if len(line) > 80 or re.search(r"[a-z-]-$", line)] == []
    first = next(panel for panel in said.split("\n\n") if re.match("(Common o|O)ptions:", panel))
    assert len(re.findall(r"^  --", first, re.M)) <= 15
    assert "[required]" not in said.partition(first)[2]


def test_the_version_needs_no_heavy_import(tmp_path):
    done = run("python", "-X", "importtime", "-m", "softsense", "--version", cwd=tmp_path)
    assert done.stdout == f"softsense {softsense.__version__}\n"
    assert not {"numpy", "pandas", "pydantic", "rich"} & {
        line.split()[-1] for line in done.stderr.splitlines()
    }


def test_an_error_on_a_terminal_wraps_between_words_and_keeps_its_path(tmp_path):
    path = "exports of the plant/March and April of last year"
    lines = on_terminal("predict", path, "a.csv", "--out", "b.csv", cwd=tmp_path, columns=55, code=2).lines
    assert max(map(len, lines)) <= 55
    assert any(path in line for line in lines)


@pytest.mark.slow
@pytest.mark.integration
def test_a_fit_shows_progress_to_its_end_even_in_a_code_page(cyrillic, tmp_path):
    seen = on_terminal(*FIT, TARGET, cwd=tmp_path, encoding="cp1252")
    shares = percentages(seen.drawn)
    assert shares == sorted(shares)
    assert shares[-1] == 100
    assert {share // 20 for share in shares} == {0, 1, 2, 3, 4, 5}
    steps = ("Reading", "comparing linear models", "held-out test: estimating", "the report", "Registering")
    assert in_order(seen.drawn, *steps, "100%", "Verdict")
    assert "\\u" not in re.sub(r"\\u04\w\w", "", seen.drawn)
    assert seen.lines[0].startswith("Verdict: useful.")
    assert [line for line in seen.lines if len(line) > 80] == []


@pytest.mark.slow
@pytest.mark.integration
def test_init_shows_progress_to_its_end(tmp_path):
    seen = on_terminal("init", "my plant", cwd=tmp_path)
    shares = percentages(seen.drawn)
    assert shares == sorted(shares)
    assert in_order(seen.drawn, "simulating", "Writing dvc.yaml", "100%", "Set up")
    assert "  cd 'my plant'" in seen.lines
