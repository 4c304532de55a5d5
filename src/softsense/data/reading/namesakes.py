"""Tags of several files: when two names are one tag, and when one name is two."""

import re
from itertools import combinations, count
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from softsense.data.reading import words
from softsense.data.reading.renaming import new_names
from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import Block
from softsense.data.tags import fold
from softsense.data.units import conversion, without_unit
from softsense.errors import some

_PERIOD = re.compile(r"(?:^|[ _.-])(?:19|20)\d\d[-_.]?\d\d(?:[-_.]?\d\d)?(?:[ _T-]\d{4,6})?(?=$|[ _.-])")
_TAG_NAME = re.compile(r"(\w+[-_.])?\d*[AFLPQTW][A-Z]{0,3}[-_ ]?\d{3}[A-Z]?([._][A-Z]+)?")
_MOST_COMPARED = 200


class File(NamedTuple):
    ledger: Ledger
    blocks: list[Block]

    @property
    def tags(self) -> list[str]:
        return list(dict.fromkeys(tag for block in self.blocks for tag in block.signals))

    def rename(self, names: dict[str, str]) -> None:
        for block in self.blocks:
            block.signals = {names.get(tag, tag): signal for tag, signal in block.signals.items()}
        self.ledger.units = {names.get(tag, tag): unit for tag, unit in self.ledger.units.items()}
        self.ledger.lost = {names.get(tag, tag): lost for tag, lost in self.ledger.lost.items()}


def settle_names(files: list[File], whole: Ledger) -> None:
    if whole.options.duplicates is None or whole.options.duplicates == whole.earlier.duplicates:
        _name_for_their_files(files, whole)
    names = new_names(dict.fromkeys(tag for file in files for tag in file.tags), whole)
    for file in files:
        for block in file.blocks:
            renamed = [names.get(tag, tag) for tag in block.signals]
            for twice in (name for name in renamed if renamed.count(name) > 1 and names):
                raise file.ledger.refusal(
                    f"--rename gives two columns the name {twice!r}. Rename the other too."
                )
        file.rename(names)
    if names:
        whole.assume(f"renamed: {some(f'{old} to {new}' for old, new in names.items())}")
    _unify(files)
    _spare_the_clock(files, whole)


def _spare_the_clock(files: list[File], whole: Ledger) -> None:
    """Every table's first column is called `time`, so no tag can be."""
    if "time" in (tags := {tag for file in files for tag in file.tags}):
        name = next(name for copy in count(2) if (name := f"time ({copy})") not in tags)
        for file in files:
            file.rename({"time": name})
        whole.warn(f"the tag 'time' is called {name!r}. Give it another name with --rename.")


def _name_for_their_files(files: list[File], whole: Ledger) -> None:
    """Files with the same headings over the same time, and other values, are of different tags."""
    alike: dict[tuple[str, ...], list[File]] = {}
    for file in files:
        if file.ledger.layout == "wide" and len(file.blocks) == 1 and file.blocks[0].kind in ("naive", "utc"):
            alike.setdefault(tuple(file.tags), []).append(file)
    for tags, group in alike.items():
        measured = [tag for tag in tags if not group[0].blocks[0].signals[tag].words] or tags[:1]
        generic = len(measured) == 1 and (
            words.key(measured[0]) in words.VALUE or re.fullmatch(r"c\d", measured[0])
        )
        pairs = combinations(sorted(group, key=lambda file: file.blocks[0].ticks.min())[:_MOST_COMPARED], 2)
        stems = _file_names(group)
        tagged = generic and len(set(stems)) > 1 and all(map(_TAG_NAME.fullmatch, stems))
        if not tagged and not any(
            _clash(one.blocks[0], other.blocks[0], measured[0], bool(generic)) for one, other in pairs
        ):
            if generic and len(set(stems)) > 1:
                whole.assume(f"{some(tags)} of {len(group)} files is one tag, over successive periods")
            continue
        for file, name in zip(group, stems, strict=True):
            file.rename({tag: name if [tag] == list(measured) else f"{name} {tag}" for tag in tags})
        names = dict.fromkeys(tag for file in group for tag in file.tags)
        whole.warn(
            f"{len(group)} files have {some(tags)} and seem to be of different tags, so each was named "
            f"for its file: {some(names)}. If they are one tag, give --duplicates first."
        )


def _clash(one: Block, other: Block, tag: str, generic: bool) -> bool:
    """Under a tag's own name, only values far apart rule out a second export of it."""
    series = []
    for block in (one, other):
        rows = np.flatnonzero(~np.isnan(block.signals[tag].values))
        rows = rows[np.argsort(block.ticks[rows], kind="stable")]
        series.append((block.ticks[rows].astype(float), block.signals[tag].values[rows]))
    (times, values), (other_times, other_values) = sorted(series, key=lambda pair: len(pair[0]))
    if not len(times):
        return False
    shared = (times >= other_times[0]) & (times <= other_times[-1])
    if shared.sum() < (min(len(times) / 2, 3) if generic else max(len(times) / 2, 3)):
        return False
    distance = np.median(np.abs(values[shared] - np.interp(times[shared], other_times, other_values)))
    worded = one.signals[tag].words != other.signals[tag].words
    return bool(
        distance > (0.01 if generic else 1) * max(values.std(), other_values.std()) or (worded and generic)
    )


def _file_names(files: list[File]) -> list[str]:
    """The sheet's name, or the file's without its period, or else its folder's."""
    names = []
    for file in files:
        sheet = re.fullmatch(r".*\[(.+)\]", file.ledger.name)
        path = PurePath(re.sub(r"(?i)(\.[a-z]{3,7})?(\.gz)?$", "", file.ledger.name, count=1))
        names.append(sheet[1] if sheet else _PERIOD.sub("", path.name).strip(" _.-") or path.parent.name)
    folders = [PurePath(file.ledger.name).parent.name for file in files]
    if len(set(names)) == 1:
        return folders if len(set(folders)) > 1 else [PurePath(file.ledger.name).stem for file in files]
    return names


def _unify(files: list[File]) -> None:
    """Across files, case, spaces and a convertible unit do not matter. One file's own distinctions stand."""
    first: dict[str, tuple[str, str]] = {}
    for file in files:
        own, units = file.tags, file.ledger.units
        bare = {tag: fold(without_unit(tag, units.get(tag, ""))) for tag in own}
        names: dict[str, str] = {}
        for tag in own:
            name, unit = first.get(fold(tag)) or first.get(bare[tag]) or (tag, "")
            if (name != tag and name in own) or name in names.values():
                continue
            if _convert(file, tag, unit) or fold(name) == fold(tag):
                names[tag] = name
        file.rename(names)
        for tag in file.tags:
            unit = file.ledger.units.get(tag, "")
            for key in (fold(tag), fold(without_unit(tag, unit))):
                first[key] = first[key] if key in first and (first[key][1] or not unit) else (tag, unit)


def _convert(file: File, tag: str, unit: str) -> bool:
    own = file.ledger.units.get(tag, "")
    if not own or not unit:
        return False
    if (convert := conversion(own, unit)) is None:
        file.ledger.warn(
            f"{tag!r} is in {own} here and in {unit} in an earlier file, which cannot be converted. "
            "Export both in one unit."
        )
        return False
    file.ledger.units[tag] = unit
    if convert != (1, 0):
        for signal in (block.signals[tag] for block in file.blocks if tag in block.signals):
            signal.values = convert(signal.values)
        file.ledger.warn(f"{tag!r} was converted from {own} to {unit}, its unit in an earlier file.")
    return True
