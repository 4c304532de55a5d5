"""What a lab's file or database has, and one sensor's share of it."""

import math
from dataclasses import dataclass

import pandas as pd

from softsense.data.counterparts import counterpart
from softsense.data.origin import Habits
from softsense.data.reading import Reading
from softsense.data.spans import ticks
from softsense.data.tags import numbers
from softsense.errors import InputError, suggest
from softsense.service.journal import Result


@dataclass(frozen=True, eq=False)
class Delivery:
    """With `since`, these are all the results of the samples from that time on."""

    reading: Reading
    since: int | None = None

    def share(self, target: str, fitted: Habits) -> tuple[list[Result], str | None]:
        """In the unit of the fit, with any remark on that."""
        reading, tests = self.reading, self.reading.report.missing
        if (found := counterpart(target, fitted.units, tests, reading.units)) is None:
            raise InputError(
                f"It has no result of {target!r}. {suggest(target, tests)} "
                "If it has another name there, add it under `rename`."
            )
        own = reading.results[reading.results["tag"] == found.name]
        if getattr(own["sampled"].dtype, "tz", None) is None:
            where = "Under `lab`" if self.since is None else "In that file"
            raise InputError(
                f"Its times name no zone. {where}, add `read: {{timezone: Europe/Berlin}}` or yours."
            )
        values = found.change(numbers(own["value"])) if found.change else numbers(own["value"])
        pairs = zip(ticks(pd.Index(own["sampled"])).tolist(), values.tolist(), strict=True)
        results = [Result(sampled, value) for sampled, value in pairs if math.isfinite(value)]
        return results, found.remark if found.change or found.unknown else None
