"""A sensor as an MLflow model."""

import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.models import ModelSignature
from mlflow.protos.databricks_pb2 import BAD_REQUEST
from mlflow.types import ColSpec, Schema

from softsense.errors import InputError, some
from softsense.models.sensor.replay import OFF_SPEC
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.registry.carried import requirements, write_code

LOADER = "softsense.pipelines.tracking.pyfunc"  # as in every registry since the first
_SERVING = "_MLFLOW_IS_IN_SERVING_ENVIRONMENT"  # set by the scoring server


class ServedSensor:
    """Takes a stretch of history in one table: the tags, with words for states, and `time` in ISO 8601."""

    def __init__(self, sensor: SoftSensor) -> None:
        self.sensor = sensor

    def predict(self, model_input: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        try:
            answers = self.sensor.predict(self._history(model_input))
        except InputError as error:
            # The scoring server hides the message of any other exception behind a stack trace.
            raise MlflowException(str(error), error_code=BAD_REQUEST) from error
        answers = answers[list(_outputs(self.sensor))].set_axis(model_input.index)
        if os.environ.get(_SERVING) == "true":
            return answers.astype(object).where(answers.notna(), None)  # JSON has null, but no NaN
        return answers

    def _history(self, model_input: pd.DataFrame) -> pd.DataFrame:
        history = model_input.reset_index(drop=True)
        if history.empty:
            raise InputError("There are no rows. Send at least one.")
        if self.sensor.features.timed:
            times = pd.to_datetime(history["time"], format="ISO8601", utc=True, errors="coerce")
            if times.isna().any():
                raise InputError(
                    f"`time` is {some(history['time'][times.isna()])}. Write it like 2025-01-06T12:00:00Z."
                )
            history = history.drop(columns="time").set_axis(pd.DatetimeIndex(times))
        return history


def signature(sensor: SoftSensor) -> ModelSignature:
    features = sensor.features
    inputs = [ColSpec("string", "time")] if features.timed else []
    kinds = dict.fromkeys(sensor.vocabulary.states, "string")
    inputs += [ColSpec(kinds.get(tag, "double"), tag) for tag in features.needed_tags]
    optional = [features.run_tag, None if sensor.lab_delay is None else sensor.target]
    inputs += [
        ColSpec(kinds.get(tag, "double"), tag, required=False)
        for tag in optional
        if tag and tag not in features.needed_tags
    ]
    outputs = [ColSpec(kind, name) for name, kind in _outputs(sensor).items()]
    return ModelSignature(Schema([*inputs]), Schema([*outputs]))


def _outputs(sensor: SoftSensor) -> dict[str, str]:
    kinds = {"estimate": "double", "low": "double", "high": "double", "status": "string"}
    return kinds | {OFF_SPEC: "double"} if sensor.specification() else kinds


def _load_pyfunc(path: str) -> ServedSensor:
    return ServedSensor(SoftSensor.load(path))


@contextmanager
def packaging(sensor: SoftSensor) -> Iterator[dict[str, Any]]:
    """The arguments with which MLflow logs or saves a copy of the sensor."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*input example")
        sensor.save(folder := Path(scratch) / "sensor")
        yield {
            "loader_module": LOADER,
            "data_path": str(folder),
            "signature": signature(sensor),
            "code_paths": write_code(Path(scratch)),
            "pip_requirements": list(requirements()),
        }
