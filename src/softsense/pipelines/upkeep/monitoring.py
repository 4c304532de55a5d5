"""``softsense monitor``: how a sensor has fared on data that it was not fitted on."""

from dataclasses import replace

import numpy as np
import pandas as pd

from softsense.arrays import Mask, Ticks
from softsense.data.coding import word_for
from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.observations import Observations
from softsense.data.sources import Sources
from softsense.data.spans import EARLIEST, in_ticks, ticks
from softsense.data.tags import find_tag, fold
from softsense.data.units import unit_of
from softsense.errors import InputError, some
from softsense.features.stream import FeatureStream
from softsense.models.evaluation import evidence, health
from softsense.models.evaluation.blame import tag_states
from softsense.models.evaluation.drift import Cusum, Trend
from softsense.models.evaluation.endings import FEWEST_SAMPLES
from softsense.models.evaluation.evidence import Fate
from softsense.models.evaluation.health import Health
from softsense.models.evaluation.holdout import at_samples
from softsense.models.evaluation.holes import own_rows
from softsense.models.evaluation.outage import Outage
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.sampling import Sampling
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.upkeep.records import NewData
from softsense.pipelines.upkeep.unseen import is_renumbered, perhaps_unseen, unseen
from softsense.progress import working
from softsense.registry.locate import load

# An exact fit expects no error at all, and rounding must not look like a fault beside that.
LEAST_ERROR_SHARE = 1e-9
WILD_NAMED, NOTABLY_BLANK = 5, 0.05
SCORED = [Fate.SCORED, Fate.DOUBTED]


def monitor(model: str, sources: Sources) -> Health:
    sensor = load(model)
    with working("Monitoring"):
        return check(sensor, NewData.read(sources, sensor, need_lab=sources.lab is not None))


def check(sensor: SoftSensor, new: NewData) -> Health:
    blend = sensor.model_as(
        Blend, "A hybrid sensor has no calibrated error to hold it to. Run its study on the new data."
    )
    as_read, new = new.data.history, replace(new, data=sensor.translated(new.data))
    history = new.data.table
    estimates = pd.concat(sensor.replay(sensor.observations(new.data)))
    expected = max(blend.correction.interval.calibrated / 1.96, LEAST_ERROR_SHARE * (blend.spread or 1))
    results = _with_wild(_new_results(sensor, new, estimates), expected)
    is_new = _new_rows(sensor, history.index, results)
    up, complete = row_states(sensor, history)
    status = estimates["status"]
    if sensor.lab_delay is not None:
        # Old lab results make a row `degraded` too, but a weekend is no fault of the inputs.
        status = status.mask((status == "degraded") & complete, "ok")
    outage = Outage.of(status[is_new], up[is_new])
    rows, fates = estimates[is_new & up], results["fate"]
    late = rows.iloc[-len(rows) // 3 :]
    if outage and outage.lasting:
        late = rows.loc[outage.status.index]
    grade_notes = _grade_notes(sensor, as_read, is_new & up)
    scored = results[fates.isin(SCORED)]
    scored = scored.set_axis(history.index[scored["row"]])
    sampled = history.index[results["row"][results["row"] >= 0]]
    errors = (scored["estimate"] - scored["lab"]).to_numpy()
    trend, cusum = Trend.of(ticks(scored.index), errors), Cusum.of(errors, expected) if len(errors) else None
    # A shutdown that the sensor has no rule for shows as `outside` or `bad`, which have their own alarms.
    running = is_new & up & ~status.isin(["outside", "bad"]).to_numpy()
    unit = unit_of(sensor.target, sensor.provenance.units)
    alarms = (
        health.error_alarms(scored, expected, unit)
        | health.drift_alarms(scored, trend, cusum, expected, max(blend.unaided_half / 1.96, expected), unit)
        | evidence.rejection_alarms(fates)
        | _overdue_alarms(sensor, blend, new, running)
        | (outage.alarms if outage else {})
    )
    return Health(
        target=sensor.target,
        unit=unit,
        alarms=alarms,
        doubt=evidence.doubt(fates[results["surely_new"]]) or (outage.doubt if outage else None),
        notes=[
            *_notes(results, history.index, up[is_new]),
            *grade_notes,
            *(f"The input {one} is calculated." for one in sensor.features.calculated),
            *new.remarks,
        ],
        expected_rmse=expected,
        scored=scored,
        trend=trend,
        cusum=cusum,
        tags=tag_states(sensor.features, blend.monitor, history, late, scored),
        status=estimates["status"][is_new],
        maybe_stopped=outage is not None and outage.could_be_a_stop(rows.index, sampled),
        spec=sensor.specification(),
    )


def row_states(sensor: SoftSensor, history: pd.DataFrame) -> tuple[Mask, Mask]:
    """At which rows the plant was up, and at which no input was missing."""
    chunks = FeatureStream(sensor.features).chunks(history)
    parts = [(rows.down, rows.bridged | np.isnan(rows.values).any(axis=1)) for rows in chunks]
    down, lacking = map(np.concatenate, zip(*parts, strict=True))
    return ~down, ~lacking


def _new_results(sensor: SoftSensor, new: NewData, estimates: pd.DataFrame) -> pd.DataFrame:
    """Each result that the fit did not use: its `row` of the history, the sensor's answers and its `fate`."""
    index, samples, features = estimates.index, new.results, sensor.features
    first, last = ticks(index[[0, -1]])
    row = own_rows(samples, new.data.history, features)

    def answers(rows: pd.DataFrame) -> pd.DataFrame:
        settled = rows[["estimate", "low", "high"]].where(rows["status"] != "warmup", axis=0)
        paired = at_samples([settled], new.data.history, samples[row >= 0], features)[0]
        return paired.set_axis(np.flatnonzero(row >= 0)).reindex(range(len(samples)))

    table = answers(estimates).assign(lab=samples.values, sampled=samples.sampled, row=row)
    if sensor.lab_delay is not None:
        alone = pd.concat(sensor.replay(Observations.without_results(new.data.history)))
        table["unaided"] = answers(alone)["estimate"]
    ranges = {fold(tag): limits for tag, limits in new.options.clean.ranges().items()}
    fates = {
        Fate.LATER: (samples.sampled > last) & (row < 0),
        Fate.OUT_OF_RANGE: ~table["lab"].between(*ranges.get(fold(sensor.target), (-np.inf, np.inf))),
        Fate.NO_ESTIMATE: table["estimate"].isna(),
        Fate.DOUBTED: _doubted(samples, estimates),
    }
    table["fate"] = np.select(list(fates.values()), list(fates), Fate.SCORED)
    table["surely_new"] = unseen(sensor, index, samples.sampled)
    # What cannot be scored within the fit's own time, the fit has left out and said so.
    old = (samples.sampled <= _fit_end(sensor, index)) & table["estimate"].isna()
    chosen = table["surely_new"] | perhaps_unseen(sensor, samples.sampled)
    return table.iloc[np.flatnonzero(chosen & ~old & (samples.sampled >= first))]


def _with_wild(results: pd.DataFrame, expected: float) -> pd.DataFrame:
    scored = results[results["fate"].isin(SCORED)]
    wild = evidence.lone_wild(scored["estimate"].to_numpy(), scored["lab"].to_numpy(), expected)
    return results.assign(fate=results["fate"].mask(results.index.isin(scored.index[wild]), Fate.WILD))


def _doubted(samples: Samples, estimates: pd.DataFrame) -> Mask:
    """The sensor counts its rejections, at the first row after each result has come."""
    if "labs_rejected" not in estimates:
        return np.zeros(len(samples), np.bool_)
    rose = np.append(np.diff(estimates["labs_rejected"].ffill().fillna(0), prepend=0) > 0, False)
    return np.asarray(
        rose[ticks(estimates.index).searchsorted(np.maximum(samples.usable_from, samples.sampled + 1))]
    )


def _fit_end(sensor: SoftSensor, index: pd.Index) -> int:
    end = sensor.provenance.fitted_until
    return EARLIEST if end is None or is_renumbered(sensor, index) else end


def _new_rows(sensor: SoftSensor, index: pd.Index, results: pd.DataFrame) -> Mask:
    """All after the fit, and each earlier unseen stretch that has new results."""
    clock = ticks(index)
    new = unseen(sensor, index, clock)
    if len(unsure := results["sampled"][~results["surely_new"]]):
        new |= clock >= unsure.min()
    stretch = np.cumsum(~new)
    rows = results["row"][results["row"] >= 0].to_numpy()
    new &= (clock > _fit_end(sensor, index)) | np.isin(stretch, stretch[rows])
    if not new.any():
        raise InputError("The sensor was fitted on all of this period. Give history from after its fit.")
    return new


def _overdue_alarms(sensor: SoftSensor, model: Blend, new: NewData, running: Mask) -> dict[str, str]:
    """Without a lab file or column, nobody can say that results never came."""
    index, sampled = new.data.table.index, new.results.sampled
    sampling = sensor.provenance.sampling or _sampling(
        sensor, model.timing.fitted_times if model.timing else sampled
    )
    if sampling is None or not new.data.has(sensor.target):
        return {}
    delay = None if sensor.lab_delay is None else in_ticks(sensor.lab_delay, sensor.features.step)
    clock = ticks(index)
    return evidence.overdue_alarms(
        sampling, delay, sampled, clock, running & (clock > _fit_end(sensor, index)), index
    )


def _sampling(sensor: SoftSensor, sampled: Ticks) -> Sampling | None:
    """For a model that does not record it."""
    return Sampling.of(sampled, sensor.features.timed) if len(sampled) >= FEWEST_SAMPLES else None


def _grade_notes(sensor: SoftSensor, history: History, checked: Mask) -> list[str]:
    """The grade is no input to blame, but it may be why rows are not `ok`."""
    if (known := sensor.features.grades) is None:
        return []
    tag = find_tag(known.tag, history.columns)
    codes, notes = history.frame(range(len(history)), [tag])[tag][checked], []
    words = {float(code): word for word, code in history.states.get(tag, {}).items()}
    made = [words.get(code, word_for(code)) for code in codes.dropna().unique().tolist()]
    if unknown := [
        word for word in made if sensor.vocabulary.number(known.tag, word) not in known.codes.values()
    ]:
        notes.append(
            f"The fit had no samples of the grade {some(unknown)}. `softsense retrain` adds an offset."
        )
    if (blank := codes.isna().mean()) >= NOTABLY_BLANK:
        notes.append(f"{tag!r} is blank in {blank:.0%} of the new rows, and there is no estimate without it.")
    return notes


def _time(tick: int, index: pd.Index) -> pd.Timestamp | int:
    return pd.Timestamp(tick, tz=index.tz) if isinstance(index, pd.DatetimeIndex) else tick


def _notes(results: pd.DataFrame, index: pd.Index, up: Mask) -> list[str]:
    counts = results["fate"].value_counts().drop(Fate.SCORED, errors="ignore")
    notes = [f"{count} of {len(results)} new lab results {fate}." for fate, count in counts.items()]
    wild = results[results["fate"] == Fate.WILD].tail(WILD_NAMED)
    notes += [
        f"Set aside, as perhaps mistyped: {lab:.4g} at {_time(at, index)}, where the estimate was {said:.4g}."
        for at, lab, said in zip(wild["sampled"], wild["lab"], wild["estimate"], strict=True)
    ]
    if unsure := (~results["surely_new"]).sum():
        notes.append(
            f"This model does not record whether its fit used {unsure} of these results. They can raise an "
            "alarm, but not rule one out. Fit it again to mend that."
        )
    if not up.all():
        notes.append(f"The plant was down in {1 - up.mean():.1%} of the new rows, which were not checked.")
    return notes
