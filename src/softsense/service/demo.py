"""``softsense demo``: the simulated column as an OPC UA server on loopback."""

import asyncio
import shlex
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from asyncua import ua
from asyncua.common.node import Node
from asyncua.server.server import Server
from asyncua.ua.status_codes import StatusCodes

from softsense.atomic import write_text
from softsense.errors import InputError
from softsense.service.running import run_service
from softsense.service.site.outputs import stamped
from softsense.sim.column.trials import history_run, noise_levels

SAMPLE_EVERY_MIN, LAB_DELAY_MIN = 20, 30
PRODUCTS = ("top", "bottom")

HEADER = "# Written by `softsense demo`, and replaced each time that it starts.\n"
CONFIG = """\
server: {address}
template: "ns=2;s=Column.{{tag}}"
clock: "ns=2;s=Clock"  # the column runs faster than real time
poll_s: {poll_s:.4f}
state: demo-state/{start:%Y%m%d-%H%M%S}
lab:
  node: "ns=2;s=Lab.top"
  sampled_node: "ns=2;s=Lab.sampled"
write:
  estimate: "ns=2;s=Sensor.estimate"
  low: "ns=2;s=Sensor.low"
  high: "ns=2;s=Sensor.high"
  status: "ns=2;s=Sensor.status"
"""


def demo(config: Path, port: int, speed: float, hours: float, say: Callable[[str], None]) -> None:
    if config.exists() and not config.read_text(encoding="utf-8", errors="replace").startswith(HEADER):
        raise InputError(
            f"{config} was not written by the demo, so it is left alone. Choose another --config."
        )
    say("Simulating the column.")
    # Another seed than the example of `init`, so the sensor meets a feed that it has not seen.
    run = history_run(np.random.default_rng(1), hours)
    address, minute_s = f"opc.tcp://127.0.0.1:{port}", 60 / speed

    async def serve() -> None:
        server, nodes = await _build(address, list(noise_levels(run)))
        try:
            await server.start()
        except OSError as error:
            raise InputError(
                f"Cannot listen on port {port}: {error.strerror}. Choose another --port."
            ) from error
        try:
            start = datetime.now(UTC)
            write_text(
                config, HEADER + CONFIG.format(address=address, poll_s=min(minute_s / 5, 1), start=start)
            )
            say(
                f"Serving {hours:g} hours of the column at {address}, {speed:g} times as fast as real time. "
                "Ctrl+C stops it.\nIn a project made by `softsense init`, after `softsense run plant`:\n"
                f"  softsense watch plant-top@champion {shlex.quote(str(config))}"
            )
            await _play(run, nodes, start.replace(second=0, microsecond=0), minute_s)
        finally:
            await server.stop()

    run_service(serve)


async def _build(address: str, tags: list[str]) -> tuple[Server, dict[str, Node]]:
    server = Server()
    await server.init()
    server.set_endpoint(address)
    server.set_server_name("softsense demo column")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    space = await server.register_namespace("urn:softsense:demo")
    numbers = [f"Column.{tag}" for tag in tags] + [f"Lab.{product}" for product in PRODUCTS]
    numbers += ["Sensor.estimate", "Sensor.low", "Sensor.high"]
    now = datetime.now(UTC)
    initial = dict.fromkeys(numbers, 0.0) | {"Sensor.status": "bad", "Lab.sampled": now, "Clock": now}
    nodes = {}
    for name, value in initial.items():
        node = nodes[name] = await server.nodes.objects.add_variable(
            f"ns={space};s={name}", f"{space}:{name}", value
        )
        await node.write_value(stamped(ua.Variant(value), now, StatusCodes.BadWaitingForInitialData))
        if name.startswith("Sensor."):
            await node.set_writable()
    return server, nodes


async def _play(run: pd.DataFrame, nodes: dict[str, Node], start: datetime, minute_s: float) -> None:
    rows = run.to_dict("records")
    for minute, row in enumerate(rows):
        now = start + timedelta(minutes=minute)
        values = {f"Column.{tag}": value for tag, value in row.items() if f"Column.{tag}" in nodes}
        sampled = minute - LAB_DELAY_MIN
        if sampled >= 0 and sampled % SAMPLE_EVERY_MIN == 0:
            values |= {f"Lab.{product}": rows[sampled][product] for product in PRODUCTS}
            values["Lab.sampled"] = start + timedelta(minutes=sampled)
        # The clock moves last: whoever sees the new minute also sees its values.
        for name, value in (values | {"Clock": now}).items():
            await nodes[name].write_value(stamped(ua.Variant(value), now))
        await asyncio.sleep(minute_s)
