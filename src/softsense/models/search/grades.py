"""Tags of text states. Two states are a switch; the numbers of a grade or a batch measure nothing."""

from softsense.data.history import History
from softsense.data.tags import has_tag
from softsense.errors import some
from softsense.models.options import FitOptions


def without_grades(history: History, target: str, options: FitOptions) -> tuple[FitOptions, list[str]]:
    """The options, ignoring each tag of states that cannot be an input, and a note on those."""
    spoken_for = [target, *options.ignore, *filter(None, [options.run_tag])]
    grades = [tag for tag, own in history.states.items() if len(own) != 2 and not has_tag(tag, spoken_for)]
    history.check_inputs([name for name in options.inputs if has_tag(name, grades)])
    note = (
        f"Not used as inputs, since their values are text states, and not two of them: {some(grades, 10)}. "
        "Such a tag can be the --run-tag, or stand in a --shutdown rule."
    )
    notes = [note] if grades and not options.inputs else []
    return options.model_copy(update={"ignore": (*options.ignore, *grades)}), notes
