"""A user's shutdown rules, as conditions on the numbers that one history holds."""

import math
import re

from softsense.data.cleaning.rules import Cleaning, Condition
from softsense.data.coding import Coding, is_switch, meanings, switch_position
from softsense.data.history import History
from softsense.data.tags import find_tag, fold, has_tag
from softsense.errors import InputError, some

_SIGN = re.compile(r"!=|[<>=]=?")


def shutdown_conditions(rules: Cleaning, history: History) -> tuple[Condition, ...]:
    """The plant is down while any of them holds. Their tags are spelt as in the history."""
    texts = (text for text in rules.shutdown if fold(text) != "none")
    return tuple(condition for text in texts for condition in _conditions(text, history))


def in_words(found: Condition, history: History) -> Condition:
    """A limit that parts a tag's two states, as the state on its side."""
    coding = history.states.get(found.tag, {})
    return next(iter(_among(found, coding)), found)


def _conditions(text: str, history: History) -> list[Condition]:
    # A tag or a state may itself hold a sign, so the cut is where a tag ends.
    cuts = [(text[: at.start()].strip(), at[0], text[at.end() :].strip()) for at in _SIGN.finditer(text)]
    if not (cuts := [cut for cut in cuts if all(cut)]):
        raise InputError(f"{text!r} is not a condition. Write it like 'feed < 20' or 'Pump=Stopped'.")
    name, sign, value = next((cut for cut in cuts if has_tag(cut[0], history.columns)), cuts[-1])
    tag = find_tag(name, history.columns, "the history")
    if tag in history.states:
        return _on_states(tag, sign, value.strip("'\""), history.states[tag])
    position = switch_position(value)
    if position is not None and sign in ("=", "==", "!="):
        if tag not in history.switches([tag]):
            raise InputError(
                f"{tag!r} holds numbers other than 0 and 1, so it is never {value!r}. "
                f"Give a number, as in '{tag}<20'."
            )
        return [Condition(tag=tag, side="=", limit=1 - position if sign == "!=" else position)]
    sides = "<>" if sign == "!=" else [sign]
    return [Condition.parse(f"{tag}{side}{value}") for side in sides]


def _on_states(tag: str, sign: str, value: str, coding: Coding) -> list[Condition]:
    if is_switch(coding):
        # A pump that ran throughout can still stop.
        coding = coding | {word: at for at, word in enumerate(["Off", "On"]) if at not in coding.values()}
    if sign in ("=", "==", "!="):
        if (code := meanings(coding).get(fold(value))) is None:
            raise InputError(f"{tag!r} is never {value!r}. Choose from its states: {some(coding, 12)}.")
        chosen = {word: own for word, own in coding.items() if (own == code) != (sign == "!=")}
        found = _among(Condition(tag=tag, side="<", limit=math.inf), chosen)
    else:
        found = _among(Condition.parse(f"{tag}{sign}{value}"), coding) if is_switch(coding) else []
    if not found:
        raise InputError(
            f"'{tag}{sign}{value}' picks none of the states of {tag!r}: {some(coding, 12)}. "
            f"Name the one in which the plant is down, as in '{tag}={next(iter(coding), 'Stopped')}'."
        )
    return found


def _among(condition: Condition, coding: Coding) -> list[Condition]:
    low, high = condition.interval
    return [
        Condition(tag=condition.tag, side="=", limit=code, state=word)
        for word, code in coding.items()
        if low <= code <= high
    ]
