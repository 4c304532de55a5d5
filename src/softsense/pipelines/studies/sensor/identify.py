"""Step `identify`: the plant of a trial that names only its moves, written out for the user to check."""

import pandas as pd

from softsense.metrics import write_metrics
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.front_door.identifying import written
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.sensor.scores import Fits
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.sim.trial.replayed import identified


def identify(study: SensorStudy, workspace: Workspace) -> None:
    assert study.trial is not None
    fitted = Fits.read(workspace.models)
    sensors = {
        target: SoftSensor.load(workspace.root / own.best.model) for target, own in fitted.targets.items()
    }
    history = pd.read_parquet(workspace.data / "history.parquet").set_index("time")
    model = identified(study.trial, sensors, history, pd.read_parquet(workspace.data / "lab.parquet"))
    units = next(iter(sensors.values())).provenance.units
    write_metrics(workspace.features, written(model.paths, workspace.features / "plant.yaml", units).facts)
