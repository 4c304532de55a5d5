"""The export command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from softsense.cli.output import Json, show
from softsense.cli.sensors import Model


class Format(StrEnum):
    ST = "st"
    XLSX = "xlsx"
    PYTHON = "python"


def export(
    *,
    model: Model,
    kind: Annotated[Format, Option("--format", help="A function block, a workbook, or plain Python.")],
    out: Annotated[Path, Option(metavar="FILE", help="Where to write.")],
    linear: Annotated[bool, Option("--linear", help="Export the sensor's best fixed linear model.")] = False,
    plain: Annotated[
        bool, Option("--plain", help="Write just the equation and its bias update, without the guards.")
    ] = False,
    save_model: Annotated[
        Path | None, Option(metavar="FOLDER", help="Also save what was exported as a model, to compare with.")
    ] = None,
    single: Annotated[bool, Option("--single", help="For st: use REAL in place of LREAL.")] = False,
    rows: Annotated[
        int | None,
        Option(metavar="N", min=1, help="For xlsx: how many rows of history it takes; by default 1000."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a linear sensor as a PLC function block, a workbook or a Python file."""
    from softsense.cli.targets import check_file, check_model_folder
    from softsense.export import command
    from softsense.registry.locate import load

    check_file(out, model=model)
    if save_model and not save_model.exists():
        check_model_folder(save_model)
    written = command.export(
        load(model),
        kind.value,
        out,
        linear=linear,
        plain=plain,
        save_model=save_model,
        single=single,
        rows=rows,
    )
    show(written, as_json=as_json)
