"""A program written against a release must keep working. Never rewrite the samples."""

import pytest

from support.interface import command_lines, module_lines
from support.programs import REPOSITORY

RELEASES = sorted((REPOSITORY / "tests" / "samples").glob("interface-*.txt"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.stem)
def interfaces(request):
    released = set(request.param.read_text(encoding="utf-8").splitlines())
    modules = {line.partition(":")[0] for line in released if not line.startswith("softsense ")}
    return released, {*command_lines(), *(line for module in modules for line in module_lines(module))}


def test_no_name_argument_default_or_flag_is_lost(interfaces):
    released, today = interfaces
    assert len(released) > 1000
    assert sorted(line for line in released - today if " needs " not in line) == []


def test_nothing_released_needs_more_than_it_did(interfaces):
    released, today = interfaces
    known = {line.partition(" needs ")[0].partition("(")[0].partition(" -")[0] for line in released}
    needs = (line for line in today - released if " needs " in line)
    assert sorted(line for line in needs if line.partition(" needs ")[0] in known) == []
