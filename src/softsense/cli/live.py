"""Commands that run a sensor live."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from softsense.cli.exits import leave_ctrl_c_to_asyncio
from softsense.cli.output import show
from softsense.cli.sensors import Model
from softsense.cli.streams import say

Port = Annotated[int, Option(metavar="N", min=1, max=65535, help="The port to listen on.")]


def watch(
    model: Model,
    config: Annotated[Path, Argument(metavar="CONFIG", help="A YAML file: the server, and each tag's node.")],
    steps: Annotated[int | None, Option(metavar="N", min=1, help="Stop after so many estimates.")] = None,
    tables: Annotated[
        Path | None, Option(metavar="DIR", help="Do not run: write the journal there as CSV tables.")
    ] = None,
) -> None:
    """Run a sensor live on an OPC UA server."""
    from softsense.data.opcua import require_opcua

    if tables:
        from softsense.cli.targets import check_file
        from softsense.service.config import read_config
        from softsense.service.tables import write_tables

        settings = read_config(config)
        check_file(tables / "lab.csv", [settings.lab.file if settings.lab else None])
        show(write_tables(settings.state, tables), as_json=False)
        return
    require_opcua()
    from softsense.service import watch as watching

    leave_ctrl_c_to_asyncio()
    watching.watch(model, config, steps, say)


def demo(
    config: Annotated[Path, Option(metavar="FILE", help="Where to write the file for `watch`.")] = Path(
        "demo.yaml"
    ),
    port: Port = 4840,
    speed: Annotated[
        float, Option(metavar="N", min=1, max=6000, help="How many times as fast as real time.")
    ] = 120,
    hours: Annotated[float, Option(metavar="N", min=1, max=1000, help="How much plant time to serve.")] = 48,
) -> None:
    """Serve the simulated column over OPC UA on this machine, for `watch` to try."""
    from softsense.data.opcua import require_opcua

    require_opcua()
    from softsense.cli.targets import check_file
    from softsense.service import demo as column

    check_file(config)
    leave_ctrl_c_to_asyncio()
    column.demo(config, port, speed, hours, say)


def serve(
    model: Model,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="The address to listen on. The server has no login.")
    ] = "127.0.0.1",
    port: Port = 5001,
) -> None:
    """Give estimates over HTTP, through MLflow's scoring server."""
    from softsense.registry import serving

    serving.serve(model, host, port, say)
