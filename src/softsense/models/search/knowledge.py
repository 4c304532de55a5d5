"""What the engineer knows, added to a fit's inputs: grades, calculated tags, and bounds on gains."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from softsense.data.coding import word_for
from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.tags import find_tag, has_tag
from softsense.errors import InputError, some
from softsense.features.definition import Feature, Grades
from softsense.features.formula import Node, tags_of
from softsense.models.design import build_design
from softsense.models.options import FitOptions
from softsense.models.search.bounds import Bound, Bounds
from softsense.models.search.derived import Trial
from softsense.models.search.inputs import Inputs, without_sparse_tags
from softsense.models.search.plan import ADAPTIVE
from softsense.models.search.structures import deepest_lag

MOST_GRADES = 100


def check_options(options: FitOptions) -> None:
    """Before any work is done."""
    bounds = [Bound.parse(text) for text in options.gain]
    asked = {"--gain": bounds, "--terms": options.terms, "--grade": options.grade}
    for flag in (flag for flag, given in asked.items() if given):
        if options.past_labs or (options.method in ADAPTIVE and flag != "--grade"):
            other = "--past-labs" if options.past_labs else f"--method {options.method}"
            raise InputError(
                f"{flag} needs a fixed model on the tags alone, and {other} gives none. Drop one."
            )
    if options.log_target and not all(bound.sign_only for bound in bounds):
        raise InputError(
            "With --log-target a gain grows with the estimate, so only its sign can be bounded. Drop one."
        )


def with_grades(history: History, samples: Samples, inputs: Inputs, name: str) -> tuple[Inputs, Samples]:
    """The grades that have samples, and the samples that have a grade."""
    tag = find_tag(name, history.columns, "the history (--grade)")
    rules = inputs.current.model_copy(update={"guards": {}}).having([Feature(tag=tag)])
    design = build_design(rules, history, replace(samples, window=0, left_out={}), most_missing=1)
    codes, words = design.X[:, 0], {float(code): word for word, code in history.states.get(tag, {}).items()}
    seen = list(dict.fromkeys(codes[~np.isnan(codes)].tolist()))
    if not 0 < len(seen) <= min(MOST_GRADES, max(len(codes) // 2, 1)):
        raise InputError(
            f"{tag!r} has {len(seen)} different values at the {len(codes)} lab samples, so it names no "
            "grades. Give --grade a tag with a few, or give a batch's number as the --run-tag."
        )
    grades = Grades(tag=tag, codes={words.get(code, word_for(code)): code for code in seen})
    unknown = np.isin(samples.sampled, design.samples.sampled[np.isnan(codes)])
    guards = {other: guard for other, guard in inputs.guards.items() if other != tag}
    inputs = replace(inputs, grades=grades, guards=guards)
    return inputs.with_calculated([]), samples.without(unknown, "the grade is not known")


def with_formulas(
    history: History,
    samples: Samples,
    inputs: Inputs,
    options: FitOptions,
    formulas: Mapping[str, Node],
    units: Mapping[str, str],
) -> Inputs:
    """The user's calculated tags, any that `auto` finds worth having, and the bounds on all of them."""
    stated = [Bound.parse(text) for text in options.gain]
    deepest = deepest_lag(history, samples, inputs, options)
    if formulas:
        trial = Trial(history, samples, inputs, deepest, options.log_target)
        named = [name for name in formulas if has_tag(name, options.inputs)] or list(formulas)
        wanted = [name for name in named if not has_tag(name, options.ignore)]
        inputs = inputs.with_calculated([trial.with_slopes(name, formulas[name]) for name in wanted])
        inputs = _without_stand_ins(history, samples, inputs, options, formulas)
    if options.method == "auto":
        # A bound on a tag could not hold through a ratio of it.
        barred = [tag for tag in inputs.current.tags if has_tag(tag, [bound.tag for bound in stated])]
        made = Trial(history, samples, inputs, deepest, options.log_target).worth_having(units, barred)
        if made:
            note = f"Calculated tags were added, since they validate: {'; '.join(map(str, made))}."
            inputs = replace(inputs.with_calculated(made), notes=[*inputs.notes, note])
    return replace(inputs, bounds=Bounds.of(stated, inputs.current, history)) if stated else inputs


def check_twins(formulas: Mapping[str, Node], twins: list[str]) -> None:
    for name, tree in formulas.items():
        if late := [tag for tag in tags_of(tree) if tag in twins]:
            raise InputError(
                f"The formula of {name!r} reads {some(late)}, which is new just when the target is sampled, "
                "and so seems a lab result that comes as late. If it is known at once, name it in --instant."
            )


def _without_stand_ins(
    history: History, samples: Samples, inputs: Inputs, options: FitOptions, formulas: Mapping[str, Node]
) -> Inputs:
    def wanted(tag: str) -> bool:
        return tag in formulas or (has_tag(tag, options.inputs or [tag]) and not has_tag(tag, options.ignore))

    if not (features := [feature for feature in inputs.current.features if wanted(feature.tag)]):
        raise InputError(f"No tag is left to estimate {samples.target!r} from. Ignore fewer.")
    current, notes = without_sparse_tags(inputs.current.having(features), history, samples)
    return replace(inputs, current=current, notes=inputs.notes + notes)
