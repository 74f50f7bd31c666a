"""Where a table starts among titles, settings and summaries, and which separator it has."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from rig.errors import Refused
from rig.files.tables.grid import SEPARATORS, SPACINGS, Grid, as_written, each, split_lines
from rig.files.tables.headings import Quantity, words, words_before_unit
from rig.files.tables.hints import TableHints
from rig.files.tables.numerals import are_numbers, starts_as_number

HEADER_WITHIN_LINES = 1000
_USUAL_LINES = 100
_LOOK_AT_CHARACTERS, _LOOK_AT_CELLS = 5000, 100


@dataclass(frozen=True)
class Wanted:
    """What a reader looks for."""

    roles: Mapping[str, Quantity]
    fewest_rows: int = 0
    """A shorter table above a longer one is a summary."""
    beside_units: Sequence[str] = ()
    """Roles that may be followed by a column for each unit, whose heading may be a number."""
    words_anywhere: bool = False
    """Whether a line of words amid the rows is a remark, or else a fault."""
    of_words: bool = False
    """Its rows need hold no number, so only its header can show where it starts."""

    @property
    def kind(self) -> str:
        if self.of_words:
            return f"rows under two of the headings {', '.join(self.roles)}"
        return "table of numbers"

    def roles_named(self, cell: str, hints: TableHints) -> set[str]:
        chosen = {
            role
            for role, name in hints.chosen().items()
            if words(name) and words(name) in (words(cell), words_before_unit(cell))
        }
        own = {role for role, quantity in self.roles.items() if quantity.is_named_by(cell)}
        return own | (chosen if not starts_as_number(cell) else set())


class Start(NamedTuple):
    line: int = 1
    """Of the header or, without one, of the first row."""
    header: Sequence[str] = ()
    named: int = 0
    """How many roles the header names."""
    numbers: int = 0
    """In the first row."""
    rows: int = 0

    def is_named(self) -> bool:
        return self.named > 1

    def is_found(self) -> bool:
        return self.numbers > 1 or (self.is_named() and self.rows > 0)


def find_in_text(
    lines: Sequence[str], wanted: Wanted, hints: TableHints
) -> tuple[str, Start, Grid]:
    """The likeliest separator, the start, and the first lines split at that separator."""
    found = _find_within(lines[:_USUAL_LINES], wanted, hints)
    plain = found[1].is_named() and found[1].rows > _USUAL_LINES / 2
    return found if plain or len(lines) <= _USUAL_LINES else _find_within(lines, wanted, hints)


def _find_within(
    lines: Sequence[str], wanted: Wanted, hints: TableHints
) -> tuple[str, Start, Grid]:
    def tried(separators: Mapping[str, str]) -> Iterator[tuple[str, Start, Grid]]:
        for separator in separators:
            with suppress(Refused):  # quotes that pair up only with another separator
                head = split_head(lines, separator)
                yield separator, find_start(head, wanted, hints), head

    def is_table(start: Start) -> bool:
        return start.is_found() and start.rows >= wanted.fewest_rows

    found = list(tried(SEPARATORS))
    # Spaces come last: split at them, a title in plain words can look like a header.
    if not any(is_table(start) for _, start, _ in found):
        found += tried(SPACINGS)
    nothing = "commas", Start(), split_head([""], "commas")
    return max(
        found or [nothing], key=lambda f: (is_table(f[1]), f[1].named, f[1].numbers, f[1].rows)
    )


def split_head(lines: Sequence[str], separator: str) -> Grid:
    """A lone quotation mark in a title does no harm."""
    head = [
        line if len(line) < _LOOK_AT_CHARACTERS else line[:_LOOK_AT_CHARACTERS].replace('"', "")
        for line in lines[:HEADER_WITHIN_LINES]
    ]
    paired = [line.replace('"', "") if line.count('"') % 2 else line for line in head]
    with suppress(Refused):  # a heading in quotes may hold a line break
        return split_lines(head, separator, "")
    return split_lines(paired, separator, "")


def find_start(head: Grid, wanted: Wanted, hints: TableHints) -> Start:
    """The header that names most roles, or else the first rows of numbers."""
    if wanted.of_words:
        return _start_of_words(head, wanted, hints)
    starts = _starts(head, wanted, hints)

    def likelihood(start: Start) -> tuple[int, ...]:
        rows = start.rows if wanted.fewest_rows else 0
        return rows >= wanted.fewest_rows, start.is_named() * start.named, start.is_found(), rows

    best = max(starts, key=likelihood, default=Start())
    # Two tables one below the other must not pass for titles and a table.
    for start in starts:
        long = start.rows >= wanted.fewest_rows
        summary = 3 * start.rows < best.rows and len(start.header) != len(best.header)
        if start == best or (long and start.is_named() and not (wanted.fewest_rows and summary)):
            return start
        if start.is_found() and start.header == best.header and (long or start.rows > 3):
            return start
    return best


def _start_of_words(head: Grid, wanted: Wanted, hints: TableHints) -> Start:
    """The first row that names most roles."""
    rows = [(int(head.lines[i]), head.row(i)) for i in range(min(len(head), HEADER_WITHIN_LINES))]
    rows = [(line, row[:_LOOK_AT_CELLS]) for line, row in rows if row]
    starts = []
    for index, (line, row) in enumerate(rows):
        named = set().union(*(wanted.roles_named(cell, hints) for cell in row))
        starts.append(Start(line, row, len(named), rows=len(rows) - index - 1))
    return max(filter(Start.is_named, starts), key=lambda start: start.named, default=Start())


def _starts(head: Grid, wanted: Wanted, hints: TableHints) -> list[Start]:
    """One for each run of rows of numbers, and one for a header with none below it."""
    cells = head.cells[:HEADER_WITHIN_LINES, :_LOOK_AT_CELLS]
    texts = each(as_written, cells)
    numbers = are_numbers(cells).sum(axis=1).tolist()
    figures = each(starts_as_number, cells, bool).sum(axis=1)
    roles = cache(lambda cell: wanted.roles_named(cell, hints))
    starts: list[Start] = []
    gap: list[Start] = []
    width, label, last_line = 0, "", 0
    for index in np.flatnonzero((texts != "").any(axis=1)).tolist():
        row, line = head.row(index), int(head.lines[index])
        named = 0 if numbers[index] > 1 else len(set().union(*map(roles, texts[index])))
        if wanted.beside_units and len(row) > 2:
            before_units = (roles(row[0]) | roles(row[1])) & set(wanted.beside_units)
            named = max(named, 2 * bool(before_units))
        if named > 1 or figures[index] < 2 or (numbers[index] < 2 and _is_wordy(row, gap, starts)):
            gap.append(Start(line, row, named))
            continue
        start = _header_in(gap, numbers[index]) or Start(line)
        parted = gap or (
            wanted.fewest_rows and line > last_line + 1 and starts and starts[-1].rows < 4
        )
        if (
            starts
            and starts[-1].is_found()
            and not start.header
            and (not parted or width == len(row))
        ):
            # Rows that each have a name of their own are a summary, however many.
            more = starts_as_number(row[0]) or row[0] in ("", label) or not wanted.fewest_rows
            starts[-1] = starts[-1]._replace(rows=starts[-1].rows + more)
        else:
            starts.append(start._replace(numbers=numbers[index], rows=1))
        gap, width, label, last_line = [], len(row), row[0], line
    return starts + [start for start in gap if start.is_named()][:1]


def _is_wordy(row: list[str], gap: list[Start], starts: list[Start]) -> bool:
    """Dates, and numbers with units, make a row of a table only below a header that is known."""
    above = gap or starts[-1:]
    return not any(start.is_named() and len(start.header) >= len(row) for start in above)


def _header_in(gap: list[Start], numbers: int) -> Start | None:
    """A row of units may name as many roles as the header above it."""
    if named := [start for start in gap[-3:] + gap[:-3] if start.is_named()]:
        return max(named, key=lambda start: (start.named, sum(map(bool, start.header))))
    above = [start for start in gap[-2:] if _is_header(start.header, numbers)]
    if not above or above[-1] != gap[-1]:
        return None
    return above[0] if _only_units(above[-1].header) else above[-1]


def _is_header(row: Sequence[str], numbers: int) -> bool:
    return len(row) >= numbers and not any(map(starts_as_number, row))


def _only_units(row: Sequence[str]) -> bool:
    return "-" in row or all(cell[:1] in ("", "(", "[") for cell in row)
