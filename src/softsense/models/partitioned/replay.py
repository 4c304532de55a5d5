"""A sensor's estimates for a long history, a batch at a time."""

from collections.abc import Iterable, Iterator

import pandas as pd

from softsense.data.archive.archive import Archive
from softsense.data.lab import Samples
from softsense.data.tags import find_tag, has_tag
from softsense.features.lead_in import stream_at
from softsense.features.stream import FeatureRows
from softsense.models.sensor.soft_sensor import SoftSensor


def replay(
    sensor: SoftSensor, archive: Archive, start: int = 0, contributions: bool = False
) -> Iterator[tuple[pd.DataFrame, Samples]]:
    """What `predict` gives for each batch from the row `start` on, and the samples taken meanwhile.

    Each lab result changes the estimates after it, so the batches cannot run side by side.
    """
    features, known = sensor.features, archive.table.columns
    columns = [find_tag(tag, known, "the history") for tag in features.needed_tags]
    if features.run_tag is not None and has_tag(features.run_tag, known):
        columns.append(find_tag(features.run_tag, known))
    stream, replaying = stream_at(archive, features, start), sensor.replay()
    for _, history, samples in archive.batches(range(start, len(archive.table)), columns):
        if sensor.lab_delay is not None:
            replaying.expect(samples)
        chunks: Iterable[FeatureRows] = stream.chunks(history)
        chunks = list(chunks) if contributions else chunks
        table = replaying.estimates(chunks, history.index)
        yield table.join(replaying.contributions(chunks, history.index)) if contributions else table, samples
