"""Checking the `tags` of a historian's source, each of which is to become a column of its own."""

from collections.abc import Iterable

from softsense.data.tags import fold


def entries(given: object) -> list[tuple[str, str]]:
    """Each name with its place on the server, which is empty if only a name is written."""
    if isinstance(given, str) and ", " in given:
        raise ValueError("write a list in brackets, as in [feed, reflux].")
    found: list[tuple[str, str]] = []
    for item in given if isinstance(given, list) else [] if given is None else [given]:
        for name, place in item.items() if isinstance(item, dict) else [(item, None)]:
            found.append((_text(name), "" if place is None else _text(place)))
    return found


def check_names(names: Iterable[str]) -> None:
    """The reader would merge two tags whose names differ only in case."""
    taken = {"time": "the column of times"}
    for name in names:
        if other := taken.get(fold(name)):
            raise ValueError(f"{name!r} and {other} would have one name. Write `NAME: PLACE` for it.")
        taken[fold(name)] = repr(name)


def _text(word: object) -> str:
    """YAML has made False of NO, and 1.1 of 1.10, so the spelling is lost."""
    if not isinstance(word, str):
        raise ValueError(f"YAML reads one of them as {word!r}. Put each name in quotes.")
    return word
