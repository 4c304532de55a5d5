"""From the search's choice to a sensor, fitted on all the samples."""

from collections import Counter

import numpy as np
import pandas as pd

from softsense.arrays import evenly
from softsense.data.account import Account
from softsense.data.cleaning.survey import Periods
from softsense.data.lab import Samples
from softsense.data.observations import Observations
from softsense.data.origin import Habits
from softsense.data.spans import Span, in_ticks, length
from softsense.data.tags import has_tag
from softsense.features.definition import FeatureSet
from softsense.features.spacing import is_regular
from softsense.models.design import Design
from softsense.models.options import FitOptions
from softsense.models.search.blueprint import Blueprint
from softsense.models.search.dense import Unsearched
from softsense.models.search.gain_checks import checked_gains
from softsense.models.search.holds import hold_variances
from softsense.models.search.pool import filled_design
from softsense.models.search.table import Table
from softsense.models.search.usual import MONITOR_ROWS, usual_rows
from softsense.models.sensor.about import About
from softsense.models.sensor.blend.edge import Edge
from softsense.models.sensor.blend.ensemble import LabTiming
from softsense.models.sensor.blend.feedback import half_width
from softsense.models.sensor.blend.grading import Grading
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.blend.monitor import Monitor
from softsense.models.sensor.sampling import Sampling
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.models.threads import side_by_side

THINNED = "more than the search takes"


def assemble(
    observations: Observations, chosen: Blueprint, options: FitOptions, unusual: Periods
) -> SoftSensor:
    history, samples = observations.history, chosen.samples
    regular = is_regular(history.excerpt([]).index, history.step)
    features = chosen.features.model_copy(update={"regular": regular})
    design = _screened(filled_design(features, history, samples), chosen)
    table = Table(design, max(recipe.view.past_values for recipe in chosen.recipes), options.log_target)
    usual = usual_rows(history, design, unusual)
    owners = [feature.tag for feature in features.features]
    monitor, edge = Monitor.fit(usual, owners, features.grade_columns), None
    if chosen.caution.reach is not None:
        free = np.array([has_tag(tag, options.manipulated) for tag in features.tags])
        edge = Edge.fit(
            design.X, usual[evenly(len(usual), MONITOR_ROWS)], monitor, chosen.caution.reach, free
        )
    fitted = side_by_side(lambda recipe: recipe.fit(table), chosen.recipes)
    count, notes = len(table.y), []
    unsearched = Counter({THINNED: observations.count() - len(chosen.offered)})
    last = int(design.samples.sampled.max())
    sampling = Sampling.of(design.samples.sampled, chosen.features.timed)
    rest = Unsearched(observations, chosen, fitted, monitor, options.keep_outliers)
    if unsearched.total() and (refitted := rest.refitted(table)):
        fitted, sums = refitted
        count, last = round(sums.products.weight if sums.products else count), sums.last
        sampling.first = history.time_of(0)
        notes.append("The coefficients of fixed models on the tags alone come from the other samples too.")
        unsearched = sums.left_out
    account = Account.of(count, Counter(design.samples.left_out) + unsearched)
    model = Blend(
        fitted[:-1],
        chosen.weights,
        chosen.correction,
        fitted[-1],
        chosen.linear_correction,
        unaided_half=chosen.unaided_half,
        spread=float(table.y.std()),
        monitor=monitor,
        timing=_lab_timing(table, samples) if table.feedback else None,
        hold_variances=hold_variances(history, design),
        edge=edge,
        retreat=chosen.caution.retreat,
        mixture=chosen.mixture,
        floor=chosen.caution.floor,
        fence=chosen.caution.fence,
        grading=_grading(table),
        bounded=[at for at, tag in enumerate(owners) if tag in chosen.bounds.tags] if chosen.bounds else None,
    )
    checks = checked_gains(chosen.about.gain_checks, chosen.bounds, features, model)
    made = About(samples=count, lab_results=account, fitted_until=last, sampling=sampling)
    about = (
        made | chosen.about | About(gain_checks=checks) | Habits.of_tags(history, features.all_tags)
    ).stored()
    notes = design.notes(account) + notes
    delay = _usual_delay(samples, history.step)
    return SoftSensor(samples.target, features, model, lab_delay=delay, notes=notes, about=about)


def _screened(design: Design, chosen: Blueprint) -> Design:
    """Shorter lags than the pool's admit samples that the search never saw, or checked for outliers."""
    table, unseen = Table(design), ~np.isin(design.samples.sampled, chosen.searched)
    if not unseen.any() or unseen.all():
        return design
    misfit = table.y - table.estimates(chosen.recipes[-1].fit(table, np.flatnonzero(~unseen)))
    half = max(chosen.linear_correction.interval.calibrated, half_width(misfit[~unseen]))
    wild = unseen & (np.abs(misfit) > 2 * half)
    return design.without(wild, "far from the model") if wild.any() else design


def _grading(table: Table) -> Grading | None:
    """A new grade may lie as far off as the known ones do from each other, or as the target does."""
    features = table.design.features
    if features.grades is None:
        return None
    levels = [table.y[made].mean() for made in (table.design.X[:, table.indicators] > 0.5).T if made.any()]
    variance = max(float(np.var(levels, ddof=1)) if len(levels) > 1 else 0.0, float(table.y.var()))
    return Grading(features.grade_columns[-1], list(features.grades.codes.values()), variance)


def _lab_timing(table: Table, samples: Samples) -> LabTiming:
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


def _usual_delay(samples: Samples, step: Span) -> Span | None:
    if samples.known is None or samples.delay is not None:
        return samples.delay
    slow = int(np.quantile(samples.known - samples.sampled, 0.9, method="higher"))
    return -(-slow // step) if isinstance(step, int) else pd.Timedelta(slow) if slow else 0
