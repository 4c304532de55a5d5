"""A fit in three passes over the partitions. The same passes serve the sensor that the holdout tests."""

from dataclasses import dataclass

import numpy as np

from softsense.data.archive.archive import Archive, Each
from softsense.errors import InputError
from softsense.models.design import FEWEST_SAMPLES
from softsense.models.options import FitOptions
from softsense.models.partitioned.assembly import Assembly
from softsense.models.partitioned.blocks import Blocks
from softsense.models.partitioned.evidence import Evidence, Trial
from softsense.models.partitioned.holdout import Scored, score_holdout
from softsense.models.partitioned.pool import Excerpt, Pool
from softsense.models.partitioned.selection import METHODS, Selection
from softsense.models.partitioned.survey import BLOCKS, BLOCKS_BEFORE_HOLDOUT, Survey
from softsense.models.partitioned.walk import Walk
from softsense.models.search.run import check_request
from softsense.models.sensor.blend.logs import NO_KNEE, knee_for
from softsense.models.sensor.soft_sensor import SoftSensor

IN_MEMORY = "fit in memory, with --no-stream and no --cluster"


@dataclass(frozen=True, eq=False)
class StreamedFit:
    sensor: SoftSensor
    scored: Scored | None
    excerpt: Excerpt


def check_options(options: FitOptions, has_lab: bool, lab_window: object = None) -> None:
    if options.method not in ("auto", *METHODS):
        raise InputError(
            f"A streamed fit cannot use --method {options.method}. Choose auto, {', '.join(METHODS)}; "
            f"or {IN_MEMORY}."
        )
    refused = {
        "--most-tags": options.most_tags,
        "--past-labs": options.past_labs,
        "--lab-window": lab_window,
        "--real-samples without --lab": options.clean.real_samples and not has_lab,
    }
    for flag in (flag for flag, given in refused.items() if given):
        raise InputError(f"A streamed fit cannot use {flag}. Leave that out, or {IN_MEMORY}.")


def fit_archive(archive: Archive, options: FitOptions, holdout: float, each: Each) -> StreamedFit:
    """Fit on everything, and score the same way of fitting on the last share `holdout` of the time."""
    check_options(options, archive.lab is not None)
    survey = Survey.of(archive, each)
    edges, split = survey.edges(holdout), survey.split(holdout)
    excerpt = Excerpt.of(archive, survey, until=split)
    check_request(excerpt.samples, options)
    pool = Pool.of(archive, excerpt, options)
    walk = Walk(archive, pool.features, pool.filler)
    blocks = Blocks.of(walk, edges, options.log_target, each)
    stops = [BLOCKS, BLOCKS_BEFORE_HOLDOUT] if holdout else [BLOCKS]
    for stop in stops:
        _check_size(archive.target, blocks, stop)

    feedback = excerpt.samples.known is not None
    knee = knee_for(survey.values.clip(min=np.finfo(float).tiny), True) if options.log_target else NO_KNEE
    selection = Selection(pool, blocks, options, knee, feedback and options.bias_gain != 0)
    finalists = {stop: selection.finalists(stop) for stop in stops}
    recipes = list(dict.fromkeys([selection.mean, *(r for found in finalists.values() for r in found)]))
    tested = {block for stop in stops for block in blocks.tested(stop)}
    members = {block: [selection.member(recipe, block) for recipe in recipes] for block in tested}
    trial = Trial.of(members, edges, survey, feedback)
    assembly = Assembly(selection, trial, Evidence.of(walk, trial, each), recipes)
    sensor, *early = (assembly.sensor(finalists[stop], stop) for stop in stops)

    scored = None
    if early:
        # Lab feedback gets the last fitted block to settle in.
        batch = int(survey.batch_times.searchsorted(edges[BLOCKS_BEFORE_HOLDOUT - 2], side="right")) - 1
        mean = _mean(assembly, BLOCKS_BEFORE_HOLDOUT)
        held = survey.count - survey.arrived(np.array([split])).item()
        scored = score_holdout(archive, early[0], max(batch, 0) * archive.batch_rows, split, mean, held)
    sensor.about["fitted_until"] = int(survey.sampled[-1])
    sensor.notes = _notes(archive, assembly) + (scored.notes if scored else [])
    return StreamedFit(sensor, scored, excerpt)


def _mean(assembly: Assembly, stop: int) -> float:
    """Of the target itself. The products of a log target know only its logarithm's."""
    if not assembly.selection.options.log_target:
        return float(assembly.selection.blocks.before(stop).mean[-1])
    samples = assembly.evidence.samples
    return float(samples.values[samples.usable_from <= assembly.trial.edges[stop - 1]].mean())


def _check_size(target: str, blocks: Blocks, stop: int) -> None:
    if blocks.count(stop) >= FEWEST_SAMPLES and blocks.tested(stop):
        return
    reasons = "".join(f"; {count} left out: {reason}" for reason, count in blocks.left_out.items())
    where, remedy = ("", "") if stop == BLOCKS else (" before the holdout", " Or lower --holdout.")
    raise InputError(
        f"Too few lab samples of {target!r} to fit and validate on: {blocks.count(stop)}{where}{reasons}. "
        f"Give more samples, or history that covers them.{remedy}"
    )


def _notes(archive: Archive, assembly: Assembly) -> list[str]:
    pool, blocks, options = assembly.selection.pool, assembly.selection.blocks, assembly.selection.options
    notes = [*pool.notes, *(archive.lab.notes if archive.lab is not None else ())]
    notes += [f"{count} lab samples left out: {reason}." for reason, count in blocks.left_out.items()]
    if options.method == "auto":
        notes.append(f"A streamed fit compares only {', '.join(METHODS)}.")
    if pool.filler is not None:
        notes.append("Missing inputs of lab samples were rebuilt from the other tags.")
    if (tried := len(assembly.evidence.samples)) < blocks.count(BLOCKS):
        notes.append(f"The forward RMSE, interval and bias update come from {tried:,} of the samples.")
    if not options.keep_outliers:
        notes.append(
            "A streamed fit keeps lab values that look wrong. --range TAG=LOW..HIGH drops wild ones."
        )
    return notes
