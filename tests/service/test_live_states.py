from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import softsense
from softsense.data import ReadOptions
from softsense.data.origin import Habits
from softsense.service.labs.file import LabFile
from support.plants import switched_plant

pytestmark = pytest.mark.integration


async def add_nodes(plant, kind):
    """The server's own numbers for the lines are not the sensor's."""
    from asyncua import ua
    from asyncua.common.structures104 import new_enum

    add = plant.server.nodes.objects.add_variable
    if kind == "enumeration":
        lines = await new_enum(plant.server, 2, "Lines", ["B", "A"])
        line = await add("ns=2;s=line.PV", "line", 0, ua.VariantType.Int32, lines.nodeid)
    else:
        line = await add("ns=2;s=line.PV", "line", "B" if kind == "string" else 0)
    if kind == "multi-state":
        await line.add_property(2, "EnumStrings", [ua.LocalizedText(word) for word in "BA"])
    plant.nodes |= {"line": line, "pump": await add("ns=2;s=pump", "pump", True)}
    plant.nodes["grade"] = await add("ns=2;s=grade", "grade", "new")


@pytest.mark.parametrize("kind", ["string", "enumeration", "multi-state"])
@pytest.mark.slow
def test_states_through_restarts(cli, new_plant, journal, kind):
    from asyncua import ua

    options = {"shutdown": "pump=Stopped", "run_tag": "grade", "shapes": {"flow": {"lags": [0, 1]}}}
    softsense.fit(switched_plant(), "purity", method="static-pls", holdout=0, **options).save("model")
    plant = new_plant()
    plant.call(add_nodes(plant, kind))
    config = plant.config(format="1", rename={"line.PV": "line"}, checkpoint_rows=2)
    plant.set("flow", 0.0)
    rows = [
        ("B", True, "new"),
        ("A", True, "new"),
        ("B", True, "new"),
        ("A", True, "newer"),
        ("A", False, "x"),
    ]
    for row, (line, pump, grade) in enumerate(rows):
        number = ua.Variant("BA".index(line), ua.VariantType.Int32 if kind == "enumeration" else None)
        for name, value in {
            "line": line if kind == "string" else number,
            "pump": pump,
            "grade": grade,
        }.items():
            plant.set(name, value)
        plant.set("flow", row / 10)
        plant.set("clock", plant.time(row / 6))
        cli("watch", "model", config, "--steps", 1)
    estimates, statuses = zip(*journal("SELECT estimate, status FROM rows ORDER BY time"), strict=True)
    np.testing.assert_allclose(np.array(estimates, float), [93, 90.2, 93.4, 90.6, np.nan], atol=0.05)
    assert statuses == ("warmup", "ok", "ok", "warmup", "bad")
    cli("watch", "model", config, "--tables", "out")
    assert pd.read_csv("out/history.csv")["line"].tolist() == list("BABAA")


def test_a_lab_file_with_another_name_and_unit(tmp_path):
    path = Path(tmp_path / "lab.csv")
    path.write_text("time,Boiling [°F]\n2025-03-01T06:00:00Z,212\n", encoding="utf-8")
    options = ReadOptions(rename={"Boiling [°F]": "BP [°F]"})
    file = LabFile(path, options, ReadOptions())
    results, _ = (file.poll(0) or file.poll(0)).share("BP [°C]", Habits(units={"BP [°C]": "°C"}))
    assert [result.value for result in results] == [pytest.approx(100)]
