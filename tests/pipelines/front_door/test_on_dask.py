import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from softsense import parallel
from softsense.data import history
from softsense.models import SoftSensor
from softsense.parallel import one_by_one

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.integration, pytest.mark.slow]

PATIENCE_S = 120
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def wait_for(path):
    deadline = time.monotonic() + PATIENCE_S
    while not (path.exists() and path.stat().st_size):
        assert time.monotonic() < deadline, f"{path.name} was never written"
        time.sleep(0.05)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and the processes of its two workers."""
    found = tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", found)
        wait_for(found)
        address = json.loads(found.read_text())["address"]
        alone = ("--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        workers = [start("worker", address, *alone) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE_S)
        yield address, workers


def killing(victim, busy, during):
    """A way to run tasks under which the victim dies while it holds a partition's result."""
    pid, killed = victim.pid, []

    def kill():
        wait_for(busy)
        victim.kill()

    def each_with_a_loss(function, items, doing):
        if during not in doing or killed:
            return one_by_one(function, items, doing)

        def stalling(item):
            result = function(item)
            if os.getpid() == pid:
                busy.write_text("busy")
                time.sleep(PATIENCE_S)
            return result

        with ThreadPoolExecutor(1) as killer:
            killed.append(killer.submit(kill))
            return list(one_by_one(stalling, items, doing))

    return each_with_a_loss


@pytest.mark.parametrize(
    ("during", "every", "options"),
    [
        ("cross-products", 5, ("--method", "dynamic-pls", "--holdout", "0")),
        ("features", 400, ("--lab-delay", "30", "--lab-window", "2min", "--most-tags", "2")),
    ],
)
def test_workers_give_the_same_sensor_even_if_one_is_killed(
    cli, plant, stored, cluster, monkeypatch, during, every, options
):
    monkeypatch.setattr(history, "PARTITION_BATCHES", 1)
    address, (victim, survivor) = cluster
    folder = stored(plant(100_000, every=every), [30_000, 71_234])

    def fitted(*flags):
        common = ("--target", "y", "--max-lag", "8", *options)
        cli("fit", folder.name, *common, "--out", "model", "--no-track", *flags)
        return SoftSensor.load("model")

    alone, spread = fitted("--stream"), fitted("--cluster", address)
    monkeypatch.setattr(parallel, "one_by_one", killing(victim, Path("busy").absolute(), during))
    after_a_loss = fitted("--cluster", address)

    assert victim.wait(PATIENCE_S) != 0
    assert survivor.poll() is None
    assert alone.about["found_something"]
    for sensor in (spread, after_a_loss):
        assert sensor.features == alone.features
        assert sensor.about["samples"] == alone.about["samples"]
        np.testing.assert_allclose(sensor._model.slopes, alone._model.slopes, rtol=0, atol=1e-9)
