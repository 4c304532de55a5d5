"""Tags of text states. Two states are a switch; the numbers of a grade or a batch measure nothing."""

from softsense.data.history import History
from softsense.data.tags import find_tag, has_tag
from softsense.errors import some
from softsense.models.options import FitOptions


def without_grades(history: History, target: str, options: FitOptions) -> tuple[FitOptions, list[str]]:
    """The options, ignoring each tag of states that cannot be an input, and a note on those."""
    if options.grade is not None:
        grade = find_tag(options.grade, history.columns, "the history (--grade)")
        options = options.model_copy(update={"ignore": (*options.ignore, grade)})
    spoken_for = [target, *options.ignore, *filter(None, [options.run_tag])]
    grades = [tag for tag, own in history.states.items() if len(own) != 2 and not has_tag(tag, spoken_for)]
    history.check_inputs([name for name in options.inputs if has_tag(name, grades)])
    note = (
        f"Not used as inputs, since their values are text states, and not two of them: {some(grades, 10)}. "
        "Such a tag can be the --grade or the --run-tag, or stand in a --shutdown rule."
    )
    notes = [note] if grades and not options.inputs else []
    return options.model_copy(update={"ignore": (*options.ignore, *grades)}), notes
