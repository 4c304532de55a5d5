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
    model: Annotated[
        str,
        Argument(
            metavar="SITE|MODEL",
            help="A site's YAML file; or one sensor's folder, NAME@ALIAS or models:/NAME/VERSION.",
        ),
    ],
    config: Annotated[
        Path | None,
        Argument(metavar="[CONFIG]", help="After MODEL, a YAML file: the server, and each tag's node."),
    ] = None,
    steps: Annotated[
        int | None, Option(metavar="N", min=1, help="Stop after so many estimates of each sensor.")
    ] = None,
    tables: Annotated[
        Path | None, Option(metavar="DIR", help="Do not run: write the journals there as CSV tables.")
    ] = None,
) -> None:
    """Run a site's sensors, or one sensor, live on an OPC UA server."""
    from softsense.data.opcua import require_opcua
    from softsense.errors import InputError
    from softsense.service.config import read_config, read_site, site_of_one

    if not tables:
        require_opcua()
    if config is None and not Path(model).is_file():
        raise InputError(
            f"There is no file {model}. Give `softsense watch SITE.yaml` or `softsense watch MODEL CONFIG`."
        )
    site = site_of_one(model, read_config(config)) if config else read_site(Path(model))
    if tables:
        from softsense.cli.targets import check_file
        from softsense.service.tables import write_site_tables

        labs = list({entry.lab.file for entry in site.sensors.values()})
        for entry in site.sensors.values():
            check_file(tables / entry.state.relative_to(site.state) / "lab.csv", labs)
        show(write_site_tables(site, tables), as_json=False)
        return
    from softsense.service import watch as watching

    leave_ctrl_c_to_asyncio()
    watching.watch(site, steps, say)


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
