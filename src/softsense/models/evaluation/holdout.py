"""Scoring a way of fitting on the last share of the time, beside what a plant would do without a sensor."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from softsense.data.history import History
from softsense.data.lab import Samples, first_rows, joined, paired_rows, window_means
from softsense.data.observations import Observations
from softsense.data.spans import in_ticks, ticks
from softsense.errors import InputError
from softsense.features.definition import FeatureSet
from softsense.models.evaluation.baselines import baselines, feedback_advice, without_tags
from softsense.models.evaluation.catches import catches
from softsense.models.evaluation.grades import Campaigns, errors_by_grade
from softsense.models.figures import LABELS, Catches, Errors, GradeErrors, HeldOut
from softsense.models.options import FitOptions
from softsense.models.regression import score
from softsense.models.search.fitting import fit_observations
from softsense.models.sensor.protocol import STATUSES
from softsense.models.spec import spec_of
from softsense.progress import advance, part

ANSWERS = ["estimate", "low", "high"]
TUNING_SAMPLES = 5000


@dataclass(frozen=True, eq=False)
class Holdout:
    """`table` has a row for each held-out sample: `lab`, the sensor's answers, and the baselines.

    `estimates` has the history's rows, or the last of a very long one, from that same sensor. It had not seen
    the held-out time. `advice` says what reading lab values would gain, if that is much.
    """

    table: pd.DataFrame
    estimates: pd.DataFrame
    share: float
    advice: str | None
    by_grade: tuple[GradeErrors, ...] = ()
    off_spec: Catches | None = None

    @property
    def figures(self) -> HeldOut:
        answered, scored = self.table.dropna(subset="estimate"), self._scored
        found = {
            name: score(scored["lab"].to_numpy(), scored[name].to_numpy())
            for name in LABELS
            if name in scored
        }
        parts: dict[str, Any] = {
            name: Errors(rmse=own.rmse, epv=None if np.isnan(own.epv) else own.epv)
            for name, own in found.items()
        }
        parts |= {"by_grade": self.by_grade, "off_spec": self.off_spec}
        return HeldOut(
            share=self.share,
            samples=len(scored),
            coverage=float(answered["lab"].between(answered["low"], answered["high"]).mean()),
            unscored=len(self.table) - len(scored),
            # What does not apply stays unset, and so is not stored.
            **{name: part for name, part in parts.items() if part},
        )

    @property
    def contest(self) -> pd.DataFrame:
        """A sensor that may not read lab values is judged against the mean alone."""
        return self._scored[["lab", *LABELS] if "without_tags" in self.table else ["lab", "sensor", "mean"]]

    @property
    def _scored(self) -> pd.DataFrame:
        return self.table.dropna().rename(columns={"estimate": "sensor"})


def score_holdout(observations: Observations, options: FitOptions, share: float) -> Holdout:
    history, split = observations.history, _split(observations, share)
    early = observations.until(split)
    try:
        # The limits need not be near the early results alone.
        with part(0.85):
            sensor = fit_observations(early, options.model_copy(update={"spec": ()}))
    except InputError as error:
        raise InputError(
            f"With the last {share:.0%} of the time held out: {error} Or lower --holdout (0 skips it)."
        ) from error
    kept: deque[pd.DataFrame] = deque(maxlen=-(-history.longest // history.batch_rows))
    # Lab feedback has settled long before the end of so many rows.
    start = max(len(early.history) - history.longest, 0)

    def batches() -> Iterator[pd.DataFrame]:
        for rows in sensor.replay(observations, start):
            kept.append(rows[ANSWERS].assign(status=pd.Categorical(rows["status"], STATUSES)))
            advance(len(rows) / (len(history) - start))
            yield rows

    before = observations.taken(range(observations.count(split))[-TUNING_SAMPLES:])
    with part(0.15, "estimating and scoring"):
        table, samples = at_samples(
            batches(), history, joined([before, observations.after(split)]), sensor.features, start
        )
    tuning = (samples.sampled <= split) & (samples.usable_from <= split + 1)
    known = sensor.features.grades
    grades = Campaigns.of(history, known.tag) if known else None
    table = table.assign(**baselines(observations, early, samples, tuning, grades))
    if sensor.lab_delay is not None:
        table["without_tags"] = without_tags(sensor, samples, ticks(table.index), grades)
    held = table[samples.sampled > split]
    if len(held.dropna()) < 2:
        raise InputError(
            f"The last {share:.0%} of the time has too few lab samples with inputs to score on. "
            "Raise --holdout, or skip the scoring with --holdout 0."
        )
    advice = None if sensor.lab_delay is not None else feedback_advice(table, tuning, samples.sampled > split)
    estimates, spec = pd.concat(kept), spec_of(options.spec, samples.target)
    return Holdout(
        held,
        estimates,
        share,
        advice,
        errors_by_grade(held, grades, known) if grades and known else (),
        catches(spec, held, samples[samples.sampled > split], estimates, split) if spec else None,
    )


def at_samples(
    estimates: Iterable[pd.DataFrame],
    history: History,
    samples: Samples,
    features: FeatureSet,
    start: int = 0,
) -> tuple[pd.DataFrame, Samples]:
    """The answers that pair with each sample, with its result as `lab`; and the samples that have a row.

    The estimates are of the history's rows from `start` on.
    """
    last = paired_rows(samples, history, in_ticks(features.max_gap, features.step))
    samples, last = samples[last >= start], last[last >= start]
    first = np.maximum(first_rows(samples, history, last), start)
    answers = window_means((rows[ANSWERS].to_numpy() for rows in estimates), first - start, last - start)
    return pd.DataFrame(answers, history.index_of(last), ANSWERS).assign(lab=samples.values), samples


def _split(observations: Observations, share: float) -> int:
    """The last instant before the held-out share of the sampled time."""
    start, end = ticks(observations.history.ends).tolist()
    covered = (samples.between(start, end + 1).sampled for samples in observations.stretches())
    ends = [int(time) for sampled in covered if len(sampled) for time in sampled[[0, -1]]] or [start, end]
    return ends[-1] - int(share * (ends[-1] - ends[0]))
