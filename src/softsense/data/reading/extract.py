"""From a sheet to blocks of signals, accounting for every column and every row."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from softsense.arrays import Mask, Rows, Ticks
from softsense.data.reading import limits, marks, words
from softsense.data.reading.cell_units import in_one_unit, with_units_lifted
from softsense.data.reading.clock import Clock, read_clocks
from softsense.data.reading.columns import Columns
from softsense.data.reading.date_parts import with_parts_joined
from softsense.data.reading.labels import Labels, read_labels, row_labels
from softsense.data.reading.layout import find_layout, tag_name
from softsense.data.reading.numbers import read_numbers, warn_of_malformed
from softsense.data.reading.panels import Panel
from softsense.data.reading.quality import condemned
from softsense.data.reading.report import Ledger
from softsense.data.reading.rows import RowAccount
from softsense.data.reading.sheet import Cells, Sheet, as_text, is_text, matches
from softsense.data.reading.signals import ABOVE_LIMIT, BELOW_LIMIT, NO_TIME, Block, Codes, Signal
from softsense.data.reading.states import read_states
from softsense.data.tags import has_tag

# So many different texts, each in a row or two, are remarks or the names of samples.
_FREE_TEXTS = 20


def extract(sheet: Sheet, ledger: Ledger, lab: bool) -> list[Block]:
    if not len(sheet):
        raise ledger.refusal("there are no rows of data. Check the file, and the period of the export.")
    extraction = _Extraction(with_units_lifted(with_parts_joined(sheet, ledger)), ledger, lab)
    blocks = extraction.blocks()
    ledger.columns += extraction.columns.roles()
    warn_of_malformed(ledger)
    if not blocks:
        raise ledger.refusal(
            "no column of numbers was found. Check the file, or give --delimiter, --decimal or --layout."
        )
    return blocks


class _Extraction:
    def __init__(self, sheet: Sheet, ledger: Ledger, lab: bool) -> None:
        self.sheet, self.ledger, self.lab = sheet, ledger, lab
        self.columns = Columns(sheet, ledger, lab)
        self.layout = find_layout(self.columns)
        self.long = self.layout.name == "long"
        self.expected = (*ledger.options.sampled, *ledger.earlier.sampled)
        self.taken_names = {"time"}
        values = [column for panel in self.layout.panels for column in panel.values]
        texts = [text for column in values for text in self.columns.samples[column]]
        self.decimal = sheet.decimal or marks.settle_decimal(texts, ledger)
        if sheet.decimal or any(self.decimal in text for text in texts):
            ledger.assume(f"decimal mark {self.decimal!r}", decimal=self.decimal)
        ledger.layout = ledger.found["layout"] = self.layout.name

    def blocks(self) -> list[Block]:
        layout, blocks = self.layout, []
        keyed = [row_labels(self.sheet, p.keys, self.expected) if p.keys else None for p in layout.panels]
        times = [time for time in (*(panel.time for panel in layout.panels), layout.result_time) if time]
        groups = keyed[0].which if keyed[0] and len(keyed) == 1 else None
        clocks = dict(zip(times, read_clocks(times, self.columns, groups, layout.result_time), strict=True))
        for panel, labels in zip(layout.panels, keyed, strict=True):
            account = RowAccount(self.columns, panel, labels if self.long else None, len(keyed) > 1)
            clock = account.numbered() if panel.time is None else clocks[panel.time]
            kept, known = account.kept(clock), None
            if result_time := layout.result_time:
                known = self._known(result_time.column, clocks[result_time], clock, kept)
            signals = self._signals(panel, kept, known, account, labels)
            blocks += [
                Block(
                    clock.ticks if rows is None else clock.ticks[rows], own, clock.kind, layout.name == "wide"
                )
                for rows, own in signals
                if own and kept.any()
            ]
            blocks += [self._plant_state(column, clock, kept) for column in layout.states]
        return [block for block in blocks if block.signals]

    def _known(self, column: int, results: Clock, samples: Clock, kept: Mask) -> Ticks:
        name = self.sheet.name(column)
        if results.valid.any():
            if results.kind != samples.kind:
                raise self.ledger.refusal(
                    f"the result times in {name!r} are not of the same kind as the sample times. "
                    "Give --timezone if only one has a zone, or --result-time-column none."
                )
            self.ledger.assume(f"result times in column {name!r}")
        early = results.valid & (results.ticks < samples.ticks)
        doubtful = np.flatnonzero(kept & (early | ~results.valid))
        if len(doubtful := doubtful[~self.sheet.blank([column], doubtful)]):
            self.ledger.warn(
                f"{len(doubtful)} result times, first in row {self.sheet.first_row + doubtful[0]}, are "
                "unreadable or before their sample, and count as not given. Check --result-time-column."
            )
        return np.where(results.valid & ~early, results.ticks, NO_TIME)

    def _signals(
        self, panel: Panel, kept: Mask, known: Ticks | None, account: RowAccount, labels: Labels | None
    ) -> list[tuple[Rows | None, dict[str, Signal]]]:
        """For each label, its rows (None for all of the sheet's) and its signals."""
        groups = list(self._groups(labels, kept))
        parts: list[dict[str, Signal]] = [{} for _ in groups]
        for column in panel.values:
            cells, heading = self._cells(column), tag_name(self.sheet.name(column), self.layout)
            whole = replace(self._numbers(cells, heading), known=known)
            if reason := self._why_not_values(column, whole, kept, alone=len(panel.values) == 1):
                self.columns.take(column, "unused", reason)
                if panel.time is None and reason != "empty":
                    self.ledger.warn(
                        f"the text in {heading!r} was left out. If it holds the times, give --time-column "
                        "and --time-format."
                    )
                continue
            heading = heading if self.long else self._unique(heading)
            reasons, units = self._condemned(column, kept), self._units(column)
            for (label, rows), part in zip(groups, parts, strict=True):
                tag = self._name(label, heading, labels)
                part[tag] = signal = self._signal(whole, cells, rows, tag, reasons)
                if units is not None:
                    own = units if rows is None else Labels(units.names, units.which[rows])
                    in_one_unit(signal, own, tag, self.ledger)
                elif self.sheet.units[column]:
                    self.ledger.units[tag] = self.sheet.units[column]
                if signal.words and not self.long:
                    self.columns.take(column, "state")
                    self.ledger.malformed.pop(heading, None)
            self._count_lost(column, heading, account, labels)
        return [(rows, part) for (_, rows), part in zip(groups, parts, strict=True)]

    def _groups(self, labels: Labels | None, kept: Mask) -> Iterator[tuple[str, Rows | None]]:
        rows = np.flatnonzero(kept)
        if labels is None or not len(rows):
            yield "", None if kept.all() else rows
            return
        rows = rows[np.argsort(labels.which[rows], kind="stable")]
        groups = np.split(rows, np.flatnonzero(np.diff(labels.which[rows])) + 1)
        limits.check(self.ledger.name, "tags", len(groups), limits.COLUMNS)
        for own in sorted(groups, key=lambda group: int(group[0])):
            yield labels.names[labels.which[own[0]]], own

    def _name(self, label: str, heading: str, labels: Labels | None) -> str:
        full = f"{label} {heading}".strip()
        if labels is None or has_tag(full, self.expected):
            return full
        return label if self.long else full if sum(map(bool, labels.names)) > 1 else heading

    def _cells(self, column: int) -> Cells:
        cells = self.sheet.columns[column]
        if not self.layout.spares:
            return cells
        # Numbers that are already read are written with the file's own mark again.
        texts = [
            pc.replace_substring(as_text(own), ".", self.decimal)
            if isinstance(own, np.ndarray)
            else as_text(own)
            for own in (cells, *(self.sheet.columns[spare] for spare in self.layout.spares))
        ]
        return pa.chunked_array([pc.coalesce(*texts)])

    def _units(self, column: int) -> Labels | None:
        cells = self.sheet.cell_units.get(column)
        if (
            cells is None
            and self.layout.unit is not None
            and (self.long or self.columns.content[column] != "text")
        ):
            cells = self.sheet.columns[self.layout.unit]
        return None if cells is None else read_labels(cells, exact=True)

    def _numbers(self, cells: Cells, heading: str) -> Signal:
        signal = read_numbers(cells, self.decimal, heading, self.ledger)
        if self.layout.limit is not None:
            signs, signal.codes = as_text(self.sheet.columns[self.layout.limit]), signal.all_codes()
            for pattern, code in (("<=?", BELOW_LIMIT), (">=?", ABOVE_LIMIT)):
                signal.codes[matches(signs, pattern) & ~np.isnan(signal.values)] = code
        return signal

    def _why_not_values(self, column: int, numbers: Signal, kept: Mask, alone: bool) -> str:
        """A tag that was faulty all along is still a tag."""
        if self.long or self.columns.content[column] != "text" or not np.isnan(numbers.values[kept]).all():
            return ""
        if not self.sheet.headings[column] and self.sheet.blank([column], np.flatnonzero(kept)).all():
            return "empty"
        if all(map(words.is_fault, self.columns.samples[column])) or has_tag(
            self.sheet.name(column), self.expected
        ):
            return ""
        if self.lab:
            return "text, not results"
        texts = as_text(self.sheet.columns[column]).drop_null()
        most = 2 if self.columns.mostly(column, lambda text: len(text.split()) > 3) else _FREE_TEXTS
        free = len(texts.unique()) > max(most, len(texts) / 2) and not alone
        return "a different text in most rows" if free else ""

    def _condemned(self, column: int, kept: Mask) -> Codes | None:
        reasons = None
        for judge in self.layout.quality.get(column, []):
            found = condemned(judge, self.columns, kept)
            reasons = found if reasons is None else np.where(reasons > 0, reasons, found)
        return reasons

    def _signal(
        self, whole: Signal, cells: Cells, rows: Rows | None, tag: str, reasons: Codes | None
    ) -> Signal:
        signal = whole if rows is None else whole[rows]
        if not self.lab and is_text(cells) and _could_be_states(signal):
            labels = read_labels(cells if rows is None else cells.take(rows))
            signal = read_states(labels, tag, self.ledger) or signal
        if reasons is not None:
            own = reasons if rows is None else reasons[rows]
            # In a wide lab file a blank is a test that was not made.
            blank = signal.blank() if self.long or not self.lab else False
            struck = (own > 0) & (~np.isnan(signal.values) | blank)
            signal.strike(struck, own[struck])
        return signal

    def _plant_state(self, column: int, clock: Clock, kept: Mask) -> Block:
        """A grade that a long file repeats beside every tag."""
        ticks, firsts = np.unique(clock.ticks[kept], return_index=True)
        tag, labels = (
            self.sheet.name(column),
            read_labels(self.sheet.columns[column].take(np.flatnonzero(kept)[firsts])),
        )
        signal = read_states(labels, tag, self.ledger)
        return Block(ticks, {tag: signal} if signal else {}, clock.kind, wide=False)

    def _count_lost(self, column: int, heading: str, account: RowAccount, labels: Labels | None) -> None:
        for reason, rows in account.lost.items():
            rows = rows[~self.sheet.blank([column], rows)]
            names = [""] * len(rows) if labels is None else [labels.names[n] for n in labels.which[rows]]
            for label, count in Counter(names).items():
                self.ledger.lost.setdefault(self._name(label, heading, labels), Counter())[reason] += count

    def _unique(self, heading: str) -> str:
        name, copy = heading, 1
        while name in self.taken_names:
            copy += 1
            name = f"{heading} ({copy})"
        if copy > 1:
            self.ledger.warn(
                f"a further column {heading!r} is called {name!r}. Rename it, or check --header-rows."
            )
        self.taken_names.add(name)
        return name


def _could_be_states(signal: Signal) -> bool:
    """There is text, and any numbers are whole."""
    gaps = np.isnan(signal.values)
    return bool((gaps & ~signal.blank()).any()) and not (signal.values[~gaps] % 1).any()
