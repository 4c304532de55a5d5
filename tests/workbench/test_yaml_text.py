import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from softsense.errors import InputError
from softsense.pipelines.project import STUDY
from softsense.workbench.editing.settings import changed, without
from softsense.workbench.editing.yaml_text import rewritten

TYPED = """\
# Column 3
kind:   sensor   # note 1
data:
    history:
    - "a # b.csv"  # note 2
    # note 3
    - b.csv
    lab:           # note 4
    read: {every: 1min,   # note 5
           missing: [-1]}

# note 6
fit:
    calc:
        ratio: a / b  # note 7
    clean:
        exclude:
            - 1..2    # note 8
            - 5..6    # note 9
# note 10"""


def edited(text, changes):
    return rewritten(text, changed(yaml.safe_load(text), changes))


def test_only_the_changed_value_is_touched_and_its_comment_keeps_its_column():
    assert edited(STUDY, {"lab_delay": "90min"}) == STUDY.replace("lab_delay: null ", "lab_delay: 90min")


def test_a_list_keeps_each_item_with_its_comment():
    after = edited(TYPED, {"fit.clean.exclude": ["5..6", "8..9"]})
    assert after.endswith(
        "exclude:\n            # note 8\n            - 5..6    # note 9\n            - 8..9\n# note 10\n"
    )
    assert after.partition("exclude")[0] == TYPED.partition("exclude")[0]


def test_a_file_from_windows_keeps_its_mark_and_its_line_ends():
    text = "\ufeffkind: sensor\r\nfit:\r\n  terms: 3\r\n"
    assert (
        edited(text, {"kind": "x", "fit.grade": "G"})
        == "\ufeffkind: x\r\nfit:\r\n  terms: 3\r\n  grade: G\r\n"
    )


def test_json_is_yaml_too():
    assert edited('# mine\n{"kind": "sensor"}', {"holdout": 0.2}) == "# mine\nkind: sensor\nholdout: 0.2\n"


def test_an_anchor_is_not_changed_for_those_that_share_it():
    with pytest.raises(InputError, match="anchor"):
        edited("read: &both\n  every: 1min\nread_lab: *both\n", {"read.every": "5min"})


texts = st.text(max_size=30) | st.sampled_from(
    ["off", "12:00", "1e3", "a: b", "x # y", "- z", "[", "null", "b.csv"]
)
keys = [
    "kind",
    "new",
    "data.history",
    "data.lab",
    "data.read.missing",
    "data.read.sheet",
    "fit.calc",
    "fit.clean.exclude",
]


@pytest.mark.parametrize("text", [TYPED, STUDY])
@given(
    st.lists(st.tuples(st.sampled_from(keys), st.none() | texts | st.lists(texts, max_size=4)), max_size=5)
)
def test_any_edits_mean_what_was_asked_and_keep_every_comment(text, edits):
    comments = re.findall(r"# [^b].*", text)
    for key, value in edits:
        content = yaml.safe_load(text)
        content = without(content, key) if value is None and "." in key else changed(content, {key: value})
        text = rewritten(text, content)
        assert yaml.safe_load(text) == content
    assert [comment for comment in comments if comment not in text] == []
