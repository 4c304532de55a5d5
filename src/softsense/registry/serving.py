"""``softsense serve``: a sensor behind MLflow's scoring server."""

from collections.abc import Callable
from pathlib import Path

import mlflow

from softsense.registry import pyfunc
from softsense.registry.locate import load
from softsense.registry.ui import run_mlflow_server


def serve(model: str, host: str, port: int, say: Callable[[str], None]) -> None:
    sensor = load(model)
    signature = pyfunc.signature(sensor)

    def announce(address: str) -> None:
        columns = ", ".join(map(repr, signature.inputs.input_names()))
        say(f"POST rows of {columns} to {address}/invocations")

    # A copy serves folders and registered versions alike, and a later fit cannot change it.
    with pyfunc.packaging(sensor) as package:
        packaged = Path(package["data_path"]).with_name("model")
        mlflow.pyfunc.save_model(str(packaged), **package)
        say("Starting MLflow's scoring server; Ctrl+C stops it.")
        arguments = ["models", "serve", "--model-uri", packaged.as_uri(), "--env-manager", "local"]
        run_mlflow_server(arguments, host, port, announce)
