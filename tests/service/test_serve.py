import json

import httpx
import numpy as np
import pytest

from softsense.models import SoftSensor
from support.plants import ageing_plant
from support.programs import free_port, listening, running, wait_until

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_estimates_over_http(cli, model, tmp_path):
    history = ageing_plant(3, rows=12).round()
    history.iloc[0] = history["level"] = np.nan
    rows = [
        {"time": time.isoformat()}
        | {tag: None if np.isnan(value) else int(value) for tag, value in row.items()}
        for time, row in history.iterrows()
    ]
    port = free_port()
    with running("softsense", "serve", model, "--port", port, cwd=tmp_path) as server:
        address = next(line for line in server.stdout if "/invocations" in line).split()[-1]
        assert address == f"http://127.0.0.1:{port}/invocations"

        def post(records):
            return httpx.post(address, json={"dataframe_records": records}, timeout=60, trust_env=False)

        answers = strict(post(rows).raise_for_status().text)["predictions"]
        assert answers[0] == {"estimate": None, "low": None, "high": None, "status": "bad"}
        expected = SoftSensor.load(model).predict(history)["estimate"]
        assert expected.notna().any()
        np.testing.assert_allclose(np.array([answer["estimate"] for answer in answers], float), expected)

        for records, message in [
            ([rows[1] | {"time": "noon"}], "Write it like"),
            ([rows[1] | {"flow": "high"}], "flow"),
            ([{"time": rows[1]["time"]}], "missing inputs"),
            (rows[::-1], "must rise"),
            ([], ""),
        ]:
            refusal = post(records)
            assert refusal.status_code == 400, refusal.text
            assert message in strict(refusal.text)["message"]
        assert "in use" in cli("serve", model, "--port", port, code=2).err
    wait_until(lambda: not listening(port), 30)
