"""`watch` on node-opcua, a server of another stack, through what such servers do."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import yaml

from softsense.service.tables import Tables
from support.live import START, last_hour, linear_sensor
from support.node_opcua import node_opcua
from support.programs import free_port, running, wait_until

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def at(hour):
    return (START + timedelta(hours=hour)).isoformat()


def unit(hour, **values):
    own = {name: value if isinstance(value, dict) else {"value": value} for name, value in values.items()}
    return own | {"clock": {"type": "DateTime", "value": at(hour)}}


def site(port, sensors, **more):
    usual = {"server": f"opc.tcp://127.0.0.1:{port}", "template": "ns=2;s={tag}", "clock": "ns=2;s=clock"}
    Path("live.yaml").write_text(yaml.safe_dump(usual | {"poll_s": 0.02, "sensors": sensors} | more))
    return "live.yaml"


def shown(address, node):
    from asyncua.sync import Client

    with Client(address, timeout=60) as client:
        data = client.get_node(node).read_data_value(raise_on_bad_status=False)
    return data.Value.Value if data.StatusCode.is_good() else data.StatusCode.name


def test_a_restart_with_other_namespaces_and_without_some_tags(cli, journal, tmp_path):
    linear_sensor(90, flow=2, heat=1).save("a")
    linear_sensor(50, level=1).save("b")
    lab = {"node": "ns=2;s=lab", "sampled_node": "ns=2;s=sampled", "file": "lab.csv"}
    sensors = {
        "a": {"model": "a", "tags": {"extra": "ns=2;s=extra"}, "lab": lab, "write": {"estimate": "ns=2;s=a"}},
        "b": {"model": "b", "write": {"estimate": "ns=2;s=b"}},
    }
    config, limits = site(port := free_port(), sensors), {"maxNodesPerRead": 2, "maxNodesPerWrite": 1}
    Path("lab.csv").write_text(f"time,purity\n{at(-2)},25.13\n{at(-3)},25.5\n")

    def namespaces(hour, result, **tags):
        labs = {
            "lab": {"type": "Float", "value": result},
            "sampled": {"type": "DateTime", "value": at(-2 + hour)},
        }
        return {
            "urn:ours": unit(hour, a=0, b=0, heat=1, **tags, **labs),
            "urn:theirs": unit(hour, a=-1, b=-1, heat=9, flow=9, level=9),
        }

    with running("softsense", "watch", config, cwd=tmp_path):
        first = namespaces(0, 25.13, flow=1, level=5, extra=3)
        with node_opcua(tmp_path / "server", first, port, limits=limits) as address:
            wait_until(lambda: shown(address, "ns=2;s=b") == pytest.approx(55))
            assert shown(address, "ns=2;s=a") == pytest.approx(93)
            wait_until(lambda: len(journal("SELECT * FROM listings", "a")) == 3)
        second = dict(reversed(namespaces(1, 0, flow=2).items()))
        with node_opcua(tmp_path / "server", second, port, limits=limits) as address:
            wait_until(lambda: shown(address, "ns=3;s=a") == pytest.approx(95))
            wait_until(lambda: shown(address, "ns=3;s=b") != 0)
            assert isinstance(shown(address, "ns=3;s=b"), str) or last_hour(journal, "b") == 1
            assert journal("SELECT tags FROM rows", "b") == [('{"level": 5.0}',), ('{"level": null}',)]
            assert [shown(address, f"ns=2;s={name}") for name in "ab"] == [-1, -1]
    results = journal("SELECT value FROM labs ORDER BY value", "a")
    assert [value for (value,) in results] == pytest.approx([25.13, 25.5])


def test_an_outage_is_filled_from_history_as_far_as_there_is_any(cli, tmp_path):
    linear_sensor(90, lags=(0, 1), flow=2).save("a")
    linear_sensor(50, level=1).save("b")
    config = site(port := free_port(), {name: {"model": name} for name in "ab"})
    with node_opcua(tmp_path / "server", {"urn:ours": unit(0, flow=0, level=1)}, port):
        cli("watch", config, "--steps", 1)
    # The value that is stored just after each hour is that row's future. The server was down from 3 to 7.
    hours = [1, 2, 3, 7, 8, 9]
    history = [(at(hour + late), value) for hour in hours for late, value in ((-0.1, hour), (0.01, -hour))]
    flow = {"history": history[:-1]}
    with node_opcua(tmp_path / "server", {"urn:ours": unit(9, flow=flow, level=1)}, port, page=2):
        cli("watch", config, "--steps", 1)
    tables = Tables.read(Path("live.state/a"))
    rows = dict(zip(tables.history.index.hour, tables.history["flow"], strict=True))
    assert rows == {0: 0, 1: 1, 2: 2, 3: 3, 4: -3, 7: 7, 8: 8, 9: 9}
    assert tables.estimates["filled"].tolist() == [False, *[True] * 6, False]
    np.testing.assert_allclose(tables.estimates["estimate"].iloc[-1], 90 + 2 * 8)
    assert list(Tables.read(Path("live.state/b")).history.index.hour) == [0, 9]
