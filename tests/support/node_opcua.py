"""node-opcua, an OPC UA server from another stack than our client's. `.ci/run` installs it."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from support.programs import free_port, wait_until

INSTALLED = Path(os.environ.get("SOFTSENSE_NODE_OPCUA", Path.home() / ".cache/softsense/node-opcua"))


@contextmanager
def node_opcua(folder, namespaces, port=None, **plan):
    """Yields the server's address, and kills it at the end. To restart it, give the same folder and port.

    `namespaces` is {URI: {NAME: variable}}, numbered from 2, and a node's id is `s=NAME`. All can be written.
    A variable may have `value`, `type` (Double), `states`, and a `history` of (ISO time, value[, status]).

    `limits` is node-opcua's `operationLimits`, as in {"maxNodesPerRead": 2}; `hide_limits` keeps them unsaid.
    `page` and `points` are the most values in a page of history, and the most continuation points.
    With `secure`, it takes only the clients whose certificates are in `pki/trusted/certs` in the folder.
    """
    node = shutil.which("node", path=INSTALLED / "node_modules/.bin") or shutil.which("node")
    if not (node and (INSTALLED / "node_modules/node-opcua").is_dir()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("node-opcua is not installed; see .ci/run")
    port = port or free_port()
    folder.mkdir(parents=True, exist_ok=True)
    file, log = folder / "plan.json", folder / "server.log"
    file.write_text(json.dumps(plan | {"folder": str(folder), "port": port, "namespaces": namespaces}))
    command = [node, Path(__file__).with_name("node_server.js"), file]
    variables = os.environ | {"NODE_PATH": str(INSTALLED / "node_modules")}
    with (
        log.open("w") as output,
        subprocess.Popen(
            command, env=variables, stdin=subprocess.PIPE, stdout=output, stderr=output
        ) as server,
    ):
        try:
            wait_until(lambda: "listening\n" in log.read_text() or server.poll() is not None)
            assert server.poll() is None, log.read_text()
            yield f"opc.tcp://127.0.0.1:{port}"
        finally:
            server.kill()
