"""The rules of ``--rename``."""

from collections.abc import Collection, Iterable

from softsense.data.reading.report import Ledger
from softsense.data.tags import find_tag, has_tag
from softsense.errors import suggest


def new_names(tags: Collection[str], whole: Ledger) -> dict[str, str]:
    """By old name. An earlier reading's rules come first. One for a tag that is not here is no error."""
    names = {tag: tag for tag in tags}
    earlier = [rule for rule in whole.earlier.rename if rule not in whole.options.rename]
    for old, new in _pairs(earlier, tags, whole):
        if has_tag(old, tags):
            names[find_tag(old, tags)] = new
    # A new name may in turn be one that an earlier rule changes.
    later = dict(_pairs(earlier, tags, whole))
    for old, new in _pairs(whole.options.rename, tags, whole):
        if has_tag(old, tags):
            names[find_tag(old, tags, "the data (--rename)")] = later.get(new, new)
        elif not has_tag(new, tags) and f"{old}={new}" not in whole.earlier.rename:
            whole.warn(f"--rename names {old!r}, which is no tag of this data. {suggest(old, tags)}")
    return {old: new for old, new in names.items() if old != new}


def _pairs(rules: Iterable[str], tags: Collection[str], whole: Ledger) -> list[tuple[str, str]]:
    """A name may itself hold an equals sign, so the cut is where the old name is a tag."""
    pairs = []
    for rule in rules:
        cuts = [(rule[:at].strip(), rule[at + 1 :].strip()) for at, sign in enumerate(rule) if sign == "="]
        if not (cuts := [cut for cut in cuts if all(cut)]):
            raise whole.refusal(f"--rename {rule!r} needs two names. Write OLD=NEW.")
        pairs.append(next((cut for cut in cuts if has_tag(cut[0], tags)), cuts[0]))
    return pairs
