"""The command that makes an OPC UA client's certificate."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from softsense.cli.streams import say


def certificate(
    folder: Annotated[
        Path, Argument(metavar="[DIR]", help="Where to write client.der and client.pem.")
    ] = Path(),
    days: Annotated[int, Option(metavar="N", min=1, max=36500, help="How long it is valid.")] = 1825,
) -> None:
    """Make the certificate and key with which `watch` and `pull` log in to an OPC UA server."""
    from softsense.data.opcua import require_opcua

    require_opcua()
    from softsense.data.opcua.certificate import make_certificate

    made = make_certificate(folder, days)
    public, private = (
        json.dumps(path.resolve().as_posix(), ensure_ascii=False)
        for path in (made.certificate, made.private_key)
    )
    say(
        f"Made {made.certificate}, valid until {made.expires:%Y-%m-%d}, with thumbprint {made.thumbprint}.\n"
        f"Its key is {made.private_key}: keep that secret, and out of git.\n"
        "Have the server's administrator trust the certificate, and give you the server's own. Then add:\n"
        f"security:\n  certificate: {public}\n  private_key: {private}\n  server_certificate: server.der"
    )
