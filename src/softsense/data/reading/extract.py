"""From a sheet to blocks of signals, accounting for every row."""

import re

import numpy as np

from softsense.arrays import Mask, Rows, Ticks
from softsense.data.reading import limits, marks, words
from softsense.data.reading.cell_units import with_units_lifted
from softsense.data.reading.clock import Clock, read_clocks, strays
from softsense.data.reading.columns import Columns
from softsense.data.reading.date_parts import with_parts_joined
from softsense.data.reading.labels import Labels, read_labels, row_labels
from softsense.data.reading.layout import Panel, find_layout, tag_name
from softsense.data.reading.numbers import read_numbers, warn_of_malformed
from softsense.data.reading.quality import apply_quality
from softsense.data.reading.repeats import repeated_headers
from softsense.data.reading.report import Ledger
from softsense.data.reading.sheet import Sheet, as_text, matches
from softsense.data.reading.signals import ABOVE_LIMIT, BELOW_LIMIT, NO_TIME, Block, Signal
from softsense.errors import some


def extract(sheet: Sheet, ledger: Ledger, lab: bool) -> list[Block]:
    if not len(sheet):
        raise ledger.refusal("there are no rows of data. Check the file, and the period of the export.")
    sheet = with_units_lifted(with_parts_joined(sheet, ledger))
    blocks = _Extraction(sheet, ledger, lab).blocks()
    warn_of_malformed(ledger)
    if not blocks:
        raise ledger.refusal(
            "no column of numbers was found. Check the file, or give --delimiter, --decimal or --layout."
        )
    return blocks


class _Extraction:
    def __init__(self, sheet: Sheet, ledger: Ledger, lab: bool) -> None:
        self.sheet, self.ledger, self.lab = sheet, ledger, lab
        self.columns = Columns(sheet, ledger)
        self.layout = find_layout(self.columns)
        self.labels = row_labels(sheet, self.layout)
        self.taken_names = {"time"}
        values = [column for panel in self.layout.panels for column in panel.values]
        texts = [text for column in values for text in self.columns.samples[column]]
        self.decimal = sheet.decimal or marks.settle_decimal(texts, ledger)
        if sheet.decimal or any(self.decimal in text for text in texts):
            ledger.assume(f"decimal mark {self.decimal!r}", decimal=self.decimal)
        ledger.layout = ledger.found["layout"] = self.layout.name

    def blocks(self) -> list[Block]:
        layout = self.layout
        times = [time for time in (*(panel.time for panel in layout.panels), layout.result_time) if time]
        groups = None if self.labels is None else self.labels.which
        clocks = dict(zip(times, read_clocks(times, self.columns, groups), strict=True))
        blocks = []
        for panel in layout.panels:
            clock = self._numbered(panel) if panel.time is None else clocks[panel.time]
            kept = self._kept_rows(panel, clock)
            known = None
            if result_time := layout.result_time:
                known = self._known(result_time.column, clocks[result_time], clock, kept)
            block = Block(clock.ticks, self._signals(panel, kept, known), clock.kind, layout.name == "wide")
            if block.signals and kept.any():
                blocks += self._split(block, kept)
        return blocks

    def _numbered(self, panel: Panel) -> Clock:
        """Without times, a row is data unless it is empty, repeats the header or is part of a footer."""
        everything = np.arange(len(self.sheet))
        valid = ~self.sheet.blank(panel.values, everything)
        first = self.sheet.columns[0]
        if not isinstance(first, np.ndarray) and self.sheet.headings[0]:
            valid &= ~matches(as_text(first), re.escape(self.sheet.headings[0]).replace("\\ ", " "))
        for row in np.flatnonzero(valid)[::-1]:
            cells = [as_text(cells[row : row + 1])[0].as_py() or "" for cells in self.sheet.columns]
            data = any(marks.is_number(cell) or words.is_fault(cell) for cell in cells)
            if data and words.key(cells[0]) not in words.SUMMARY:
                break
            valid[row] = False
        self.ledger.assume("no times: the rows are numbered from 0")
        # Among lab results an empty row is one without a sample, and must keep its place.
        ticks = everything if self.lab else np.cumsum(valid) - 1
        if not self.lab and (np.diff(np.flatnonzero(valid)) > 1).any():
            self.ledger.warn("rows without data got no number. If they stand for time, add a --time-column.")
        return Clock(ticks, valid, "position", {})

    def _kept_rows(self, panel: Panel, clock: Clock) -> Mask:
        ledger, kept = self.ledger, clock.valid
        own = [*([] if panel.time is None else [panel.time.column]), *panel.values]
        untimed = np.flatnonzero(~kept)
        empty = untimed[self.sheet.blank(own, untimed)]
        ledger.rows_in += len(kept)
        if self.layout.name == "time-per-tag":
            ledger.rows_in -= len(empty)
            ledger.assume("the rows of each time column are counted apart")
        else:
            ledger.put_aside("empty", len(empty))
        unexplained = ~kept
        unexplained[empty] = False
        if panel.time is not None and self.layout.name != "time-per-tag":
            headers = repeated_headers(self.sheet, panel.time.column, panel.values, unexplained, ledger)
            ledger.put_aside("repeated header", len(headers))
            unexplained[headers] = False
        if self.labels is not None and self.layout.tag is not None:
            for reason, pattern in (("marker row", r"\$RT_\w+\$"), ("no tag", "")):
                named = np.array([bool(re.fullmatch(pattern, name)) for name in self.labels.names])
                rows = named[self.labels.which] & (kept | unexplained)
                ledger.put_aside(reason, int(rows.sum()))
                kept[rows] = unexplained[rows] = False
        self._report_times(panel, clock, self._without_footer(panel, kept, unexplained))
        return kept

    def _without_footer(self, panel: Panel, kept: Mask, lost: Mask) -> Mask:
        """Rows after the last stamp with words in its place, such as totals, are no loss."""
        if panel.time is None or not kept.any() or kept[-1]:
            return lost
        end = len(kept) - int(kept[::-1].argmax())
        footer = lost[end:] & matches(as_text(self.sheet.columns[panel.time.column][end:]), r"\D+")
        self.ledger.put_aside("not data", int(footer.sum()))
        return np.concatenate([lost[:end], lost[end:] & ~footer])

    def _report_times(self, panel: Panel, clock: Clock, lost: Mask) -> None:
        ledger, kept = self.ledger, clock.valid
        if panel.time is None:
            ledger.put_aside("not data", int(lost.sum()))
            return
        name = self.sheet.name(panel.time.column)
        if lost.sum() > max(kept.sum(), 10) or (lost.any() and not kept.any()):
            raise ledger.refusal(
                f"most of column {name!r} cannot be read as times, such as {self._cite(panel, lost)}. "
                "Give --time-format, or --time-column with another column or none."
            )
        if self.layout.name != "time-per-tag":
            ledger.assume(
                f"{'row numbers' if panel.time.counted else 'times'} in column {name!r}", time_column=name
            )
        for reason, positions in [*clock.problems.items(), ("no time", np.flatnonzero(lost))]:
            rows = np.zeros(len(lost), bool)
            rows[positions] = lost[positions]
            lost = lost & ~rows
            self._lose(panel, rows, reason, "If they are data, check --time-format and --timezone.")
        if clock.kind != "count" and ledger.options.stray_times != "keep":
            rows = np.zeros(len(kept), bool)
            rows[kept] = strays(clock.ticks[kept])
            kept[rows] = False
            self._lose(panel, rows, "stray time", "If they are real, give --stray-times keep.")

    def _lose(self, panel: Panel, rows: Mask, reason: str, remedy: str) -> None:
        if count := int(rows.sum()):
            self.ledger.put_aside(reason, count)
            self.ledger.warn(
                f"{count} rows were set aside ({reason}), first {self._cite(panel, rows)}. {remedy}"
            )

    def _cite(self, panel: Panel, rows: Mask) -> str:
        row = int(rows.argmax())
        cell = as_text(self.sheet.columns[panel.time.column if panel.time else 0][row : row + 1])[0].as_py()
        return f"{(cell or '')[:40]!r} in row {self.sheet.first_row + row}"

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

    def _signals(self, panel: Panel, kept: Mask, known: Ticks | None) -> dict[str, Signal]:
        signals, wordy = {}, []
        for column in panel.values:
            heading = tag_name(self.sheet.name(column), self.layout)
            signal = read_numbers(self.sheet.columns[column], self.decimal, heading, self.ledger)
            if self.layout.name != "long" and self._only_words(column, signal):
                wordy.append(heading)
                continue
            self._complete(signal)
            for judge in self.layout.quality.get(column, []):
                apply_quality(signal, judge, self.columns, kept, self.lab)
            signal.known = known
            name = self._unique(heading)
            signals[name] = signal
            if self.sheet.units[column] and self.labels is None:
                self.ledger.units[name] = self.sheet.units[column]
        if wordy:
            self.ledger.warn(
                f"columns of text were left out: {some(wordy)}. "
                "If one holds times or tag names, give --time-column or --tag-column."
            )
        return signals

    def _only_words(self, column: int, signal: Signal) -> bool:
        """Such as a batch name. A tag that was faulty all along is still a tag."""
        if self.columns.content[column] != "text" or not np.isnan(signal.values).all():
            return False
        return not all(map(words.is_fault, self.columns.samples[column]))

    def _complete(self, signal: Signal) -> None:
        """Adds what a long file keeps in other columns: whole numbers, and the signs of limits."""
        if self.layout.spare_value is not None:
            spare = read_numbers(self.sheet.columns[self.layout.spare_value], self.decimal, "", self.ledger)
            signal.values = np.where(np.isnan(signal.values), spare.values, signal.values)
        if self.layout.limit is not None:
            signs, signal.codes = as_text(self.sheet.columns[self.layout.limit]), signal.all_codes()
            for pattern, code in (("<=?", BELOW_LIMIT), (">=?", ABOVE_LIMIT)):
                signal.codes[matches(signs, pattern) & ~np.isnan(signal.values)] = code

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

    def _split(self, block: Block, kept: Mask) -> list[Block]:
        if self.labels is None:
            return [block if kept.all() else block[kept]]
        units = None if self.layout.unit is None else read_labels(self.sheet.columns[self.layout.unit])
        rows = np.flatnonzero(kept)
        rows = rows[np.argsort(self.labels.which[rows], kind="stable")]
        groups = np.split(rows, np.flatnonzero(np.diff(self.labels.which[rows])) + 1)
        limits.check(self.ledger.name, "tags", len(groups), limits.COLUMNS)
        parts = []
        for own in sorted(groups, key=lambda group: int(group[0])):
            part, label = block[own], self.labels.names[self.labels.which[own[0]]]
            if self.layout.tag is None:
                part.signals = {f"{label} {test}".strip(): signal for test, signal in part.signals.items()}
            else:
                part.signals = dict.fromkeys([label], *part.signals.values())
                self._note_unit(label, units, own)
            parts.append(part)
        return parts

    def _note_unit(self, tag: str, units: Labels | None, rows: Rows) -> None:
        used = [] if units is None else [units.names[number] for number in np.unique(units.which[rows])]
        if used := [unit for unit in used if unit]:
            self.ledger.units[tag] = used[0]
        if len(used) > 1:
            self.ledger.warn(f"{tag!r} comes in {some(used)}. Nothing was converted: export it in one unit.")
