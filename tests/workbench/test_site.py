"""The Site screen, on real journals."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from support.overseen import write_site, write_status


@pytest.fixture
def errors(visitor):
    return write_site(Path())


def test_the_worst_come_first_with_their_errors_alarms_and_culprits(visitor, errors):
    page = visitor.words("site")
    order = re.findall(r"(\w+) \1 version \d . (not running|broken instrument|alarm|outside|ok)", page)
    assert order == [
        ("moisture", "not running"),
        ("density", "broken instrument"),
        ("viscosity", "alarm"),
        ("colour", "outside"),
        ("purity", "ok"),
    ]
    for name in ("viscosity", "purity"):
        row = page.partition(f"{name} version")[2]
        assert (
            re.search(r"(\S+) last 20 results", row)[1] == f"{np.sqrt(np.mean(errors[name][-20:] ** 2)):.3g}"
        )
    assert "The 95% interval holds only" in page
    assert "temperature broken instrument 'temperature' has been frozen" in page
    assert "flow is unlike the fitting data flow has not run" in page


def test_a_watch_that_has_fallen_silent_vouches_for_nothing(visitor, errors):
    write_status(Path(), datetime.now(UTC) - timedelta(minutes=5))
    page = visitor.words("site")
    assert "5 ✕ not running" in page
    assert re.search(r"purity version 2 ✕ not running [\d.]+ ok, 2024-03-01 04:59", page)
    assert page.count("There is no word from `watch` since") == 5


def test_a_watch_file_counts_too_and_a_broken_one_costs_only_itself(visitor, errors):
    Path("single.yaml").write_text("server: opc.tcp://127.0.0.1:1\n")
    Path("wrong.yaml").write_text("server: opc.tcp://127.0.0.1:1\npol_s: 1\n")
    Path("broken.yaml").write_text("server: [\n")
    page = visitor.words("site")
    assert all(
        words in page
        for words in ("6 sensors", "not valid YAML", "has never reported", "Did you mean 'poll_s'")
    )
