"""``softsense monitor``: how a sensor has fared on data that it was not fitted on."""

from typing import Any

import numpy as np
import pandas as pd

from softsense.data.sources import Sources
from softsense.data.spans import ticks
from softsense.errors import InputError, some
from softsense.features.stream import feature_rows
from softsense.models.evaluation import health
from softsense.models.evaluation.chance import independent
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.upkeep.records import NewData
from softsense.progress import working
from softsense.registry.locate import load
from softsense.report.summary import Summary, Table

PERIODS, MOST_ROWS, TAGS_SHOWN = 6, 5000, 8


def monitor(model: str, sources: Sources) -> Summary:
    sensor = load(model)
    blend = sensor.model_as(
        Blend, "A hybrid sensor has no calibrated error to hold it to. Run its study on the new data."
    )
    with working("Monitoring"):
        new = NewData.read(sources, sensor, need_lab=sources.lab is not None)
        after = _new_after(sensor, new)
        rows, paired = new.scored(sensor, after)
    paired = paired.dropna(subset="estimate")
    expected = blend.correction.interval.calibrated / 1.96
    alarms = health.error_alarms(paired, expected) | health.input_alarms(rows["status"])
    parts = np.array_split(np.arange(len(paired)), max(min(PERIODS, len(paired) // health.FEWEST_SAMPLES), 1))
    periods = [
        {"from": paired.index[at[0]], **health.period_scores(paired.iloc[at])} for at in parts if len(at)
    ]
    tags = _tags(sensor, blend, new.history, rows, paired)
    blamed = [tag["tag"] for tag in tags if tag["concern"] >= 1] if alarms else []
    facts = {
        **{"alarms": alarms, "blamed": blamed, "expected_rmse": expected, "periods": periods, "tags": tags},
        "overall": health.period_scores(paired) if len(paired) else None,
        "status": rows["status"].value_counts().to_dict(),
    }
    return Summary(
        [*_tables(facts), *(f"Warning: {text}" for text in new.data.warnings), *_verdict(facts)], facts
    )


def _new_after(sensor: SoftSensor, new: NewData) -> int:
    clock, seen = ticks(new.history.index), sensor.provenance.fitted_until
    # Row numbers start again in each file, so they tell old from new only if they run on past the fit.
    if seen is None or (
        not sensor.features.timed and (clock[0] > seen or clock[-1] <= seen + len(clock) // 20)
    ):
        return int(clock[0]) - 1
    if clock[-1] <= seen:
        raise InputError("The sensor was fitted on all of this period. Give history from after its fit.")
    return int(seen)


def _tags(
    sensor: SoftSensor, model: Blend, history: pd.DataFrame, rows: pd.DataFrame, paired: pd.DataFrame
) -> list[dict[str, Any]]:
    """Each tag's state in the last third of the period. A `concern` of 1 or more is worth a look."""
    late, monitor = rows.iloc[-len(rows) // 3 :], model.monitor
    spaced = history.index.get_indexer(late.index[:: -(-len(late) // MOST_ROWS)])
    built = feature_rows(sensor.features, history, np.append(spaced, history.index.get_indexer(paired.index)))
    scaled = pd.DataFrame((built.values - monitor.centre) * monitor.factors)
    owners = [feature.tag for feature in sensor.features.features]
    recent, sampled = scaled.iloc[: len(spaced)], scaled.iloc[len(spaced) :].reset_index(drop=True)
    errors = (paired["estimate"] - paired["lab"]).reset_index(drop=True)
    link, by_chance = pd.Series(0.0, scaled.columns), 1.0
    if len(errors) >= 2 * health.FEWEST_SAMPLES and errors.std() > 0:
        link = sampled.loc[:, sampled.std() > 0].corrwith(errors).abs().reindex(scaled.columns)
        by_chance = 3 / np.sqrt(independent(errors.to_numpy()))
    table = pd.DataFrame(
        {
            "shift_sd": recent.mean().groupby(owners).mean(),
            "share_missing": recent.isna().mean().groupby(owners).max(),
            "share_suspected": late["suspect"].value_counts(normalize=True),
            "error_link": link.groupby(owners).max(),
        },
        index=sensor.features.tags,
    ).fillna(0)
    signs = [table["shift_sd"].abs() / 2, table["share_missing"] / 0.2, table["share_suspected"] / 0.2]
    signs.append(table["error_link"] / np.clip(by_chance, 0.4, 0.7))
    table["concern"] = pd.concat(signs, axis=1).max(axis=1)
    ranked = table.sort_values("concern", ascending=False, kind="stable").reset_index(names="tag")
    return [{str(key): value for key, value in row.items()} for row in ranked.to_dict("records")]


def _tables(facts: dict[str, Any]) -> list[Table | str]:
    periods = [
        [row["from"], row["samples"], f"{row['rmse']:.3g}", f"{row['bias']:+.3g}", f"{row['coverage']:.0%}"]
        for row in facts["periods"]
    ]
    tags = [
        [
            row["tag"],
            f"{row['shift_sd']:+.1f}",
            f"{row['share_missing']:.0%}",
            f"{row['share_suspected']:.0%}",
            f"{row['error_link']:.2f}",
        ]
        for row in facts["tags"][:TAGS_SHOWN]
    ]
    title = f"Against the lab (an RMSE of {facts['expected_rmse']:.3g} is expected)"
    return [
        Table(title, ["from", "samples", "RMSE", "bias", "inside the interval"], periods)
        if periods
        else "There are no new lab results, so only the inputs were checked.",
        Table(
            "Inputs lately", ["tag", "shift, sd", "missing", "suspected", "correlation with the error"], tags
        ),
    ]


def _verdict(facts: dict[str, Any]) -> list[str]:
    if not facts["alarms"]:
        return ["No alarm."]
    blame = f"Look first at {some(facts['blamed'])}." if facts["blamed"] else "No one input stands out."
    advice = f"{blame} If the instruments and the lab are sound, the plant has changed: `softsense retrain`."
    return [*(f"Alarm: {alarm}" for alarm in facts["alarms"].values()), advice]
