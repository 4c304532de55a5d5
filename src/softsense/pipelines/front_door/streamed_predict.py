"""``softsense predict``, streamed."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from softsense.data.archive.opening import NEED_THE_READER, Opened
from softsense.data.archive.writing import write_parts
from softsense.data.reading.options import flag
from softsense.data.sources import Sources
from softsense.models.partitioned.replay import replay
from softsense.models.sensor.soft_sensor import SoftSensor


class Predicted(NamedTuple):
    statuses: Counter[str]
    had_results: bool
    warnings: list[str]


def count_statuses(estimates: pd.DataFrame) -> Counter[str]:
    return Counter({str(status): count for status, count in estimates["status"].value_counts().items()})


def predict_streamed(sensor: SoftSensor, sources: Sources, out: Path, contributions: bool) -> Predicted:
    opened = Opened.of(sources, sensor.about)
    archive, statuses, results = opened.archive(sensor.target, sensor.lab_delay), Counter[str](), 0

    def counted() -> Iterator[pd.DataFrame]:
        nonlocal results
        for estimates, samples in replay(sensor, archive, contributions=contributions):
            statuses.update(count_statuses(estimates))
            results += len(samples)
            yield estimates

    write_parts(counted(), opened.folder.times(), out)
    skipped = [
        f"The sensor's own files were read with {flag(name)}, and streamed files are taken as they are. "
        "Pass them through `softsense ingest` with that option, unless they have been."
        for name in sensor.about.get("reading", {}).get("history", {})
        if name in NEED_THE_READER
    ]
    return Predicted(statuses, results > 0, opened.warnings + skipped)
