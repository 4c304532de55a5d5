"""Tables and sentences at any width."""

import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from softsense.report.columns import table_lines
from softsense.report.wrapping import wrapped

phrases = st.lists(st.text("aЖ温-.", min_size=1, max_size=9), max_size=6).map(" ".join)


@given(
    st.integers(1, 9).flatmap(
        lambda count: st.lists(st.lists(phrases, min_size=count, max_size=count), min_size=1, max_size=5)
    ),
    st.integers(40, 120),
)
def test_a_table_fits_and_keeps_every_word_whole(rows, width):
    lines = table_lines(rows, width, "=")
    assert max(map(cell_len, lines)) <= width
    shown = {word for line in lines for word in line.split() if "=" not in word}
    assert shown == {word for row in rows for cell in row for word in cell.split()}


def test_a_long_name_takes_a_line_of_its_own_and_the_figures_stay_in_their_columns():
    rows = [["tag", "least", "greatest"], ["T9", "1", "2"], ["the top tray of column 2", "3", "4"]]
    assert table_lines(rows, 30, "-") == [
        "tag  least  greatest",
        "--------------------",
        "T9   1      2",
        "the top tray of column 2",
        "     3      4",
    ]


@pytest.mark.parametrize(
    "whole",
    [
        "`softsense promote top --force REASON`",
        "'Top tray temperature'",
        "--gain 'T9 > 0'",
        "raw/March 2025 export.csv",
        "My plant/new model/report.html",
    ],
)
def test_what_a_user_copies_is_never_broken(whole, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["softsense", "fit", "--out", "My plant/new model"])
    for width in range(10, 70):
        assert any(
            whole in line for line in wrapped(f"The sensor's next step is {whole}, as it's said.", width)
        )
