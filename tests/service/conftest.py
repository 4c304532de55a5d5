import asyncio
import sqlite3
import threading
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest
import yaml

from softsense.models import FitOptions, fit_sensor
from support.live import START
from support.plants import ageing_plant
from support.programs import free_port

TAGS = ["flow", "temperature", "level"]


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    """A sensor with an hourly step, whose estimate moves with every lab result."""
    table = ageing_plant(0, rows=600)
    options = FitOptions(method="dynamic-pls", max_lag=3, bias_gain=0.5)
    folder = tmp_path_factory.mktemp("live") / "model"
    fit_sensor(table[TAGS], table["purity"].dropna(), options, lab_delay="2h").save(folder)
    return folder


class Plant:
    """A real OPC UA server on loopback, in a thread. Its clock moves when a test says so."""

    def __init__(self):
        self.address = f"opc.tcp://127.0.0.1:{free_port()}"
        self.table = ageing_plant(1, rows=100)
        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self.thread.start()

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(60)

    async def build(self, secure=None, **options):
        from asyncua import Server, ua

        self.server = Server(**options)
        await self.server.init()
        self.server.set_endpoint(self.address)
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        if secure:
            await secure(self.server)
        await self.server.register_namespace("urn:test")
        initial = dict.fromkeys([*TAGS, "purity", "estimate", "low"], 0.0)
        self.nodes = {}
        for name, value in (initial | {"status": "", "clock": START, "sampled": START}).items():
            self.nodes[name] = await self.server.nodes.objects.add_variable(f"ns=2;s={name}", name, value)
            await self.nodes[name].set_writable(name != "low")
        waiting = ua.StatusCode(ua.StatusCodes.BadWaitingForInitialData)
        for name in ("clock", "purity", "sampled"):
            await self.nodes[name].write_value(ua.DataValue(None, waiting))
        await self.server.start()

    def add(self, **initial):
        for name, value in initial.items():
            self.nodes[name] = self.call(
                self.server.nodes.objects.add_variable(f"ns=2;s={name}", name, value)
            )
            self.call(self.nodes[name].set_writable())

    def remove(self, name):
        self.call(self.server.delete_nodes([self.nodes.pop(name)]))

    def time(self, hour):
        return START + timedelta(hours=hour)

    def set(self, name, value, quality="Good", hour=0):
        from asyncua import ua

        code = ua.StatusCode(getattr(ua.StatusCodes, quality))
        self.call(self.nodes[name].write_value(ua.DataValue(value, code, SourceTimestamp=self.time(hour))))

    def get(self, name):
        data = self.call(self.nodes[name].read_data_value(raise_on_bad_status=False))
        return data.Value.Value, data.StatusCode.name

    def show(self, hour, **qualities):
        for tag in TAGS:
            self.set(tag, float(self.table[tag].iloc[hour]), qualities.get(tag, "Good"))
        self.set("clock", self.time(hour))

    def config(self, **settings):
        usual = {"server": self.address, "template": "ns=2;s={tag}", "clock": "ns=2;s=clock", "poll_s": 0.01}
        Path("live.yaml").write_text(yaml.safe_dump(usual | settings))
        return "live.yaml"

    def close(self):
        self.call(self.server.stop())
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()


@pytest.fixture(scope="session")
def new_plant():
    pytest.importorskip("asyncua")
    plants = []

    def start(**options):
        plants.append(plant := Plant())
        plant.call(plant.build(**options))
        return plant

    yield start
    for plant in plants:
        plant.close()


@pytest.fixture(scope="session")
def plant(new_plant):
    return new_plant()


@pytest.fixture
def journal(tmp_path):
    """Queries the journal of `live.yaml`, which is empty until `watch` has made it."""

    def query(sql, sensor=""):
        path = tmp_path / "live.state" / sensor / "journal.sqlite"
        try:
            with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
                return database.execute(sql).fetchall()
        except sqlite3.OperationalError:
            return []

    return query
