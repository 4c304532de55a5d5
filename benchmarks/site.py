"""What a whole site costs in `watch`: its memory, and the time to read, step and write every sensor.

`watch` runs as the real command, on one core, against asyncua's server in this process. Each sensor is
linear, with lab feedback, and has 10 tags and two output nodes of its own. It needs Linux.
"""

import asyncio
import logging
import os
import shutil
import socket
import statistics
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import yaml
from asyncua import Server, ua

from softsense.models import FitOptions, fit_sensor

TAGS = [f"x{number}" for number in range(10)]
START, LAB_EVERY = datetime(2025, 3, 1, 20, tzinfo=UTC), 120
MOST_MB, MOST_S, MOST_GROWTH = 600, 10, 1.05


@dataclass
class Round:
    wall_s: float
    cpu_s: float
    megabytes: float


def write_model(folder: Path) -> None:
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(5000, 10)), pd.date_range(START, periods=5000, freq="min"), TAGS)
    lab = (table["x0"] - table["x1"].shift(3) + rng.normal(0, 0.1, 5000)).iloc[10::10].rename("y")
    options = FitOptions(method="dynamic-pls", max_lag=5, bias_gain=0.3)
    fit_sensor(table, lab, options, lab_delay="30min").save(folder)


@asynccontextmanager
async def plant(names: list[str]) -> AsyncIterator[tuple[str, dict]]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"opc.tcp://127.0.0.1:{probe.getsockname()[1]}"
    server = Server()
    await server.init()
    server.set_endpoint(address)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    await server.register_namespace("urn:benchmark")
    nodes = {"clock": await server.nodes.objects.add_variable("ns=2;s=clock", "clock", START)}
    for name in names:
        unit = await server.nodes.objects.add_object(2, name)
        for tag in [*TAGS, "lab", "estimate", "status"]:
            node = nodes[f"{name}.{tag}"] = await unit.add_variable(f"ns=2;s={name}.{tag}", tag, 0.0)
            await node.set_writable(tag in ("estimate", "status"))
    async with server:
        yield address, nodes


def write_site(folder: Path, address: str, names: list[str], poll_s: float) -> Path:
    sensors = {
        name: {
            "model": str(folder.parent / "model"),
            "template": f"ns=2;s={name}.{{tag}}",
            "lab": {"node": f"ns=2;s={name}.lab"},
            "write": {key: f"ns=2;s={name}.{key}" for key in ("estimate", "status")},
        }
        for name in names
    }
    folder.mkdir()
    site = {"server": address, "clock": "ns=2;s=clock", "poll_s": poll_s, "sensors": sensors}
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    return folder / "site.yaml"


async def play(folder: Path, sensors: int, steps: int, poll_s: float) -> list[Round]:
    """A round lasts from the clock's move until the server has every estimate. The first is the start."""
    names, rng, rounds = [f"s{number}" for number in range(sensors)], np.random.default_rng(1), []
    async with plant(names) as (address, nodes):
        command = [sys.executable, "-m", "softsense", "watch", write_site(folder, address, names, poll_s)]
        with (folder / "log").open("w") as log:
            child = await asyncio.create_subprocess_exec(*command, stdout=log, stderr=log)
        process = psutil.Process(child.pid)
        process.cpu_affinity([max(os.sched_getaffinity(0))])
        try:
            for step in range(steps):
                now = START + timedelta(minutes=step)
                for name in names:
                    for tag in TAGS if step % LAB_EVERY != 1 else [*TAGS, "lab"]:
                        value = ua.DataValue(float(rng.normal()), SourceTimestamp=now - timedelta(minutes=1))
                        await nodes[f"{name}.{tag}"].write_value(value)
                    await asyncio.sleep(0)
                began, used = time.perf_counter(), sum(process.cpu_times()[:2])
                await nodes["clock"].write_value(now)
                for name in reversed(names):
                    while not await has_estimate(nodes[f"{name}.estimate"], now):
                        assert child.returncode is None, (folder / "log").read_text()[-2000:]
                        await asyncio.sleep(poll_s / 20)
                wall_s, cpu_s = time.perf_counter() - began, sum(process.cpu_times()[:2]) - used
                rounds.append(Round(wall_s, cpu_s, process.memory_info().rss / 1e6))
        finally:
            if child.returncode is None:
                child.terminate()
            await child.wait()
    shutil.rmtree(folder)
    return rounds


async def has_estimate(node, now: datetime) -> bool:
    data = await node.read_data_value(raise_on_bad_status=False)
    return data.SourceTimestamp == now and not data.StatusCode.is_bad()


async def size(folder: Path) -> bool:
    most = max(one.megabytes for one in await play(folder, 200, 65, 0.2))
    print(f"200 sensors, 65 steps: at most {most:.0f} MB (goal {MOST_MB})")
    return most < MOST_MB


async def speed(folder: Path) -> bool:
    start, *rounds = await play(folder, 1000, 13, 1.0)
    wall, cpu = [one.wall_s for one in rounds], [one.cpu_s for one in rounds]
    print(
        f"1,000 sensors, {len(rounds)} rounds: median {statistics.median(wall):.1f} s, "
        f"worst {max(wall):.1f} s (goal {MOST_S}); "
        f"of CPU {statistics.median(cpu):.1f} s and {max(cpu):.1f} s; "
        f"{rounds[-1].megabytes:.0f} MB; the start took {start.wall_s:.0f} s, {start.cpu_s:.0f} s of CPU"
    )
    return max(wall) < MOST_S


async def flatness(folder: Path) -> bool:
    sizes = [one.megabytes for one in await play(folder, 3, 10_000, 0.001)]
    # By the end of the second whole day, the journal has been rolled into a month that has rows already.
    early, late = max(sizes[:3200]), max(sizes)
    print(
        f"3 sensors, 10,000 steps: at most {early:.0f} MB by step 3,200 and {late:.0f} MB by the last "
        f"(goal {MOST_GROWTH} times); at each 1,000th {[round(size) for size in sizes[999::1000]]}"
    )
    return late < MOST_GROWTH * early


async def main(root: Path, chosen: list[str]) -> bool:
    write_model(root / "model")
    cases = [case for case in (size, speed, flatness) if case.__name__ in chosen or not chosen]
    return all([await case(root / case.__name__) for case in cases])


if __name__ == "__main__":
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if asyncio.run(main(Path(scratch), sys.argv[1:])) else 1)
