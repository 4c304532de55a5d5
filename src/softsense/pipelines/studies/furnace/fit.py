"""Step `fit`: the fleet's model on everything known today, as a sensor for each type of furnace."""

from softsense.data.origin import hash_files
from softsense.metrics import read_metrics, write_metrics
from softsense.models.furnace.fitting import fit_fleet
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.furnace.records import Records
from softsense.pipelines.studies.furnace.study import FurnaceStudy
from softsense.registry.candidate import Record, describe, safe_name, write_candidate


def fit(study: FurnaceStudy, workspace: Workspace) -> None:
    records, validation = Records.read(workspace.data), read_metrics(workspace.models / "validation")
    model = fit_fleet(records.until_today(), study.components)
    data_hash = hash_files([workspace.data / "days.parquet", workspace.data / "readings.parquet"])
    types = {}
    for type_name in model.c1:
        sensor = model.sensor(next(name for name, own in model.types.items() if own == type_name))
        del sensor.about["furnace"]
        types[type_name] = {"c1": model.c1[type_name], "c2": model.c2[type_name]}
        parameters = describe(sensor) | types[type_name]
        record = Record(f"hybrid-{type_name}", data_hash, parameters, validation["models"]["hybrid"])
        write_candidate(workspace.models / "candidates" / safe_name(type_name), sensor, record, None)
    fitted = {"components": model.components, "rounds": model.rounds, "types": types, "data_hash": data_hash}
    notes = {"generated": records.generated, "notes": records.notes + model.notes}
    write_metrics(workspace.models, validation | fitted | notes, exact_only=["data_hash"])
