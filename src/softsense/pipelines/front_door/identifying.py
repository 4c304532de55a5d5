"""The command `identify`: from a history to the `plant` of a trial, and a page to check it by."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml

from softsense.atomic import write_text
from softsense.data.cleaning.rules import Cleaning
from softsense.data.cleaning.screening import Screening
from softsense.data.plant import PlantData
from softsense.data.sources import Sources
from softsense.data.tags import find_tag, has_tag
from softsense.errors import InputError, some
from softsense.progress import working
from softsense.report import identification as shown
from softsense.report.page import write_page
from softsense.report.summary import Summary, Table
from softsense.settings import read_settings
from softsense.sim.identification.advice import check_known
from softsense.sim.identification.holdout import simulations
from softsense.sim.identification.model import PlantModel
from softsense.sim.identification.records import Records

HOLDOUT = 0.3


def identify(
    sources: Sources,
    rules: Cleaning,
    moves: Sequence[str],
    disturbances: Sequence[str],
    outputs: Sequence[str],
    out: Path,
) -> Summary:
    _check_out(out)
    with working("Identifying"):
        data = PlantData.read(sources, stream=False)
        history = data.history
        tested = [
            data.spelt(name)
            for name in outputs
            if sources.lab and data.has(name) and not has_tag(name, history.columns)
        ]
        moves, disturbances, measured = (
            [find_tag(name, history.columns, "the history") for name in names]
            for names in (moves, disturbances, [name for name in outputs if not has_tag(name, tested)])
        )
        tags = [*moves, *disturbances, *measured]
        if twice := [tag for tag in dict.fromkeys(tags) if tags.count(tag) > 1]:
            raise InputError(f"{some(twice)} is named twice. Give each tag one role.")
        history.check_inputs(tags)
        # A move stands still and jumps by design, so only what the user has ruled out is blanked.
        table = Screening.of(history, tags, rules).blanked(data.table[tags], ranges_only=True)
        results = {name: data.results_of([name]).set_index("sampled")["value"] for name in tested}
        for name in tested:
            data.observations(name, None)  # It checks that the two files keep one kind of time.
        model = PlantModel.of(
            Records.of(table, [*moves, *disturbances], moves, results),
            moves,
            disturbances,
            [*measured, *tested],
        )
        check_known(model, list(model.outputs))
        found = written(model, out, data.units)
    return Summary(
        [*(f"Warning: {warning}" for warning in data.warnings), *found.parts],
        found.facts | {"warnings": data.warnings},
    )


def written(model: PlantModel, out: Path, units: Mapping[str, str]) -> Summary:
    """The plant goes to `out`, and its page beside that."""
    held, plant, page = simulations(model, HOLDOUT), shown.plant_section(model), out.with_suffix(".html")
    write_page(shown.page(model, held, units), page)
    text = yaml.safe_dump({"plant": plant}, sort_keys=False, allow_unicode=True, default_flow_style=None)
    write_text(out, f"# For a study's `trial`. Ranges hold nine in ten of the plausible plants.\n{text}")
    parts: list[Table | str] = [
        shown.responses_table(model),
        shown.GRADES,
        *([shown.holdout_table(held)] if held else []),
    ]
    parts += [
        *(f"Note: {note}" for note in shown.notes(model, held)),
        f"Wrote {out.as_posix()} and {page.as_posix()}.",
    ]
    errors = {output: {"rmse": own.rmse, "flat_rmse": own.spread} for output, own in held.items()}
    return Summary(
        parts,
        {"plant": plant, "holdout": errors, "rows": len(model.records), "notes": shown.notes(model, held)},
    )


def _check_out(out: Path) -> None:
    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{out}: a plant is written as YAML. End its name with .yaml.")
    if out.exists() and out.stat().st_size and set(read_settings(out)) != {"plant"}:
        raise InputError(
            f"{out} holds other settings than a plant, so it is left alone. Choose another --out."
        )
