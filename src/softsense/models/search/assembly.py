"""From the search's choice to a sensor, fitted on all the samples."""

from dataclasses import replace

import numpy as np
import pandas as pd

from softsense.data.lab import Samples
from softsense.data.spans import Span, in_ticks, length
from softsense.features.definition import Feature, FeatureSet
from softsense.features.stream import feature_rows
from softsense.models.design import Design
from softsense.models.search.choice import Choice
from softsense.models.search.pool import filled_design
from softsense.models.search.recipes import Recipe
from softsense.models.search.table import Table
from softsense.models.search.trials import Corrector, forward_errors
from softsense.models.sensor.blend.ensemble import Correction, LabTiming
from softsense.models.sensor.blend.feedback import Bias, Interval, half_width
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.blend.monitor import Monitor
from softsense.models.sensor.blend.solvers import Floats
from softsense.models.sensor.soft_sensor import SoftSensor

MONITOR_ROWS = 3000
SPARES_FOR_A_TAG, LEAST_LIKENESS, MOST_WITH_SPARES = 3, 0.6, 400


def assemble(
    history: pd.DataFrame,
    samples: Samples,
    pool: Table,
    choice: Choice,
    linear: Choice,
    corrections: list[Corrector],
    spares: bool,
) -> SoftSensor:
    recipes = [_narrowed(found.recipe, pool) for found in (*choice.members, *linear.members)]
    used = list(dict.fromkeys(feature for recipe in recipes for feature in recipe.structure.features))
    features = pool.design.features.having([*used, *(_spares(used, pool.design) if spares else [])])
    design = _screened(
        filled_design(features, history, samples), pool, recipes[-1], without_luck(linear.errors)
    )
    table = Table(design, max(recipe.view.past_values for recipe in recipes), pool.log_asked_for)
    *members, best_linear = (recipe.fit(table, np.arange(len(table.y))) for recipe in recipes)

    def correction(chosen: Choice) -> Correction:
        return Correction(
            Bias(*corrections[chosen.corrector]), Interval.calibrate(without_luck(chosen.errors))
        )

    unaided = forward_errors(pool, next(iter(linear.members)).recipe)
    model = Blend(
        members,
        list(choice.members.values()),
        correction(choice),
        best_linear,
        correction(linear),
        unaided_half=half_width(without_luck(unaided)),
        spread=float(table.y.std()),
        monitor=_monitor(history, design),
        timing=lab_timing(table, samples) if table.feedback else None,
    )
    about = {"samples": len(table.y), "fitted_until": int(samples.sampled.max())}
    delay = usual_delay(samples, features.step)
    return SoftSensor(samples.target, features, model, lab_delay=delay, notes=design.notes(), about=about)


def without_luck(errors: Floats) -> Floats:
    """The winner of a search has had luck on the samples that chose it: more, the fewer independent ones."""
    alike = np.clip(errors[1:] @ errors[:-1] / (errors @ errors or 1.0), 0, 0.99)
    independent = len(errors) * (1 - alike) / (1 + alike)
    return np.asarray(errors * np.minimum(1 + 1 / np.sqrt(independent), 1.5))


def _screened(design: Design, pool: Table, recipe: Recipe, errors: Floats) -> Design:
    """Shorter lags than the pool's admit samples that the search never saw, or checked for outliers."""
    table, unseen = Table(design), ~np.isin(design.samples.sampled, pool.design.samples.sampled)
    if not unseen.any() or unseen.all():
        return design
    misfit = table.y - recipe.fit(table, np.flatnonzero(~unseen)).estimate(table.inputs)
    wild = unseen & (np.abs(misfit) > 2 * max(half_width(errors), half_width(misfit[~unseen])))
    return design.without(wild, "far from the model") if wild.any() else design


def _narrowed(recipe: Recipe, pool: Table) -> Recipe:
    """A sparse solver's recipe, on just the features that it picks."""
    if recipe.solver not in ("lasso", "stepwise"):
        return recipe
    picked = replace(recipe, adaptation=None).fit(pool, np.arange(len(pool.y))).columns
    features = pool.design.features.features
    kept = (
        tuple(features[column] for column in picked if column < len(features))
        or recipe.structure.features[:1]
    )
    return replace(recipe, structure=replace(recipe.structure, features=kept))


def _spares(used: list[Feature], pool: Design) -> list[Feature]:
    """For each feature, those of other tags that are most like it, to rebuild it from if its tag dies."""
    features = pool.features.features
    spread = pool.X.std(axis=0)
    scaled = np.divide(pool.X - pool.X.mean(axis=0), spread, out=np.zeros_like(pool.X), where=spread > 0)
    likeness = np.abs(scaled[:, Table(pool).columns(tuple(used))].T @ scaled) / len(scaled)
    ranked: list[list[Feature]] = []
    for feature, own in zip(used, likeness, strict=True):
        by_tag: dict[str, Feature] = {}
        for at in np.argsort(-own)[: int((own > LEAST_LIKENESS).sum())]:
            by_tag.setdefault(features[at].tag, features[at])
        ranked.append([other for tag, other in by_tag.items() if tag != feature.tag])
    spares = dict.fromkeys(
        others[rank] for rank in range(SPARES_FOR_A_TAG) for others in ranked if rank < len(others)
    )
    taken = set(used)
    return [spare for spare in spares if spare not in taken][: max(MOST_WITH_SPARES - len(used), 0)]


def _monitor(history: pd.DataFrame, design: Design) -> Monitor:
    """Rows need no lab result to show how the tags move together."""
    rows = design.X
    if len(rows) < min(MONITOR_ROWS, len(history) / 2):
        built = feature_rows(
            design.features, history, np.arange(0, len(history), -(-len(history) // MONITOR_ROWS))
        )
        rows = np.vstack([rows, built.values[np.isfinite(built.values).all(axis=1) & ~built.warmup]])
    return Monitor.fit(rows, [feature.tag for feature in design.features.features])


def lab_timing(table: Table, samples: Samples) -> LabTiming:
    features: FeatureSet = table.design.features
    between = int(np.quantile(np.diff(samples.sampled), 0.9))
    slow = int(np.quantile(samples.usable_from - samples.sampled, 0.95))
    return LabTiming(
        stale_after=2 * slow + 4 * between,
        horizon=max(10 * slow, 2 * between, 200 * length(features.step)),
        reach=in_ticks(features.max_gap, features.step),
        window=samples.window,
        past_values=table.past_values,
        log_past_values=table.log_asked_for,
        fitted_times=samples.sampled,
        fitted_values=samples.values,
    )


def usual_delay(samples: Samples, step: Span) -> Span | None:
    if samples.known is None or samples.delay is not None:
        return samples.delay
    slow = int(np.quantile(samples.known - samples.sampled, 0.9, method="higher"))
    return -(-slow // step) if isinstance(step, int) else pd.Timedelta(slow) if slow else 0
