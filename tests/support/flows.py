"""A small study, scheduled retraining, and what a Prefect server holds."""

import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import yaml

from support.plants import ageing_plant
from support.programs import BIN, environment, wait_until


def write_study(folder, target="purity"):
    ageing_plant(0, rows=600).rename(columns={"purity": target}).to_csv(folder / "plant.csv")
    study = {"kind": "sensor", "data": {"history": "plant.csv"}, "targets": [target], "holdout": 0}
    study |= {"methods": ["static-pls", "dynamic-pls"], "fit": {"max_lag": 3}}
    (folder / "site.yaml").write_text(yaml.safe_dump(study))


def send(method, address, **more):
    """On SQLite, a busy server answers 503. The pause also keeps a test that polls from making it busy."""
    for _ in range(20):
        time.sleep(0.2)
        if (answer := httpx.request(method, address, timeout=60, **more)).status_code != 503:
            break
    return answer


def ask(api, path, **body):
    return send("POST", f"{api}/{path}", json=body).raise_for_status().json()


def of_run(api, what, flow_run):
    return ask(api, f"{what}/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})


def last_run(api):
    return ask(api, "flow_runs/filter", sort="START_TIME_DESC", limit=1)[0]


@contextmanager
def started(*arguments, cwd, **variables):
    """A softsense command in the background, with a function that reads its stderr so far."""
    with tempfile.NamedTemporaryFile(suffix=".log", dir=cwd, delete=False) as stderr:
        command = [BIN / "softsense", *arguments]
        process = subprocess.Popen(command, cwd=cwd, env=environment(**variables), stderr=stderr)
    try:
        yield process, Path(stderr.name).read_text
    finally:
        process.terminate()
        process.wait(60)


class Schedule:
    """A running `retrain --cron`."""

    def __init__(self, api, process, log):
        self.api, self.process, self.log = api, process, log

    def wait_until_served(self):
        def served():
            assert self.process.poll() is None, self.log()
            return "deployment run" in self.log() and self.deployment().get("paused") is False

        wait_until(served)

    def deployment(self):
        name = self.log().partition("prefect deployment run ")[2].split()[0]
        return send("GET", f"{self.api}/deployments/name/{name}").json()

    def trigger(self):
        return ask(self.api, f"deployments/{self.deployment()['id']}/create_flow_run")

    def outcome(self, flow_run):
        def state():
            return send("GET", f"{self.api}/flow_runs/{flow_run['id']}").json()["state_type"]

        wait_until(lambda: state() in ("COMPLETED", "FAILED", "CRASHED"), patience_s=300)
        return state()


@contextmanager
def schedule(api, folder, name, cron="0 6 1 1 *"):
    settings = {"PREFECT_API_URL": api, "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with started("retrain", name, "all.csv", "--cron", cron, cwd=folder, **settings) as (process, log):
        yield Schedule(api, process, log)
