"""A model run over a history, whole or a batch at a time, with lab results arriving as they would have."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from softsense.data.lab import Samples
from softsense.errors import InputError
from softsense.features.definition import FeatureSet
from softsense.features.stream import FeatureRows
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.inbox import Inbox
from softsense.models.sensor.protocol import BAD, STATUSES, Model
from softsense.models.threads import one_blas_thread


class Replay:
    def __init__(self, model: Model, features: FeatureSet) -> None:
        self._model, self._features = model, features
        self._runner, self._inbox = model.start(), Inbox()

    def expect(self, samples: Samples) -> None:
        times = samples.sampled.tolist(), samples.usable_from.tolist()
        for result in zip(*times, samples.values.tolist(), strict=True):
            self._inbox.add(*result)

    def estimates(self, chunks: Iterable[FeatureRows], index: pd.Index) -> pd.DataFrame:
        with one_blas_thread():
            parts = [answers for rows in chunks for answers in self._inbox.feed(self._runner, rows)]
        values, status = (np.concatenate(column) for column in zip(*parts, strict=True))
        status[~np.isfinite(values[:, 0])] = BAD
        values[status == BAD, :3] = np.nan
        table = pd.DataFrame(
            values, index.rename("time"), ["estimate", "low", "high", *self._model.diagnostics]
        )
        table.insert(3, "status", np.array(STATUSES)[status])
        if "suspect" in table:
            tags = np.array([*self._features.tags, ""], object)
            table["suspect"] = pd.array(tags[table["suspect"].fillna(-1).astype(int)], "str")
        return table

    def contributions(self, chunks: Iterable[FeatureRows], index: pd.Index) -> pd.DataFrame:
        if not isinstance(model := self._model, Blend):
            raise InputError("A hybrid sensor has no T2 or SPE. Its `status` says when inputs are strange.")
        rebuilt = (model.monitor.rebuilt(rows.values, model.slopes)[0] for rows in chunks)
        parts = np.vstack([np.hstack(model.monitor.contributions(rows)) for rows in rebuilt])
        names = [f"{statistic}:{tag}" for statistic in ("t2", "spe") for tag in self._features.tags]
        return pd.DataFrame(parts, index.rename("time"), names)
