"""What a plant has without a sensor, or without its tags."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Ticks
from softsense.data.lab import Samples, last_known
from softsense.data.observations import Observations
from softsense.features.stream import CHUNK_ROWS, FeatureRows
from softsense.models.evaluation.grades import Campaigns
from softsense.models.evaluation.lab_filter import Results, best_filter
from softsense.models.search.choice import rmse
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.inbox import Inbox
from softsense.models.sensor.soft_sensor import SoftSensor

FEWEST_TO_ADVISE_ON = 20


def baselines(
    observations: Observations, early: Observations, samples: Samples, tuning: Mask, grades: Campaigns | None
) -> dict[str, Floats]:
    """By sample. The mean is of the `early` results, and the filter is tuned on those marked.

    A plant knows which grade it makes, so each goes by that grade's results as soon as there are any.
    """
    found = _from_results(observations.stretches, early.stretches, samples, tuning)
    if grades is None:
        return found
    codes = grades.at(samples.sampled)
    for code in np.unique(codes[~np.isnan(codes)]).tolist():
        own = codes == code
        results, earlier = (partial(_of_grade, one, grades, code) for one in (observations, early))
        for name, values in _from_results(results, earlier, samples[own], tuning[own]).items():
            found[name][own] = np.where(np.isnan(values), found[name][own], values)
    return found


def _of_grade(observations: Observations, grades: Campaigns, code: float) -> Iterator[Samples]:
    return (stretch[grades.at(stretch.sampled) == code] for stretch in observations.stretches())


def _from_results(results: Results, early: Results, samples: Samples, tuning: Mask) -> dict[str, Floats]:
    # A result that is known at once must not stand as the last lab value for itself.
    asked, last_lab = (
        samples.sampled - (samples.usable_from <= samples.sampled),
        np.full(len(samples), np.nan),
    )
    for stretch in results():
        newer = last_known(stretch, asked)
        last_lab = np.where(np.isnan(newer), last_lab, newer)
    total, count = np.sum([(stretch.values.sum(), len(stretch)) for stretch in early()], axis=0)
    mean = np.full(len(samples), total / count if count else np.nan)
    filtered = best_filter(results, asked, samples.values, tuning)
    return {"mean": mean, "last_lab": last_lab, "lab_filter": filtered}


def without_tags(sensor: SoftSensor, samples: Samples, times: Ticks, grades: Campaigns | None) -> Floats:
    """The sensor's estimates at its samples' rows, had all but the grade stayed at its usual value.

    Whatever it gains by smoothing, checking or learning from lab values, this has too.
    """
    model, inbox, (clock, places) = sensor.model_as(Blend), Inbox(), np.unique(times, return_inverse=True)
    runner, found = model.start(), []
    inbox.expect(samples)
    for part in np.split(clock, range(CHUNK_ROWS, len(clock), CHUNK_ROWS)):
        usual = np.tile(model.monitor.centre, (len(part), 1))
        if grades and (known := sensor.features.grades):
            codes = grades.at(part)[:, None]
            usual[:, sensor.features.grade_columns] = np.hstack([codes == list(known.codes.values()), codes])
        rows = FeatureRows(part, usual, np.zeros(usual.shape, np.bool_), np.zeros(len(part), np.int64))
        found += [answers.values[:, 0] for answers in inbox.feed(runner, rows)]
    return np.concatenate(found)[places]


def feedback_advice(table: pd.DataFrame, tuning: Mask, held: Mask) -> str | None:
    """For a sensor that reads no lab values and loses to the last: what it could do with them."""
    lab = table["lab"].to_numpy()
    inputs = table[["estimate", "last_lab", "lab_filter"]].assign(before=table["estimate"].shift(), one=1.0)
    whole = inputs.notna().all(axis=1).to_numpy()
    tuning, held, X = tuning & whole, held & whole, inputs.to_numpy()
    if not held.any():
        return None
    own, last = (rmse(lab[held] - X[held, column]) for column in (0, 1))
    if last >= own:
        return None
    # The sensor's change since the last sample, added to that sample's result; or the best mix of them.
    options = [X[:, 1] + X[:, 0] - X[:, 3], X[:, 2]]
    if tuning.sum() >= FEWEST_TO_ADVISE_ON:
        options.append(X @ np.linalg.lstsq(X[tuning], lab[tuning])[0])
    best = min(last, *(rmse((lab - option)[held]) for option in options))
    return (
        "The last lab value does better, and this sensor may not read it. With --lab-delay it could: if each "
        f"result is in before the next sample, expect an RMSE near {best:.3g} in place of {own:.3g}."
    )
