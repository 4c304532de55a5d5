"""The export command: reduce the sensor, and write it."""

from pathlib import Path

from softsense.atomic import replacing, write_text
from softsense.data.units import unit_of
from softsense.errors import InputError
from softsense.export import wording
from softsense.export.plain import plain_form
from softsense.export.python import python_source
from softsense.export.reduction import best_linear, comparison, held_steady, linear_form
from softsense.export.st.block import function_block
from softsense.export.workbook.book import write_workbook
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.report.fit.terminal import verdict_parts
from softsense.report.summary import Summary, Table

WORKBOOK_ROWS = 1000
# More terms than this do not fit on the page that a plain export is meant to be.
SHORT = 10
# A sensor does not know which files it was fitted on, but no program has these endings.
DATA_ENDINGS = (".csv", ".tsv", ".parquet", ".xls", ".gz", ".zip", ".yaml", ".yml", ".db", ".sqlite")


def export(
    fitted: SoftSensor,
    kind: str,
    out: Path,
    *,
    linear: bool = False,
    plain: bool = False,
    save_model: Path | None = None,
    single: bool = False,
    rows: int | None = None,
) -> Summary:
    _check(kind, out, save_model, single, rows)
    sensor = best_linear(fitted) if linear else held_steady(fitted)
    form = plain_form(sensor) if plain else linear_form(sensor)
    if kind == "xlsx":
        with replacing(out) as scratch:
            write_workbook(form, scratch, rows or WORKBOOK_ROWS)
    else:
        write_text(out, function_block(form, single) if kind == "st" else python_source(form))
    parts: list[Table | str] = [
        f"Wrote {out}: {len(form.terms)} terms on {len(form.inputs)} tags, "
        f"{'with' if form.feedback else 'without'} a bias update. Sample period: {wording.period(form)}.",
        *wording.states(form),
        wording.left_out(form),
    ]
    if plain and len(form.terms) > SHORT:
        parts.append("That is a long equation to review. For a short one, fit again with --terms 5.")
    about = fitted.provenance
    if about.verdict is not None:
        parts += verdict_parts(about, unit_of(fitted.target, about.units))
    if linear:
        parts.append(
            f"This is the best linear model, which no verdict has tested alone. {comparison(fitted)}"
        )
    elif sensor is not fitted:
        parts.append(
            "The sensor itself also reins in inputs that are far from its fitting data, and with lab results "
            "it adapts its weights and its bias gain. The export does neither, so there the two will differ."
        )
    if save_model:
        sensor.save(save_model)
        parts.append(f"Saved the same model in {save_model}, for softsense predict.")
    tags = [source.tag for source in form.inputs]
    return Summary(
        parts,
        {"file": out, "format": kind, "tags": tags, "terms": len(form.terms)}
        | about.model_dump(include={"verdict", "verdict_reason", "holdout"}),
    )


def _check(kind: str, out: Path, save_model: Path | None, single: bool, rows: int | None) -> None:
    if single and kind != "st":
        raise InputError("--single is for a function block. Drop it, or use --format st.")
    if rows and kind != "xlsx":
        raise InputError("--rows is for a workbook. Drop it, or use --format xlsx.")
    if (kind == "xlsx") != (out.suffix.lower() == ".xlsx"):
        raise InputError(f"{out} does not suit --format {kind}. End a workbook's name, only, in .xlsx.")
    if out.suffix.lower() in DATA_ENDINGS and out.exists():
        raise InputError(
            f"{out} looks like your data or settings, so it is left alone. Choose another --out."
        )
    if save_model and out.resolve().is_relative_to(save_model.resolve()):
        raise InputError(f"{out} would be inside the new model. Keep --out and --save-model apart.")
    if save_model and save_model.exists():
        raise InputError(f"{save_model} already exists. Give --save-model a new folder.")
