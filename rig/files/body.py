"""A table's headings, and which of the rows below them are its data."""

import re
from itertools import takewhile, zip_longest

import numpy as np

from analysis.life.data import Mask
from rig.files.grid import SPACINGS, Grid, as_written, each
from rig.files.header import Start, Wanted
from rig.files.headings import TIME_UNITS, find_unit, words
from rig.files.hints import TableHints
from rig.files.numerals import are_numbers, starts_as_number
from rig.files.table import Table
from rig.files.totals import find_totals

_NO_UNIT = re.compile(r"[-\u2013\u2014:/ ()\[\]]*|n/?a|none|1", re.IGNORECASE)


class Body:
    """Takes a table's rows, at once or a block at a time, and keeps count of what it skips."""

    def __init__(
        self,
        name: str,
        between: str | None,
        start: Start,
        head: Grid,
        wanted: Wanted,
        hints: TableHints,
    ) -> None:
        above = [
            row for index in range(len(head[head.lines < start.line])) if (row := head.row(index))
        ]
        self.table = Table(name, between, start.line, head[:0], above, hints)
        self._skipped: list[tuple[int, str]] = []
        self._start, self._wanted = start, wanted
        self._known = {tuple(row) for row in above}
        """Files joined end to end repeat these lines."""
        self._totals: list[int] = []

    def take(self, grid: Grid) -> Table:
        """The first grid begins at the header. The table is left with this grid's data."""
        table = self.table
        if not table.headings:
            grid = self._take_headings(grid)
        table.grid = grid[~self._not_data(grid)] if len(grid) else grid
        return table

    def check_widths(self) -> None:
        """Spreadsheets pad all rows alike. Anything else means that columns have shifted."""
        table, width = self.table, len(self.table.headings)
        widths = table.grid.widths
        spilled = (each(as_written, table.grid.cells[:, width:]) != "").any(axis=1)
        odd = (widths > width) & (widths != np.bincount(widths, minlength=1).argmax())
        if (wrong := spilled | odd | ((widths != width) & (table.between in SPACINGS))).any():
            raise table.misshapen(int(wrong.argmax()))

    def note_totals(self) -> None:
        if self._totals:
            more = f", and {len(self._totals) - 1:,} more" * (len(self._totals) > 1)
            self.table.notes.append(
                f"Skipped {self.table.place(self._totals[0])} as a total{more}."
            )

    def remarks_in_words(self) -> list[str]:
        if not self._skipped:
            return []
        line, text = min(self._skipped)
        more = f", and {len(self._skipped) - 1:,} more" * (len(self._skipped) > 1)
        return [f"Skipped {self.table.place(line)} as a remark ({text!r}){more}."]

    def _take_headings(self, grid: Grid) -> Grid:
        table, width = self.table, int(grid.widths[0])
        if not self._start.header:
            table.headings = [str(number) for number in range(1, width + 1)]
            table.names = list(table.headings)
            return grid
        table.names = list(map(as_written, grid.cells[0, :width]))
        if table.between == "spaces" and table.names[0] == "#" and width > np.median(grid.widths):
            del table.names[0]  # as NumPy's savetxt writes a header
        table.headings = list(table.names)
        self._known.add(tuple(grid.row(0)))
        # Origin has a row of comments too, above or below that of units.
        filled = (index for index in range(1, min(len(grid), 9)) if grid.row(index))
        wordy = takewhile(lambda index: not _has_figures(grid.row(index)), filled)
        below = next((index for index in wordy if self._holds_units(grid.row(index))), None)
        if below is None:
            return grid[1:]
        units = grid.row(below)
        self._known.add(tuple(units))
        pairs = list(zip_longest(table.names, units, fillvalue=""))
        table.names = [name for name, _ in pairs]
        table.headings = [self._with_unit(name, unit) for name, unit in pairs]
        return grid[~np.isin(np.arange(len(grid)), [0, below])]

    def _holds_units(self, row: list[str]) -> bool:
        said = [cell for cell in row if not _NO_UNIT.fullmatch(cell)]
        known = (
            find_unit(c, quantity.units) for c in said for quantity in self._wanted.roles.values()
        )
        return ("1" not in row and ("-" in row or not said)) or any(known)

    def _with_unit(self, heading: str, unit: str) -> str:
        if _NO_UNIT.fullmatch(unit):
            return heading
        both = f"{heading} {unit}".strip()
        for quantity in self._wanted.roles.values():
            if not quantity.is_named_by(heading):
                continue
            name, own = quantity.split(heading)
            below = find_unit(unit, quantity.units)
            if (own and own == below) or not (quantity.units or quantity.is_named_by(both)):
                return heading
            if own and below and (not name or quantity.is_named_by(name)):
                raise self.table.refusal(f"{heading!r} says {own}, but the row below says {unit!r}")
        return both

    def _not_data(self, grid: Grid) -> Mask:
        first = each(as_written, grid.cells[:, 0])
        few = _with_few_figures(grid)
        labels = {row[0] for row in self._known if row[0]}
        suspect = few | each(lambda cell: cell in labels or cell.startswith("#"), first, bool)
        rows = {index: grid.row(index) for index in np.flatnonzero(suspect).tolist()}
        skipped = np.zeros(len(grid), bool)
        skipped[[i for i, row in rows.items() if not row or tuple(row) in self._known]] = True
        totals = np.flatnonzero(~skipped)[find_totals(grid.cells[~skipped])]
        skipped[totals] = True
        self._totals += grid.lines[totals].tolist()
        self._skip_repeated_titles(grid, rows, skipped)
        self._skip_words(grid, {i: row for i, row in rows.items() if not skipped[i]}, few, skipped)
        return skipped

    def _skip_words(self, grid: Grid, rows: dict[int, list[str]], few: Mask, skipped: Mask) -> None:
        numbers = dict(zip(rows, are_numbers(grid.cells[list(rows)]).sum(axis=1), strict=True))
        anywhere, of_curve = self._wanted.words_anywhere, bool(self._wanted.fewest_rows)
        first, last = int((~skipped & ~few).argmax()), len(grid) - 1
        for index, row in reversed(rows.items()):
            while last >= 0 and skipped[last]:
                last -= 1
            labelled = few[index] and not starts_as_number(row[0])
            wordy, several = labelled and not numbers[index], len(set(row) - {""}) > 1
            if row[0].startswith("#") and not (numbers[index] and _is_cell(row[0], anywhere)):
                self._skip_remark(grid, index, skipped)
            elif of_curve and sum(map(bool, row)) == 1 and not numbers[index]:
                self._skip_remark(grid, index, skipped)  # such as "1000 h"
            elif of_curve and wordy and several and first < index:
                self._skip_summary(grid, index, skipped)
            elif (wordy and anywhere) or (wordy and index == last and sum(map(bool, row)) == 1):
                self._skip_remark(grid, index, skipped)
            elif of_curve and labelled and index == last and row[0] not in ("", grid.row(first)[0]):
                self._skip_remark(grid, index, skipped)  # such as "Voc, 0.61"

    def _skip_summary(self, grid: Grid, index: int, skipped: Mask) -> None:
        """Amid a curve's rows, a line of several words heads another table."""
        if np.sum(~skipped[index + 1 :]) >= self._wanted.fewest_rows:
            raise self.table.refusal_at(grid.lines[index], "starts a table with other columns")
        for row in (np.flatnonzero(~skipped[index:]) + index).tolist():
            skipped[row] = True
            self._skipped.append((int(grid.lines[row]), " ".join(grid.row(row))[:40]))

    def _skip_repeated_titles(self, grid: Grid, rows: dict[int, list[str]], skipped: Mask) -> None:
        """Above a header that comes again, titles and settings come again with other values."""
        header = _trimmed(self.table.names)
        own = grid.row(int(skipped.argmin()))[:1] if len(grid) else []
        labels = {row[0] for row in self.table.above if not starts_as_number(row[0])} - {"", *own}
        for index in (index for index, row in rows.items() if row == header):
            self.table.breaks.append(int(grid.lines[index]))
            while (index := index - 1) in rows and (row := rows[index]) != header:
                if skipped[index] or row[0] in labels:
                    skipped[index] = True
                elif any(map(starts_as_number, row)) and sum(map(bool, row)) > 1:
                    break
                else:
                    self._skip_remark(grid, index, skipped)

    def _skip_remark(self, grid: Grid, index: int, skipped: Mask) -> None:
        table, row, line = self.table, grid.row(index), int(grid.lines[index])
        said, own = list(map(words, row)), list(map(words, _trimmed(table.names)))
        named = set().union(*(self._wanted.roles_named(cell, table.hints) for cell in row[:100]))
        is_header = len(set(said) & set(own) - {""}) > 1 or (len(named) > 1 and row[0][:1] != "#")
        if is_header and said != own:
            raise table.refusal_at(line, "starts a table with other columns")
        skipped[index] = True
        self._skipped.append((line, " ".join(row).strip()[:40]))
        table.remarks.append(row)
        table.breaks.append(line)


def _with_few_figures(grid: Grid) -> Mask:
    """Nearly every row shows within a few columns that it has two."""
    count = np.zeros(len(grid), int)
    for column in grid.cells.T:
        if not (rest := np.flatnonzero(count < 2)).size:
            break
        count[rest] += each(starts_as_number, column[rest], bool)
    return count < 2


def _has_figures(row: list[str]) -> bool:
    """In a row of units, 1 is no unit and 1000 h is one."""
    figures = [cell for cell in row if starts_as_number(cell) and cell != "1"]
    return (
        len(figures) > 1
        or any(not find_unit(cell, TIME_UNITS) for cell in figures)
        or set(row) <= {"", "1"}
    )


def _is_cell(text: str, words_anywhere: bool) -> bool:
    """Such as #N/A, or a unit that is called #3."""
    return not words_anywhere or bool(re.fullmatch(r"#\d+|#[A-Z/0]+[!?]?", text))


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]
