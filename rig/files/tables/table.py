"""A user's table under its headings, read so that every fault can be given its place."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from analysis.life.data import Floats, Mask
from rig.errors import Refused, setting
from rig.files.export.about import About
from rig.files.tables.grid import SPACINGS, Cells, Grid, as_written, each
from rig.files.tables.headings import Quantity, find_unit, words, words_before_unit
from rig.files.tables.hints import TableHints
from rig.files.tables.no_data import declared_codes
from rig.files.tables.numerals import ACCOUNTANTS_NEGATIVE, MARKS, are_numbers, to_floats

_WITH_UNIT = re.compile(r"\s*(\W?[\d.,\s]{1,30}(?:[eE][+-]?\d+)?)(?<=[\d\s])([^\W\d]|[%°℃])(.*)")


@dataclass
class Table:
    """Rows and columns count from 0. Without a header, the headings are 1, 2, 3 and so on."""

    name: str
    separator: str | None
    """In words, such as commas. None in a workbook."""
    header_line: int
    grid: Grid
    above: list[list[str]]
    """Titles and settings."""
    hints: TableHints
    headings: list[str] = field(default_factory=list)
    """With the units that the file gives elsewhere."""
    names: list[str] = field(default_factory=list)
    """The header's own cells."""
    remarks: dict[int, list[str]] = field(default_factory=dict)
    """The rows of words among and below the data, by their line."""
    restarts: list[int] = field(default_factory=list)
    """The lines at which the header comes again."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    about: About = field(default_factory=About)
    reserved: set[int] = field(default_factory=set)
    """Columns that are not taken for a role by their names."""
    _quantities: dict[int, Quantity] = field(default_factory=dict)
    _mark: tuple[str, str] | None = None

    def __len__(self) -> int:
        return len(self.grid)

    def breaks(self) -> list[int]:
        """The lines at which a remark, or the header again, parts the rows."""
        return sorted([*self.remarks, *self.restarts])

    def find(
        self,
        wanted: Mapping[str, Quantity],
        usual: Mapping[str, int] | None = None,
        passing_over: Collection[int] = (),
    ) -> dict[str, int]:
        """The column of each role that is there: the user's, else `usual`, else by its name."""
        picked = dict(self._pick(choice, wanted) for choice in self.hints.column)
        picked = {r: c for r, c in (usual or {}).items() if c not in picked.values()} | picked
        found = {role: column for role, column in picked.items() if column is not None}
        for role, quantity in wanted.items():
            taken = {*found.values(), *self.reserved, *passing_over}
            free = [c for c in range(len(self.headings)) if c not in taken]
            free = [] if role in picked else free
            fits = [c for c in free if quantity.is_named_by(self.headings[c])]
            fits = fits or [c for c in free if quantity.may_be(self.headings[c])]
            if len(fits) > 1:
                first, second = (self.headings[column] for column in fits[:2])
                raise self.refusal(
                    f"both {first!r} and {second!r} could be the {role} column. "
                    f"Choose with {setting('column')} {role}=HEADING, or by its number"
                )
            if fits:
                found[role] = fits[0]
        self._quantities |= {column: wanted[role] for role, column in found.items()}
        return found

    def _pick(self, choice: str, wanted: Mapping[str, Quantity]) -> tuple[str, int | None]:
        role, equals, heading = (part.strip() for part in choice.partition("="))
        if not equals or role not in wanted:
            raise Refused(
                f"{setting('column')} takes ROLE=HEADING, with a role among {', '.join(wanted)}"
            )
        if len(fits := self.columns_chosen(heading)) == 1:
            return role, fits[0]
        return role, self.column_named(heading, setting("column")) if heading else None

    def columns_chosen(self, name: str) -> list[int]:
        """For a role, a name may lack the heading's unit, which is read all the same."""
        bare = (c for c, text in enumerate(self.headings) if words_before_unit(text) == words(name))
        return self.columns_named(name) or (list(bare) if words(name) else [])

    def columns_named(self, name: str) -> list[int]:
        """By a heading, or else by a number."""
        said = words(name)
        fits = [c for c, text in enumerate(self.headings) if name and words(text) == said]
        fits = fits or [c for c, text in enumerate(self.names) if name and words(text) == said]
        return fits or [c for c in range(len(self.headings)) if str(c + 1) == name]

    def column_named(self, name: str, source: str) -> int:
        if len(fits := self.columns_named(name)) != 1:
            raise self.refusal(f"{name!r}, from {source}, is not one column of {self.listed()}")
        return fits[0]

    def note_columns(self, columns: Mapping[str, int]) -> None:
        used = ", ".join(f"{role} is {self.title(column)}" for role, column in columns.items())
        self.notes.append(f"Columns: {used}.")

    def note_ignored(self, used: Collection[int]) -> list[int]:
        """Every other column that has a heading or a value."""
        ignored = self.others(used)
        if ignored:
            self.notes.append(f"Ignored: {', '.join(map(self.title, ignored))}.")
        return ignored

    def others(self, used: Collection[int]) -> list[int]:
        rest = sorted(set(range(len(self.headings))) - set(used))
        return [c for c in rest if self.headings[c] or any(self.loose_texts(c))]

    def title(self, column: int) -> str:
        return repr(self.headings[column][:60]) if self.headings[column] else f"column {column + 1}"

    def listed(self) -> str:
        return ", ".join(repr(heading[:40]) for heading in self.headings[:20] if heading)

    def cells(self, column: int) -> Cells:
        if (short := self.grid.widths <= column).any():
            raise self.wrong_width(int(short.argmax()))
        return self.grid.cells[:, column]

    def texts(self, column: int) -> Cells:
        return each(as_written, self.cells(column))

    def loose_texts(self, column: int) -> Cells:
        """Of a column that is not needed, so a row may end before it."""
        return each(as_written, self._loose_cells(column))

    def _loose_cells(self, column: int) -> Cells:
        if column >= self.grid.cells.shape[1]:
            return np.full(len(self), "", object)
        return self.grid.cells[:, column]

    def numbers(
        self,
        columns: Sequence[int],
        may_end_early: bool = False,
        advice: Callable[[int, str], str] = lambda column, text: "",
    ) -> list[Floats]:
        """NaN where a cell is blank. Ask for all columns at once: they share a decimal mark.

        `advice` gives what to add to the refusal of a cell that is no number.
        """
        cells = {
            c: self._without_units(c, self._loose_cells(c) if may_end_early else self.cells(c))
            for c in columns
        }
        self._mark = self._mark or self._decimal_mark(cells)
        mark, why = self._mark or ("point", "")
        if mark == "comma":
            self._note_once("Numbers have a decimal comma.")
        parted = " " if self.separator == "spaces" else "; "
        legend = [
            parted.join(filter(None, row))
            for row in [*self.above, *islice(self.remarks.values(), 100)]
        ]
        found = []
        for column in columns:
            values, bad = to_floats(cells[column], mark)
            if bad.any() and all(re.search(r"\d[eE][+-]?\d", str(c)) for c in cells[column][bad]):
                # A spreadsheet may leave exponents as text, and they have no thousands.
                values[bad], bad[bad] = to_floats(cells[column][bad], MARKS[mark == "point"])
            if bad.any():
                other = are_numbers(cells[column][bad][:1])[0] and np.isnan(values[bad][0])
                cause = "is not a number" + f" with a decimal {mark}{why}" * int(other)
                self.forbid(bad, column, cause + advice(column, str(cells[column][bad][0])))
            for code, text in declared_codes(legend, self.names, column).items():
                if (missing := values == code).any():
                    values[missing] = np.nan
                    self._note_once(
                        f"In {self.title(column)}, {text} is no data, as the file says."
                    )
            found.append(values)
        return found

    def _note_once(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _without_units(self, column: int, cells: Cells) -> Cells:
        """A unit beside a number must be the heading's, or else beside every number."""
        heading = self.headings[column]
        texts = [cell for cell in pd.unique(cells) if isinstance(cell, str)]
        odd = [text for text in texts if not text[-1:].isdigit() or "m2" in text]
        if any(ACCOUNTANTS_NEGATIVE.match(text.strip()) for text in odd):
            self._note_once(f"In {self.title(column)}, (1) or 1- is a negative number.")
        split = {text: found for text in odd if (found := _WITH_UNIT.fullmatch(text))}
        said = {as_written(found[2] + found[3]) for found in split.values()}
        if len(said) != 1:
            return cells
        unit, quantity = said.pop(), self._quantities.get(column, Quantity(""))
        known, own = find_unit(unit, quantity.units), quantity.split(heading)[1]
        in_heading = own == known if quantity.units else unit in re.findall(r"\w+|%", heading)
        if quantity.units and not known:
            return cells
        if not in_heading:
            if own or are_numbers(cells).any():
                return cells
            self.headings[column] = f"{heading} ({unit})"
        return each(lambda cell: split[cell][1] if cell in split else cell, cells)

    def _decimal_mark(self, columns: Mapping[int, Cells]) -> tuple[str, str] | None:
        """One number that can be read in only one way settles it for all, and is cited."""
        if self.hints.decimal not in (None, *MARKS):
            raise Refused(f"{setting('decimal')} takes point or comma, not {self.hints.decimal!r}")
        if self.hints.decimal:
            return self.hints.decimal, ""
        doubt = None
        for column, cells in columns.items():
            texts = [cell.strip() for cell in pd.unique(cells) if isinstance(cell, str)]
            marked = np.array([text for text in texts if "." in text or "," in text], object)
            point, comma = (np.isfinite(to_floats(marked, mark)[0]) for mark in MARKS)
            if (plain := point != comma).any():
                text = marked[plain.argmax()]
                place = self.place(self.grid.lines[_first(cells, text)])
                return MARKS[int(comma[plain.argmax()])], f", unlike {text!r} on {place}"
            # Among values such as 980, 1.250 is not how a program writes one and a quarter.
            some_whole = any(map(str.isdigit, texts))
            for text in marked[point] if doubt is None else ():
                if self.separator != "commas" or "," in text or (some_whole and text.endswith("0")):
                    doubt = _first(cells, text), column
                    break
        if doubt:
            cause = (
                "could hold decimals or thousands. "
                f"Give {setting('decimal')} point or {setting('decimal')} comma"
            )
            raise self.fault(*doubt, cause)
        return None

    def wrong_width(self, row: int) -> Refused:
        blank = "is written * or NA" if self.separator in SPACINGS else "keeps its separator"
        why = f". An empty value {blank}, and a number holds no {self.separator}"
        cause = f"has {self.grid.widths[row]} values under {len(self.headings)} columns"
        return self.refusal(cause + why * bool(self.separator), row)

    def forbid(self, rows: Mask, column: int, cause: str) -> None:
        if rows.any():
            raise self.fault(int(rows.argmax()), column, cause)

    def fault(self, row: int, column: int, cause: str) -> Refused:
        text = as_written(self.grid.cells[row, column])
        return self.refusal(f"{repr(text[:40]) if text else 'an empty cell'} {cause}", row, column)

    def refusal(self, cause: str, row: int | None = None, column: int | None = None) -> Refused:
        """Without a row, the place is the header."""
        line = self.header_line if row is None else self.grid.lines[row]
        return self.refusal_at(line, cause, column)

    def refusal_at(self, line: int, cause: str, column: int | None = None) -> Refused:
        place = self.place(line)
        if column is not None:
            place += f", column {self.headings[column][:40] or column + 1!r}"
        return Refused(f"{self.name}, {place}: {cause}")

    def place(self, line: int) -> str:
        return f"{'line' if self.separator else 'row'} {line}"


def _first(cells: Cells, text: str) -> int:
    return next(row for row, cell in enumerate(cells) if str(cell).strip() == text)
