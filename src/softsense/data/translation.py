"""Later data in the terms of a sensor's fit: its units, its headings and its numbers for states."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.data.counterparts import Counterpart, absent, counterpart
from softsense.data.history import Change
from softsense.data.plant import PlantData, is_results
from softsense.data.tags import find_tag, has_tag, numbers
from softsense.data.vocabulary import Vocabulary


def in_units(data: PlantData, earlier: Mapping[str, str], tags: Sequence[str], target: str) -> PlantData:
    """These tags and the target, under the fit's headings and in its units. Absent ones are passed over."""
    columns, units = data.history.columns, data.units_of("history")
    found = [counterpart(tag, earlier, columns, units) for tag in dict.fromkeys([*tags, target])]
    changed = [one for one in found if one and _differs(one)]
    history = data.history.changed({one.tag: Change(one.name, partial(_converted, one)) for one in changed})
    data = replace(_with_results(data, "history", changed), history=history)
    if data.lab is not None:
        names = [str(data.lab.name)] if isinstance(data.lab, pd.Series) else data.targets
        if (own := counterpart(target, earlier, names, data.units_of("lab"))) and _differs(own):
            data = replace(_with_results(data, "lab", [own]), lab=_lab(data.lab, own))
            changed.append(own)
        found.append(own)
    return replace(
        data,
        conversions=(*data.conversions, *dict.fromkeys(one.remark for one in changed if one.change)),
        doubts=tuple(dict.fromkeys([*data.doubts, *(one.remark for one in found if one and one.unknown)])),
    )


def in_codes(data: PlantData, vocabulary: Vocabulary, needed: Sequence[str]) -> PlantData:
    """The `needed` tags and the run tag, with the numbers that the sensor has for their words."""
    history, changes, doubts = data.history, {}, []
    tags = list(dict.fromkeys([*needed, *filter(None, [vocabulary.run_tag])]))
    if missing := [tag for tag in needed if not has_tag(tag, history.columns)]:
        raise absent(missing, [name for name in history.columns if not has_tag(name, tags)], "the history")
    for tag in (tag for tag in tags if has_tag(tag, history.columns)):
        name = find_tag(tag, history.columns, "the history")
        if name in history.states or tag in vocabulary.states:
            words = {float(code): word for word, code in history.states.get(name, {}).items()}
            changes[name] = Change(name, partial(_recoded, vocabulary, tag, words))
            seen = list(words.values()) or history.excerpt([name])[name].dropna().unique().tolist()
            doubts.append(vocabulary.doubt(tag, seen))
    return replace(
        data,
        history=history.changed(changes),
        doubts=(*data.doubts, *filter(None, doubts)),
        vocabulary=vocabulary,
    )


def _differs(found: Counterpart) -> bool:
    return found.change is not None or not has_tag(found.tag, [found.name])


def _converted(found: Counterpart, column: pd.Series) -> Floats:
    return found.change(numbers(column)) if found.change else numbers(column)


def _recoded(vocabulary: Vocabulary, tag: str, words: Mapping[float, str], column: pd.Series) -> Floats:
    """`words` are those that the column's own numbers stand for, if they do."""
    places, values = pd.factorize(column)
    meant = (words.get(value) if words else value for value in values.tolist())
    return np.array([*(vocabulary.number(tag, value) for value in meant), np.nan], np.float64)[places]


def _with_results(data: PlantData, role: str, changed: list[Counterpart]) -> PlantData:
    if role not in data.readings or not changed:
        return data
    reading, names = data.readings[role], {one.name: one.tag for one in changed}
    results, report = reading.results, reading.report
    for one in changed:
        results = _results(results, one) if len(results) else results
    units = {tag: unit for tag, unit in reading.units.items() if tag not in names}
    report = replace(
        report,
        missing={names.get(tag, tag): counts for tag, counts in report.missing.items()},
        lost={names.get(tag, tag): counts for tag, counts in report.lost.items()},
    )
    units |= {one.tag: one.was for one in changed}
    return replace(
        data, readings=data.readings | {role: replace(reading, results=results, units=units, report=report)}
    )


def _lab(lab: pd.Series | pd.DataFrame, found: Counterpart) -> pd.Series | pd.DataFrame:
    if isinstance(lab, pd.Series):
        return pd.Series(_converted(found, lab), lab.index, name=found.tag)
    if is_results(lab):
        return _results(lab, found)
    return pd.DataFrame({found.tag: _converted(found, lab[found.name])}, lab.index)


def _results(results: pd.DataFrame, found: Counterpart) -> pd.DataFrame:
    own = results["tag"] == found.name
    values = np.where(own, _converted(found, results["value"]), results["value"])
    return results.assign(tag=results["tag"].mask(own, found.tag), value=values)
