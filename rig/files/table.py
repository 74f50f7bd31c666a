"""A user's table under its headings, read so that every fault can be given its place."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.life.data import Floats, Mask
from rig.errors import Refused, setting
from rig.files.about import About
from rig.files.grid import SPACINGS, Cell, as_written
from rig.files.headings import Quantity, words
from rig.files.numerals import MARKS, is_number, marks_of, to_float


def chosen_roles(chosen: Sequence[str]) -> set[str]:
    """Those whose column the user has chosen."""
    return {choice.partition("=")[0].strip() for choice in chosen}


@dataclass(frozen=True)
class Table:
    """Rows and columns count from 0. Without a header, the headings are 1, 2, 3 and so on."""

    name: str
    between: str | None  # the separator in words; None in a workbook
    header_line: int
    headings: list[str]
    lines: list[int]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    about: About = field(default_factory=About)

    def find(self, wanted: Mapping[str, Quantity], chosen: Sequence[str] = ()) -> dict[str, int]:
        """The column of each quantity that is there. `chosen` holds the user's ROLE=HEADING."""
        picked = dict(self._pick(choice, wanted) for choice in chosen)
        found = {role: column for role, column in picked.items() if column is not None}
        for role, quantity in wanted.items():
            free = [] if role in picked else range(len(self.headings))
            fits = [c for c in free if quantity.is_named_by(self.headings[c])]
            fits = [c for c in fits if c not in found.values()]
            if len(fits) > 1:
                first, second = (self.headings[column] for column in fits[:2])
                raise self.refusal(
                    f"both {first!r} and {second!r} could be the {role} column. "
                    f"Choose with {setting('column')} {role}=HEADING, or by its number"
                )
            if fits:
                found[role] = fits[0]
        return found

    def _pick(self, choice: str, wanted: Mapping[str, Quantity]) -> tuple[str, int | None]:
        role, equals, heading = (part.strip() for part in choice.partition("="))
        if not equals or role not in wanted:
            raise Refused(
                f"{setting('column')} takes ROLE=HEADING, with a role among {', '.join(wanted)}"
            )
        if not heading:
            return role, None
        fits = [c for c, text in enumerate(self.headings) if words(text) == words(heading)]
        fits = fits or [c for c in range(len(self.headings)) if str(c + 1) == heading]
        if len(fits) != 1:
            raise self.refusal(
                f"{heading!r}, from {setting('column')}, is not one column of {self.listed()}"
            )
        return role, fits[0]

    def note_columns(self, columns: Mapping[str, int]) -> None:
        used = ", ".join(f"{role} is {self.headings[column]!r}" for role, column in columns.items())
        self.notes.append(f"Columns: {used}.")

    def listed(self) -> str:
        return ", ".join(repr(heading[:40]) for heading in self.headings[:20] if heading)

    def cells(self, column: int) -> list[Cell]:
        try:
            return [row[column] for row in self.rows]
        except IndexError:
            short = next(index for index, row in enumerate(self.rows) if len(row) <= column)
            raise self._misshapen(short) from None

    def texts(self, column: int) -> list[str]:
        return list(map(as_written, self.cells(column)))

    def numbers(self, columns: Sequence[int], decimal: str | None = None) -> list[Floats]:
        """NaN where a cell is blank. Ask for all columns at once: they share a decimal mark."""
        mark, why = self.decimal_mark(columns, decimal)
        return [self._floats(self.cells(column), column, mark, why) for column in columns]

    def decimal_mark(self, columns: Sequence[int], decimal: str | None) -> tuple[str, str]:
        """The mark, and the reason for it in words."""
        if decimal not in (None, *MARKS):
            raise Refused(f"{setting('decimal')} takes point or comma, not {decimal!r}")
        cells = {column: self.cells(column) for column in columns}
        mark, why = (decimal, "") if decimal else self._decimal_mark(cells)
        if mark == "comma":
            self.notes.append("Numbers have a decimal comma.")
        return mark, why

    def _floats(self, cells: list[Cell], column: int, mark: str, why: str) -> Floats:
        values = {cell: to_float(cell, mark) for cell in dict.fromkeys(cells)}
        if None in values.values():
            row = next(row for row, cell in enumerate(cells) if values[cell] is None)
            how = f" with a decimal {mark}{why}" if is_number(cells[row]) else ""
            raise self.fault(row, column, f"is not a number{how}")
        return np.array([values[cell] for cell in cells], dtype=np.float64)

    def _decimal_mark(self, columns: Mapping[int, list[Cell]]) -> tuple[str, str]:
        """One number that can be read in only one way settles it for all, and is cited."""
        doubt = None
        for column, cells in columns.items():
            texts = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]
            # Among values such as 980, 1.250 is not how a program writes one and a quarter.
            some_whole = any(map(str.isdigit, texts))
            for text in (text for text in texts if "." in text or "," in text):
                marks = marks_of(text)
                if len(marks) == 1:
                    return marks[0], f", unlike {text!r} on line {self.lines[cells.index(text)]}"
                plain = self.between == "commas" and "." in text
                if marks and not doubt and (not plain or (some_whole and text.endswith("0"))):
                    doubt = cells.index(text), column
        if doubt:
            cause = (
                "could hold decimals or thousands. "
                f"Give {setting('decimal')} point or {setting('decimal')} comma"
            )
            raise self.fault(*doubt, cause)
        return "point", ""

    def check_widths(self) -> None:
        """Spreadsheets pad all rows alike. Anything else means that columns have shifted."""
        width = len(self.headings)
        usual = Counter(map(len, self.rows)).most_common(1)[0][0]
        for index, row in enumerate(self.rows):
            if len(row) == width:
                continue
            spilled = len(row) > width and (len(row) != usual or set(row[width:]) != {""})
            if spilled or self.between in SPACINGS:
                raise self._misshapen(index)

    def _misshapen(self, row: int) -> Refused:
        blank = "is written * or NA" if self.between in SPACINGS else "keeps its separator"
        return self.refusal(
            f"has {len(self.rows[row])} values under {len(self.headings)} columns. "
            f"An empty value {blank}, and a number holds no {self.between}",
            row,
        )

    def forbid(self, rows: Mask, column: int, cause: str) -> None:
        if rows.any():
            raise self.fault(int(rows.argmax()), column, cause)

    def fault(self, row: int, column: int, cause: str) -> Refused:
        text = as_written(self.rows[row][column])
        return self.refusal(f"{repr(text[:40]) if text else 'an empty cell'} {cause}", row, column)

    def refusal(self, cause: str, row: int | None = None, column: int | None = None) -> Refused:
        """Without a row, the place is the header."""
        line = self.header_line if row is None else self.lines[row]
        place = f"{'line' if self.between else 'row'} {line}"
        if column is not None:
            place += f", column {self.headings[column][:40] or column + 1!r}"
        return Refused(f"{self.name}, {place}: {cause}")
