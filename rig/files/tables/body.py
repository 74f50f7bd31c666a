"""Which of the rows below a header are the table's data."""

import re
from collections.abc import Sequence

import numpy as np

from analysis.life.data import Mask
from rig.errors import Refused
from rig.files.tables.grid import SPACINGS, Grid, as_written, each
from rig.files.tables.header import Start, Wanted
from rig.files.tables.header_rows import take_headings
from rig.files.tables.headings import words
from rig.files.tables.hints import TableHints
from rig.files.tables.numerals import are_numbers, starts_as_number
from rig.files.tables.table import Table
from rig.files.tables.totals import find_totals

REMARK_LIMIT = 50_000
_CELL_WITH_HASH = re.compile(r"#\d+|#[A-Z/0]+[!?]?")  # a unit that is called #3, or #N/A
_OTHER_TABLE = "starts a table with other columns"

_Rows = dict[int, list[str]]
"""Those of a grid that may be no data, by their index."""


class Body:
    """Takes a table's rows, at once or a block at a time, and keeps count of what it skips."""

    def __init__(
        self,
        name: str,
        separator: str | None,
        start: Start,
        head: Grid,
        wanted: Wanted,
        hints: TableHints,
    ) -> None:
        above = list(filter(None, map(head.row, range(len(head[head.lines < start.line])))))
        self.table = Table(name, separator, start.line, head[:0], above, hints)
        self._has_header, self.wanted = bool(start.header), wanted
        self._header: list[str] | None = None
        self._known = set(map(tuple, above))
        """Files joined end to end repeat these rows."""
        self._total_lines: list[int] = []

    def take(self, grid: Grid) -> Table:
        """The first grid begins at the header. The table is left with this grid's data."""
        table = self.table
        if self._has_header and not table.headings:
            # In a table of words, nothing tells a row of units from the first row.
            header = grid[:1] if self.wanted.of_words else grid
            taken = take_headings(table, header, self.wanted)
            self._header = grid.row(0)
            self._known |= {tuple(grid.row(index)) for index in taken}
            grid = grid[~np.isin(np.arange(len(grid)), taken)]
        elif not table.headings:
            table.names = [str(number) for number in range(1, grid.widths[0] + 1)]
            table.headings = list(table.names)
        table.grid = grid[~self._not_data(grid)] if len(grid) else grid
        return table

    def check_widths(self) -> None:
        """Spreadsheets pad all rows alike. Anything else means that columns have shifted."""
        table, width = self.table, len(self.table.headings)
        widths = table.grid.widths
        spilled = (each(as_written, table.grid.cells[:, width:]) != "").any(axis=1)
        odd = (widths > width) & (widths != np.bincount(widths, minlength=1).argmax())
        if (wrong := spilled | odd | ((widths != width) & (table.separator in SPACINGS))).any():
            raise table.wrong_width(int(wrong.argmax()))

    def totals_in_words(self) -> list[str]:
        return self._skipped(self._total_lines, "a total")

    def remarks_in_words(self) -> list[str]:
        lines = sorted(self.table.remarks)
        text = " ".join(self.table.remarks[lines[0]]).strip()[:40] if lines else ""
        return self._skipped(lines, f"a remark ({text!r})")

    def _skipped(self, lines: Sequence[int], what: str) -> list[str]:
        more = f", and {len(lines) - 1:,} more" * (len(lines) > 1)
        return [f"Skipped {self.table.place(line)} as {what}{more}." for line in lines[:1]]

    def _not_data(self, grid: Grid) -> Mask:
        if self.wanted.of_words:
            return self._not_data_among_words(grid)
        few = _with_few_numbers(grid)
        labels = {row[0] for row in self._known if row[0]}
        firsts = each(as_written, grid.cells[:, 0])
        suspect = few | each(lambda cell: cell in labels or cell.startswith("#"), firsts, bool)
        skipped = np.zeros(len(grid), bool)
        skipped[few] = (grid.cells[few] == "").all(axis=1)  # a spreadsheet may save a million
        rows = {index: grid.row(index) for index in np.flatnonzero(suspect & ~skipped).tolist()}
        skipped[[i for i, row in rows.items() if not row or tuple(row) in self._known]] = True
        totals = np.flatnonzero(~skipped)[find_totals(grid.cells[~skipped])]
        skipped[totals] = True
        self._total_lines += grid.lines[totals].tolist()
        first = int((~skipped & ~few).argmax())
        self._skip_repeated_titles(grid, rows, firsts[first], skipped)
        self._skip_words(grid, {i: rows[i] for i in rows if not skipped[i]}, few, first, skipped)
        return skipped

    def _not_data_among_words(self, grid: Grid) -> Mask:
        """For a table of words. There, one cell alone at the start of its row is a remark."""
        rows = [grid.row(index) for index in range(len(grid))]
        skipped = np.array([not row or tuple(row) in self._known for row in rows])
        for index in np.flatnonzero(~skipped).tolist():
            if len(rows[index]) == 1 or rows[index][0].startswith("# "):
                self._skip(grid, index, skipped)
        return skipped

    def _skip_repeated_titles(self, grid: Grid, rows: _Rows, own: str, skipped: Mask) -> None:
        """Above a header that comes again, titles and settings come again with other values."""
        labels = {row[0] for row in self.table.above if not starts_as_number(row[0])} - {"", own}
        for index in (index for index, row in rows.items() if row == self._header):
            self.table.restarts.append(int(grid.lines[index]))
            while (index := index - 1) in rows or (index >= 0 and skipped[index]):
                if (row := rows.get(index, [])) == self._header:
                    break
                if skipped[index] or row[0] in labels:
                    skipped[index] = True
                elif any(map(starts_as_number, row)) and not _is_lone(row):
                    break
                else:
                    self._skip_remark(grid, index, skipped)

    def _skip_words(self, grid: Grid, rows: _Rows, few: Mask, first: int, skipped: Mask) -> None:
        """From the end, so that `last` is the last row that is still data."""
        numbers = are_numbers(grid.cells[list(rows)])
        has_number = dict(zip(rows, map(any, numbers), strict=True))
        anywhere, summaries = self.wanted.words_anywhere, self.wanted.fewest_rows
        last, own = len(grid) - 1, as_written(grid.cells[first, 0])
        for index, row in reversed(rows.items()):
            while last >= 0 and skipped[last]:
                last -= 1
            labelled = few[index] and not starts_as_number(row[0])
            wordy = labelled and not has_number[index]
            if row[0].startswith("#"):
                remark = not has_number[index] or (
                    anywhere and not _CELL_WITH_HASH.fullmatch(row[0])
                )
            elif summaries and wordy and first < index and len(set(row) - {""}) > 1:
                self._skip_summary(grid, index, last, skipped)
                continue
            elif summaries:  # such as "1000 h" between two curves, or "Voc, 0.61" below them
                below = labelled and index == last and row[0] not in ("", own)
                remark = wordy or below or (_is_lone(row) and not has_number[index])
            else:
                remark = wordy and (anywhere or (index == last and _is_lone(row)))
            if remark:
                self._skip_remark(grid, index, skipped)

    def _skip_summary(self, grid: Grid, index: int, last: int, skipped: Mask) -> None:
        """Below a curve's rows, a line of several words heads another table."""
        rows = np.flatnonzero(~skipped[index : last + 1]) + index
        if len(rows) > self.wanted.fewest_rows:
            raise self.table.refusal_at(grid.lines[index], _OTHER_TABLE)
        for row in rows.tolist():
            self._skip(grid, row, skipped)

    def _skip_remark(self, grid: Grid, index: int, skipped: Mask) -> None:
        row, hints = grid.row(index)[:100], self.table.hints
        said, own = list(map(words, row)), list(map(words, (self._header or [])[:100]))
        named = set().union(*(self.wanted.roles_named(cell, hints) for cell in row))
        is_header = len(set(said) & set(own) - {""}) > 1 or (len(named) > 1 and row[0][:1] != "#")
        if is_header and said != own:
            raise self.table.refusal_at(grid.lines[index], _OTHER_TABLE)
        self._skip(grid, index, skipped)

    def _skip(self, grid: Grid, index: int, skipped: Mask) -> None:
        table, skipped[index] = self.table, True
        table.remarks[int(grid.lines[index])] = grid.row(index)
        if len(table.remarks) > REMARK_LIMIT:
            raise Refused(f"{table.name}: has more than the limit of {REMARK_LIMIT:,} remarks")


def _with_few_numbers(grid: Grid) -> Mask:
    """Rows with fewer than two. Most rows have two in their first columns, so this is quick."""
    count = np.zeros(len(grid), int)
    for column in grid.cells.T:
        if not (rest := np.flatnonzero(count < 2)).size:
            break
        count[rest] += each(starts_as_number, column[rest], bool)
    return count < 2


def _is_lone(row: list[str]) -> bool:
    return sum(map(bool, row)) == 1
