"""A model run over a history, a batch at a time, with lab results arriving as they would have."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from softsense.data.observations import Observations
from softsense.errors import InputError
from softsense.features.definition import FeatureSet
from softsense.features.stream import FeatureRows
from softsense.features.walk import columns_of, stream_at
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.inbox import Inbox
from softsense.models.sensor.inputs import input_tags, suspect_names
from softsense.models.sensor.protocol import Answers, Model
from softsense.models.sensor.reasons import NO_NUMBER, REASONS, in_words
from softsense.models.spec import Spec
from softsense.models.threads import one_blas_thread

OFF_SPEC = "off_spec"


def replay(
    model: Model,
    features: FeatureSet,
    observations: Observations,
    start: int,
    contributions: bool,
    spec: Spec | None,
) -> Iterator[pd.DataFrame]:
    """Each lab result changes the estimates after it, so the batches cannot run side by side."""
    history, runner, inbox = observations.history, model.start(), Inbox()
    stream = stream_at(history, features, start)
    for batch, samples in observations.batches(columns_of(features, history), start):
        inbox.expect(samples)
        chunks = list(stream.chunks(batch)) if contributions else stream.chunks(batch)
        with one_blas_thread():
            answers = [part for rows in chunks for part in inbox.feed(runner, rows)]
        table = _estimates(model, features, answers, batch.index.rename("time"))
        if spec:
            table.insert(5, OFF_SPEC, spec.chance(table[["estimate", "low", "high"]].to_numpy()))
        yield table.join(_contributions(model, features, chunks, table.index)) if contributions else table


def _estimates(model: Model, features: FeatureSet, answers: list[Answers], index: pd.Index) -> pd.DataFrame:
    values, reasons, named = (np.concatenate(column) for column in zip(*answers, strict=True))
    reasons[~np.isfinite(values[:, 0]) & (reasons < NO_NUMBER)] = NO_NUMBER
    values[reasons >= NO_NUMBER, :3] = np.nan
    table = pd.DataFrame(values, index, ["estimate", "low", "high", *model.diagnostics])
    table.insert(3, "status", np.array([reason.status for reason in REASONS])[reasons])
    kinds, places = np.unique(named * len(REASONS) + reasons, return_inverse=True)
    words = [in_words(kind % len(REASONS), kind // len(REASONS), features) for kind in kinds.tolist()]
    table.insert(4, "reason", pd.Series(np.array(words, object)[places], index, "str"))
    if "suspect" in table:
        tags = np.array(suspect_names(features), object)
        table["suspect"] = pd.array(tags[table["suspect"].fillna(-1).astype(int)], "str")
    return table


def _contributions(
    model: Model, features: FeatureSet, chunks: Iterable[FeatureRows], index: pd.Index
) -> pd.DataFrame:
    if not isinstance(model, Blend):
        raise InputError("A hybrid sensor has no T2 or SPE. Its `status` says when inputs are strange.")
    rebuilt = (model.monitor.rebuilt(rows.values, model.slopes)[0] for rows in chunks)
    parts = np.vstack([np.hstack(model.monitor.contributions(rows)) for rows in rebuilt])

    def names(tags: list[str]) -> list[str]:
        return [f"{statistic}:{tag}" for statistic in ("t2", "spe") for tag in tags]

    return pd.DataFrame(parts, index, names(features.tags))[names(input_tags(features))]
