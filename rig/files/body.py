"""A table's headings, and which of the rows below them are its data."""

import re
from itertools import zip_longest

import numpy as np

from analysis.life.data import Mask
from rig.files.grid import SPACINGS, Grid, as_written, each
from rig.files.header import Start, Wanted
from rig.files.headings import find_unit, words
from rig.files.hints import TableHints
from rig.files.numerals import are_numbers, starts_as_number
from rig.files.table import Table

_TOTAL = re.compile(r"\W*((grand |sub ?)?totals?|sum|summe|gesamt|mean|average)\W*", re.IGNORECASE)
_SUM = re.compile(r"(grand )?totals?:?", re.IGNORECASE)
_NO_UNIT = re.compile(r"[-\u2013\u2014:/ ()\[\]]*|n/?a|none", re.IGNORECASE)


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
        self.remarks: list[tuple[int, str]] = []
        self._start, self._wanted = start, wanted
        self._known = {tuple(row) for row in above}
        """Files joined end to end repeat these lines."""
        self._totals: list[int] = []

    def take(self, grid: Grid) -> Table:
        """The first grid begins at the header. The table is left with this grid's data."""
        table = self.table
        if not table.headings:
            grid = self._take_headings(grid)
        skipped = self._not_data(grid)
        table.grid = grid[~skipped] if skipped.any() else grid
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
        if not self.remarks:
            return []
        line, text = min(self.remarks)
        more = f", and {len(self.remarks) - 1:,} more" * (len(self.remarks) > 1)
        return [f"Skipped {self.table.place(line)} as a remark ({text!r}){more}."]

    def _take_headings(self, grid: Grid) -> Grid:
        table, width = self.table, int(grid.widths[0])
        if not self._start.header:
            table.headings = [str(number) for number in range(1, width + 1)]
            table.names = list(table.headings)
            return grid
        table.names = list(map(as_written, grid.cells[0, :width]))
        table.headings = list(table.names)
        self._known.add(tuple(grid.row(0)))
        below = next((index for index in range(1, min(len(grid), 9)) if grid.row(index)), None)
        if below is None or not self._holds_units(units := grid.row(below)):
            return grid[1:]
        self._known.add(tuple(units))
        pairs = list(zip_longest(table.names, units, fillvalue=""))
        table.names = [name for name, _ in pairs]
        table.headings = [self._with_unit(name, unit) for name, unit in pairs]
        return grid[below + 1 :]

    def _holds_units(self, row: list[str]) -> bool:
        said = [cell for cell in row if not _NO_UNIT.fullmatch(cell)]
        if are_numbers(np.array(said, object)).any():
            return False
        known = (
            find_unit(c, quantity.units) for c in said for quantity in self._wanted.roles.values()
        )
        return "-" in row or not said or any(known)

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
        self._skip_totals(grid, skipped)
        self._skip_repeated_titles(grid, rows, skipped)
        numbers = dict(zip(rows, are_numbers(grid.cells[suspect]).sum(axis=1), strict=True))
        last = len(grid) - 1
        for index, row in reversed(rows.items()):
            while last >= 0 and skipped[last]:
                last -= 1
            if skipped[index]:
                continue
            wordy = few[index] and not numbers[index] and not starts_as_number(row[0])
            anywhere = self._wanted.words_anywhere
            comment = row[0].startswith("#") and not (numbers[index] and _is_cell(row[0], anywhere))
            if comment or (wordy and (anywhere or (index == last and sum(map(bool, row)) == 1))):
                self._skip_remark(grid, index, skipped)
        return skipped

    def _skip_totals(self, grid: Grid, skipped: Mask) -> None:
        """The word starts the row or, in the last row, stands anywhere."""
        unlabelled = np.flatnonzero(~skipped)
        totals = [row for row in unlabelled[-1:] if any(map(_SUM.fullmatch, grid.row(row)))]
        for column in grid.cells.T[:5]:
            totals += list(unlabelled[each(_is_total, column[unlabelled], bool)])
            unlabelled = unlabelled[column[unlabelled] == ""]
        skipped[totals] = True
        self._totals += sorted(set(grid.lines[totals].tolist()))

    def _skip_repeated_titles(self, grid: Grid, rows: dict[int, list[str]], skipped: Mask) -> None:
        """Above a header that comes again, titles and settings come again with other values."""
        header = _trimmed(self.table.names)
        own = grid.row(int(skipped.argmin()))[:1] if len(grid) else []
        labels = {row[0] for row in self.table.above if not starts_as_number(row[0])} - {"", *own}
        for index in (index for index, row in rows.items() if row == header):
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
        self.remarks.append((line, " ".join(row).strip()[:40]))


def _with_few_figures(grid: Grid) -> Mask:
    """Nearly every row shows within a few columns that it has two."""
    count = np.zeros(len(grid), int)
    for column in grid.cells.T:
        if not (rest := np.flatnonzero(count < 2)).size:
            break
        count[rest] += each(starts_as_number, column[rest], bool)
    return count < 2


def _is_total(cell: object) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def _is_cell(text: str, words_anywhere: bool) -> bool:
    """Such as #N/A, or a unit that is called #3."""
    return not words_anywhere or bool(re.fullmatch(r"#\d+|#[A-Z/0]+[!?]?", text))


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]
