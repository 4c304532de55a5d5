"""Which of a panel's rows are data, with a reason for each of the others."""

import re

import numpy as np

from softsense.arrays import Mask, Rows
from softsense.data.reading import marks, words
from softsense.data.reading.clock import Clock, strays
from softsense.data.reading.columns import Columns
from softsense.data.reading.labels import Labels
from softsense.data.reading.panels import Panel
from softsense.data.reading.repeats import repeated_headers
from softsense.data.reading.sheet import as_text, matches


class RowAccount:
    """`tags` are a long file's. Panels that stand side by side are counted `apart`.

    `lost` has, by reason, the rows that may hold values and have no usable time.
    """

    def __init__(self, columns: Columns, panel: Panel, tags: Labels | None, apart: bool) -> None:
        self.columns, self.sheet, self.ledger = columns, columns.sheet, columns.ledger
        self.panel, self.tags, self.apart = panel, tags, apart
        self.lost: dict[str, Rows] = {}

    def numbered(self) -> Clock:
        """Without times, a row is data unless it is empty, repeats the header or is part of a footer."""
        everything = np.arange(len(self.sheet))
        valid = ~self.sheet.blank(self.panel.values, everything)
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
        ticks = everything if self.columns.lab else np.cumsum(valid) - 1
        if not self.columns.lab and (np.diff(np.flatnonzero(valid)) > 1).any():
            self.ledger.warn("rows without data got no number. If they stand for time, add a --time-column.")
        return Clock(ticks, valid, "position", {})

    def kept(self, clock: Clock) -> Mask:
        ledger, kept = self.ledger, clock.valid.copy()
        own = [*([] if self.panel.time is None else [self.panel.time.column]), *self.panel.values]
        untimed = np.flatnonzero(~kept)
        empty = untimed[self.sheet.blank(own, untimed)]
        ledger.rows_in += len(kept)
        if self.apart:
            ledger.rows_in -= len(empty)
            ledger.assume("the rows of each column of values are counted apart")
        else:
            ledger.put_aside("empty", len(empty))
        unexplained = ~kept
        unexplained[empty] = False
        if self.panel.time is not None and not self.apart:
            headers = repeated_headers(
                self.sheet, self.panel.time.column, self.panel.values, unexplained, ledger
            )
            ledger.put_aside("repeated header", len(headers))
            unexplained[headers] = False
        if self.tags is not None:
            for reason, pattern in (("marker row", r"\$RT_\w+\$"), ("no tag", "")):
                named = np.array([bool(re.fullmatch(pattern, name)) for name in self.tags.names])
                rows = named[self.tags.which] & (kept | unexplained)
                ledger.put_aside(reason, int(rows.sum()))
                if reason == "no tag":
                    self._warn_of_unnamed(np.flatnonzero(rows & kept))
                kept[rows] = unexplained[rows] = False
        self._report_times(clock, kept, self._without_footer(kept, unexplained))
        return kept

    def _warn_of_unnamed(self, rows: Rows) -> None:
        if len(rows := rows[~self.sheet.blank(self.panel.values, rows)]):
            self.ledger.warn(
                f"{len(rows)} values have no tag, first in row {self.sheet.first_row + rows[0]}, and were "
                "set aside. Fill in their names."
            )

    def _without_footer(self, kept: Mask, lost: Mask) -> Mask:
        """Rows after the last stamp with words in its place, such as totals, are no loss."""
        if self.panel.time is None or not kept.any() or kept[-1]:
            return lost
        end = len(kept) - int(kept[::-1].argmax())
        footer = lost[end:] & matches(as_text(self.sheet.columns[self.panel.time.column][end:]), r"\D+")
        self.ledger.put_aside("not data", int(footer.sum()))
        return np.concatenate([lost[:end], lost[end:] & ~footer])

    def _report_times(self, clock: Clock, kept: Mask, lost: Mask) -> None:
        ledger = self.ledger
        if self.panel.time is None:
            ledger.put_aside("not data", int(lost.sum()))
            return
        name = self.sheet.name(self.panel.time.column)
        if lost.sum() > max(kept.sum(), 10) or (lost.any() and not kept.any()):
            raise ledger.refusal(
                f"most of column {name!r} cannot be read as times, such as {self._cite(lost)}. "
                "Give --time-format, or --time-column with another column or none."
            )
        if not self.apart:
            ledger.assume(
                f"{'row numbers' if self.panel.time.counted else 'times'} in column {name!r}",
                time_column=name,
            )
        for reason, positions in [*clock.problems.items(), ("no time", np.flatnonzero(lost))]:
            rows = np.zeros(len(lost), bool)
            rows[positions] = lost[positions]
            lost = lost & ~rows
            self._lose(rows, reason, "If they are data, check --time-format and --timezone.")
        if clock.kind != "count" and ledger.options.stray_times != "keep":
            rows = np.zeros(len(kept), bool)
            rows[kept] = strays(clock.ticks[kept])
            kept[rows] = False
            self._lose(rows, "stray time", "If they are real, give --stray-times keep.")

    def _lose(self, rows: Mask, reason: str, remedy: str) -> None:
        if count := int(rows.sum()):
            self.lost[reason] = np.flatnonzero(rows)
            self.ledger.put_aside(reason, count)
            self.ledger.warn(f"{count} rows were set aside ({reason}), first {self._cite(rows)}. {remedy}")

    def _cite(self, rows: Mask) -> str:
        row = int(rows.argmax())
        cell = as_text(self.sheet.columns[self.panel.time.column if self.panel.time else 0][row : row + 1])[
            0
        ].as_py()
        return f"{(cell or '')[:40]!r} in row {self.sheet.first_row + row}"
