"""How commands end when something other than the user's files goes wrong."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest

import softsense
from softsense import memory
from support.plants import delayed_plant

FIT = ("fit", "history.csv", "--target", "purity", "--method", "static-pls", "--out", "model", "--no-track")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the limits are Linux's")


@pytest.fixture(autouse=True)
def history(cli):
    delayed_plant(300).to_csv("history.csv")


def in_child(preamble, *arguments):
    code = f"{preamble}\nfrom softsense.cli import main\nmain()"
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)


def failing_with(error, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr("softsense.pipelines.upkeep.monitoring.monitor", fail)


@pytest.mark.parametrize("error", [KeyError("bug"), EOFError(), SystemExit(1), SystemExit("a library's")])
def test_a_crash_is_not_an_alarm(cli, monkeypatch, error):
    failing_with(error, monkeypatch)
    assert "not an alarm" in cli("monitor", "model", "history.csv", code=3).err


@pytest.mark.parametrize(
    ("error", "words"), [(MemoryError(), "out of memory"), (OSError(errno.ENOSPC, "full"), "no room")]
)
def test_running_out_is_refused_even_when_a_library_wraps_it(cli, monkeypatch, error, words):
    wrapped = RuntimeError()
    wrapped.__cause__ = error
    failing_with(wrapped, monkeypatch)
    said = cli("monitor", "model", "history.csv", code=2).err
    assert words in said
    assert "Traceback" not in said


@pytest.mark.parametrize("module", ["typer", "pandas"])
@pytest.mark.parametrize("then", ["raise", "raise ImportError from None"])
def test_ctrl_c_during_an_import_is_plain(module, then):
    preamble = f"""if True:
        import signal, sys
        # A job in the background inherits an order to ignore Ctrl+C.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        class Finder:
            def find_spec(name, *_):
                try:
                    name == {module!r} and signal.raise_signal(signal.SIGINT)
                except KeyboardInterrupt:
                    {then}
        sys.meta_path.insert(0, Finder)
    """
    done = in_child(preamble, *FIT)
    assert (done.returncode, done.stderr.strip()) == (130, "Interrupted.")


@pytest.mark.parametrize(
    "flag",
    ["--max-lag", "--max-gap", "--max-hold", "--lab-delay", "--lab-window", "--every", "--header-rows"],
)
def test_an_absurd_span_or_count_is_refused(cli, flag):
    said = cli(*FIT, "--method", "dynamic-pls", flag, 10**9, code=2).err
    assert "1000000000" in said.replace(",", "")


@on_linux
def test_a_grid_beyond_the_ulimit_is_refused_beforehand():
    preamble = """if True:
        import psutil, resource, softsense.pipelines.front_door.reading
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**30,) * 2)
    """
    done = in_child(preamble, "ingest", "history.csv", "--out", "table.csv", "--every", "500us")
    assert done.returncode == 2
    assert "A grid of 35,880,001 rows and 4 tags needs about 2.3 GB" in done.stderr


@pytest.mark.parametrize(
    ("membership", "top", "names"),
    [
        ("0::/site/job", "", ("memory.max", "memory.current", "inactive_file")),
        (
            "7:memory:/site/job",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts_but_not_its_cache(membership, top, names):
    for group, limit in (("site", "1000"), ("site/job", "max")):
        (folder := Path(top, group)).mkdir(parents=True)
        (folder / names[0]).write_text(f"{limit}\n")
        (folder / names[1]).write_text("700\n")
        (folder / "memory.stat").write_text(f"anon 500\n{names[2]} 200\n")
    assert list(memory.left_in_groups(membership, Path())) == [500]


@on_linux
@pytest.mark.parametrize(
    ("out", "command"),
    [
        ("out.xlsx", ("export", "model", "--format", "xlsx", "--out")),
        ("out.parquet", ("predict", "model", "history.csv", "--out")),
        ("model", (*FIT[:6], "--no-track", "--out")),
    ],
)
@pytest.mark.slow
def test_a_full_disk_is_refused_and_nothing_is_lost(out, command):
    softsense.fit(delayed_plant(300, seed=1), "purity", method="static-pls").sensor.save("model")
    Path("model/.lock").touch()
    before = {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}
    done = in_child("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))", *command, out)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert f"Cannot write {out}" in line
    assert "Free some disk space" in line
    assert {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()} == before
