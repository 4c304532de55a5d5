"""Which inputs to look at first, when a sensor has gone wrong."""

import numpy as np
import pandas as pd

from softsense.features.definition import FeatureSet
from softsense.features.stream import feature_rows
from softsense.models.evaluation.chance import independent
from softsense.models.evaluation.endings import FEWEST_SAMPLES
from softsense.models.evaluation.health import TagState
from softsense.models.sensor.blend.monitor import Monitor
from softsense.models.sensor.inputs import input_tags

MOST_ROWS = 5000
# In standard deviations of the fitting rows: further than a running plant wanders.
FAR_OUT = 6


def tag_states(
    features: FeatureSet, monitor: Monitor, history: pd.DataFrame, late: pd.DataFrame, paired: pd.DataFrame
) -> list[TagState]:
    """In these `late` rows of the sensor's, the greatest concern first."""
    if late.empty:
        return []
    spaced = history.index.get_indexer(late.index[:: -(-len(late) // MOST_ROWS)])
    built = feature_rows(features, history, np.append(spaced, history.index.get_indexer(paired.index)))
    scaled = pd.DataFrame((built.values - monitor.centre) * monitor.factors)
    owners = [feature.tag for feature in features.features]
    recent, sampled = scaled.iloc[: len(spaced)], scaled.iloc[len(spaced) :].reset_index(drop=True)
    errors = (paired["estimate"] - paired["lab"]).reset_index(drop=True)
    link, by_chance = pd.Series(0.0, scaled.columns), 1.0
    if len(errors) >= 2 * FEWEST_SAMPLES and errors.std() > 0:
        link = sampled.loc[:, sampled.std() > 0].corrwith(errors).abs().reindex(scaled.columns)
        by_chance = 3 / np.sqrt(independent(errors.to_numpy()))
    table = pd.DataFrame(
        {
            "shift_sd": recent.mean().groupby(owners).mean(),
            "share_missing": recent.isna().mean().groupby(owners).max(),
            "share_suspected": late["suspect"].value_counts(normalize=True),
            "error_link": link.groupby(owners).max(),
        },
        index=input_tags(features),
    ).fillna(0)
    signs = [table["shift_sd"].abs() / 2, table["share_missing"] / 0.2, table["share_suspected"] / 0.2]
    signs.append(table["error_link"] / np.clip(by_chance, 0.4, 0.7))
    table["concern"] = pd.concat(signs, axis=1).max(axis=1)
    ranked = table.sort_values("concern", ascending=False, kind="stable").reset_index(names="tag")
    return [TagState(*row) for row in ranked.itertuples(index=False)]


def faulty_tags(
    features: FeatureSet, monitor: Monitor, history: pd.DataFrame, rows: pd.DataFrame
) -> pd.DataFrame:
    """For each of the sensor's `rows` and each tag: whether it is the suspect, missing, or far out."""
    built = feature_rows(features, history, history.index.get_indexer(rows.index))
    usual = np.abs((built.values - monitor.centre) * monitor.factors) <= FAR_OUT
    faulty = pd.DataFrame(~usual.T).groupby([feature.tag for feature in features.features]).any().T
    faulty = faulty[faulty.columns.intersection(input_tags(features))]
    named = rows[["suspect"]].to_numpy(object, na_value="") == faulty.columns.to_numpy()
    return faulty.mask(named, True)
