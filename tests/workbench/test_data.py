"""The Data screen, without a browser."""

import html
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from softsense.workbench.questions import question
from support.plants import delayed_plant
from support.workbench import STUDY

ROWS = "".join(f"01/02/2024 08:{minute:02},{minute % 7},{minute % 5}\n" for minute in range(50))


def traces(visitor, **query):
    return {trace["name"]: trace for trace in reversed(visitor.get("trends", **query)["figure"]["data"])}


def click(visitor, label):
    """The button of a question, with the fields of its form."""
    forms = re.findall(r"(?s)<form.*?</form>", visitor.get("data"))
    (form,) = (form for form in forms if f">{html.escape(label)}</button>" in form)
    visitor.do(
        "answer",
        **{key: html.unescape(value) for key, value in re.findall(r'name="(\w+)" value="([^"]*)"', form)},
    )


def test_tags_are_ranked_with_their_dead_times(visitor, plant):
    pairs = pd.DataFrame({"flow": plant["flow"].shift(3), "purity": plant["purity"]})[4::2]
    ranking = rf"flow \+{pairs.corr().iloc[0, 1]:.2f} 3min yes temperature -0\.\d+ none yes level \S+\? "
    assert re.search(ranking, visitor.words("data"))


def test_each_question_is_answered_with_a_click_and_for_the_right_file(visitor):
    visitor.upload("history", "time,flow,level\n" + ROWS.replace(",6,", ",-9999,"))
    assert "cannot be read yet" in visitor.words("data")
    click(visitor, "Month first")
    click(visitor, "Missing: flow=-9999")
    assert "question" not in visitor.words("data")
    assert "from 2024-01-02 08:00" in visitor.words("data")
    visitor.upload("lab", 'time,purity\n2024-01-02 08:10,"1,234"\n2024-01-02 08:20,"2,345"\n', "lab.csv")
    click(visitor, "Decimal: ,")
    assert visitor.study["data"]["read"] == {"day_first": False, "missing": ["flow=-9999"]}
    assert visitor.study["data"]["read_lab"] == {"decimal": ","}
    visitor.do("unanswer", section="read", option="day_first")
    assert "cannot be read yet" in visitor.words("data")


@pytest.mark.parametrize(
    ("message", "labels"),
    [
        (
            "Choose with --duplicates first, last, mean or spread.",
            [f"Duplicates: {rule}" for rule in ("first", "last", "mean", "spread")],
        ),
        ("If they are real, give --stray-times keep.", ["Stray times: keep"]),
        ("give --key-column 'Unit no.'; or --unused-column.", ["Key column: Unit no.", "Unused column"]),
        ("Give --layout time-per-tag or --layout wide.", ["Layout: time-per-tag", "Layout: wide"]),
        ("Name their zone with --timezone, such as --timezone Europe/Berlin.", ["Timezone"]),
        ("If not, give --thousands .", ["Thousands: ."]),
        (
            "the text in '--sheet x' was left out. give --time-column and --time-format.",
            ["Time column", "Time format"],
        ),
        (
            "sheet 'A' was read, and not 'B'. Choose with --sheet NAME, or --sheet '*' for all.",
            ["Sheet: A", "Sheet: B", "Sheet: *"],
        ),
        ("give --missing 'T 9=-1'", ["Missing: T 9=-1"]),
    ],
)
def test_a_message_offers_what_it_names(message, labels):
    assert [answer.label for answer in question(message, False, False).answers] == labels


def test_a_drag_excludes_its_rows_and_a_click_its_sample_until_the_next(visitor, plant):
    start, end, sample = (f"{plant.index[row]:%Y-%m-%d %H:%M}" for row in (100, 120, 300))
    visitor.do("exclude", start=f"{end}:40.123", end=str(plant.index[100] - pd.Timedelta("20s")))
    visitor.do("sample", value=sample)
    assert visitor.study["fit"]["clean"] == {
        "exclude": [f"{start}..{end}"],
        "exclude_sample": [f"purity={sample}"],
    }
    left_out = traces(visitor)["sample left out"]
    np.testing.assert_allclose(left_out["y"], plant["purity"].iloc[[*range(100, 121, 2), 300]], atol=1e-4)
    assert "excluded period" in visitor.mistake("sample", value=start)
    visitor.do("sample", value=sample)
    visitor.do("remove/exclude", value=f"{start}..{end}")
    assert traces(visitor)["sample left out"]["y"] == []


def test_times_with_a_zone_are_shown_and_excluded_in_utc(visitor):
    visitor.upload("history", "time,flow,purity\n" + ROWS.replace("01/02/2024", "2024-07-01"))
    visitor.do("answer", section="read", option="timezone", value="Europe/Berlin")
    visitor.do("target", value="purity")
    visitor.do("exclude", start="2024-07-01 06:10", end="2024-07-01 06:11")
    assert traces(visitor)["sample left out"]["x"] == ["2024-07-01T06:10:00", "2024-07-01T06:11:00"]


def test_a_shutdown_is_offered_and_can_be_moved_or_denied(visitor):
    table = delayed_plant().rename_axis("time") + 50
    table.iloc[200:260, :3], table.iloc[200:260, 3] = 0.1, np.nan
    visitor.upload("history", table.to_csv())
    visitor.do("target", value="purity")
    assert "This rule was found, and a fit will use it. It marks 10.0% of the rows" in visitor.words("data")
    (line,) = visitor.get("trends")["figure"]["layout"]["shapes"]
    tag = line["name"].partition("<")[0]
    for old, limit in ((line["name"], "30"), (f"{tag}<30", "50")):
        visitor.do("shutdown", old=old, limit=limit)
        assert visitor.study["fit"]["clean"]["shutdown"] == [f"{tag}<{limit}"]
    assert f"It marks {(table[tag] < 50).mean():.1%} of the rows" in visitor.words("data")
    visitor.do("shutdown", value="none")
    assert visitor.get("trends")["figure"]["layout"]["shapes"] == []


def test_a_formula_is_drawn_before_it_is_added_and_goes_with_all_that_names_it(visitor, plant):
    before = STUDY.read_bytes()
    drawn = traces(visitor, preview="sum = flow + level")["sum (not added yet)"]["y"]
    np.testing.assert_allclose(drawn, plant["flow"] + plant["level"], atol=1e-4)
    assert "Did you mean 'flow'" in visitor.get("trends", preview="sum = flo")["preview"]
    assert STUDY.read_bytes() == before
    visitor.do("calculate", value="sum = flow + level")
    visitor.do("sign", tag="sum", value=">0")
    visitor.do("sign", tag="flow", value=">0")
    visitor.do("uncalculate", value="sum = flow + level")
    assert visitor.study["fit"] == {"calc": [], "gain": ["flow>0"]}
    assert "bound on the gain of flow went with it" in visitor.do("input", value="flow")
    assert visitor.study["fit"] == {"calc": [], "gain": [], "ignore": ["flow"]}


@pytest.mark.parametrize(
    ("path", "value", "flags"),
    [
        ("calculate", "x = flow / nothing", ["--calc"]),
        ("exclude", "yesterday", ["--exclude"]),
        ("shutdown", "flo<3", ["--shutdown"]),
        ("sample", "noon", ["--exclude-sample"]),
        ("set/spec", "900..1000", ["--spec"]),
        ("set/spec", "7..3", ["--spec"]),
        ("set/lab_delay", "soon", ["--lab-delay"]),
    ],
)
def test_a_mistake_gets_the_command_lines_message(visitor, plant, cli, monkeypatch, path, value, flags):
    monkeypatch.chdir("project")
    files = ["raw/history.csv", "--lab", "raw/lab.csv", "--target", "purity", "--out", "model"]
    printed = cli("fit", *files, *flags, value, code=2).err
    assert visitor.mistake(path, value=value).removeprefix("Error: ") in printed


def test_undo_and_redo_give_back_the_very_bytes_and_dvc_follows(visitor, plant):
    STUDY.write_text(STUDY.read_text().replace("targets:", "# Ask the lab about March.\ntargets:"))
    texts = [STUDY.read_bytes()]
    for path, fields in (("unuse/lab", {"file": "raw/lab.csv"}), ("set/terms", {"value": "2"})):
        visitor.do(path, **fields)
        texts.append(STUDY.read_bytes())
    assert b"# Ask the lab about March." in texts[-1]
    for way, text, has_lab in (("undo", 1, False), ("undo", 0, True), ("redo", 1, False), ("undo", 0, True)):
        visitor.do(way)
        assert STUDY.read_bytes() == texts[text]
        stages = yaml.safe_load(Path("dvc.yaml").read_bytes())["stages"]
        assert ("raw/lab.csv" in stages["plant-ingest"]["deps"]) == has_lab
    assert "Another program has changed" in visitor.mistake("undo")


def test_a_broken_study_file_is_shown_and_can_be_mended_on_the_page(visitor, plant):
    sound = STUDY.read_text()
    revision = visitor.bench.desk("plant").revision
    STUDY.write_text(sound + "methods: [")
    for screen in ("data", "fit", "compare"):
        assert "not valid YAML" in visitor.words(screen)
    assert "has changed since" in visitor.mistake("text", text=sound, revision=revision)
    visitor.do("text", text=sound, revision=visitor.bench.desk("plant").revision)
    assert STUDY.read_text() == sound


def test_a_new_target_sheds_what_was_said_of_the_old(visitor):
    visitor.upload("history", delayed_plant().to_csv())
    visitor.do("target", value="purity")
    visitor.do("set/spec", value="4..6")
    visitor.do("sign", tag="flow", value=">0")
    visitor.do("target", value="level")
    assert (visitor.study["targets"], visitor.study["fit"]) == (["level"], {"spec": [], "gain": []})


def test_each_of_several_targets_keeps_its_own_limits(visitor):
    visitor.upload("history", delayed_plant().to_csv())
    STUDY.write_text(
        STUDY.read_text().replace("[]", "[purity, level]").replace("fit: {}", "fit: {spec: 0..6}")
    )
    visitor.do("target", value="level")
    visitor.do("set/spec", value="..1")
    assert visitor.study["fit"]["spec"] == ["purity=0..6", "level=..1"]
    assert "holds for all of purity, level" in visitor.words("fit")


def test_tags_of_earlier_files_can_be_forgotten(visitor, plant):
    STUDY.write_text(STUDY.read_text().replace("fit: {}", "fit: {manipulated: [reflux, flow], gain: T9>0}"))
    assert "this data lacks: reflux, T9." in visitor.words("data")
    visitor.do("forget")
    assert visitor.study["fit"] == {"manipulated": ["flow"], "gain": []}
    assert "flow set by a controller" in visitor.words("fit")
    for tag in ("flow", "level"):
        visitor.do("manipulated", value=tag)
    assert visitor.study["fit"]["manipulated"] == ["level"]


def test_an_answer_may_lead_to_the_next_question_but_a_wrong_one_is_refused(visitor):
    visitor.upload("history", "when,flow\n" + "".join(f"{day}-08:00,{day % 3}\n" for day in range(10, 20)))
    assert "is unknown" in visitor.mistake("answer", section="read", option="encoding", value="morse")
    visitor.do("answer", section="read", option="time_column", value="when")
    assert "cannot be read yet" in visitor.words("data")
    visitor.do("answer", section="read", option="time_format", value="%d-%H:%M")
    assert "usually 1d apart" in visitor.words("data")


def test_a_tag_of_several_states_is_no_input_and_can_be_the_grade(visitor):
    visitor.upload("history", delayed_plant().assign(product=list("ABC") * 200).to_csv())
    visitor.do("target", value="purity")
    assert "product text" in (page := visitor.words("data", look="product"))
    assert "It can be the grade" in page
    assert "Grade none product Fit" in (page := visitor.words("fit"))
    assert "product either way" not in page
    visitor.do("set/grade", value="product")
    assert visitor.study["fit"] == {"grade": "product"}


def test_the_last_source_takes_its_period_with_it(visitor):
    visitor.upload("history", delayed_plant().to_csv())
    Path("plant.yaml").write_text("kind: sql")
    STUDY.write_text("kind: sensor\ndata: {history: [plant.yaml, raw/export.csv], from: 2025-01-06}\n")
    visitor.do("unuse/history", file="plant.yaml")
    assert visitor.study["data"] == {"history": ["raw/export.csv"]}


def test_nothing_is_taken_in_that_the_example_would_overwrite(visitor):
    visitor.do("example")
    assert "Cancel it first" in visitor.mistake("upload/lab", files=(io.BytesIO(b"1"), "lab.csv"))
    visitor.do("cancel")
    visitor.upload("history", delayed_plant().to_csv())
    assert "has files already" in visitor.mistake("example")
