"""Finding the table in a text file or a workbook: its sheet, separator, header and rows."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from rig.errors import Refused, setting
from rig.files.about import ABOUT, about_beside, parse_about
from rig.files.grid import (
    SEPARATORS,
    SPACINGS,
    Cell,
    Row,
    as_written,
    check_line_lengths,
    split_text,
)
from rig.files.headings import Quantity, find_unit
from rig.files.numerals import is_number
from rig.files.table import Table
from rig.files.text import as_text, read_bytes

SIZE_LIMIT_MB = 50
ROW_LIMIT = 1_000_000
HEADER_WITHIN_LINES = 200
_LABEL = re.compile(r"Label(\d+):\s(.+)")
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class _Start(NamedTuple):
    """The header or, failing that, the first row of numbers. The greater is the likelier."""

    quantities_named: int
    numbers_below: int
    line: int


def read_table(path: Path | str, wanted: Collection[Quantity], sheet: str | None = None) -> Table:
    """The header is the row that names most of `wanted`. The path - is standard input."""
    source = None if str(path) == "-" else Path(path)
    name = str(source or "standard input")
    data = read_bytes(source, SIZE_LIMIT_MB * 1_000_000)
    if data.startswith(WORKBOOK_STARTS):
        return _from_workbook(data, name, wanted, sheet)
    if sheet is not None:
        raise Refused(f"{name}: is not a workbook, so {setting('sheet')} does not apply")
    table = table_in_text(as_text(data, name), name, wanted)
    return replace(table, about=about_beside(source)) if source else table


def table_in_text(text: str, name: str, wanted: Collection[Quantity]) -> Table:
    if not text.strip():
        raise Refused(f"{name}: is empty")
    check_line_lengths(text, name)
    head = text.split("\n", HEADER_WITHIN_LINES)[:HEADER_WITHIN_LINES]
    starts = {between: _start(_each_line(head, between), wanted) for between in SEPARATORS}
    # Spaces come last: split at them, a title in plain words can look like a header.
    if not any(start.numbers_below for start in starts.values()):
        starts |= {between: _start(_each_line(head, between), wanted) for between in SPACINGS}
    between = max(starts, key=lambda between: starts[between][:2])
    line = starts[between].line
    rows = split_text(text.split("\n", line - 1)[-1], between, name, line)
    return _labelled(_table(name, between, rows, wanted), head[: line - 1])


def _labelled(table: Table, above: list[str]) -> Table:
    """A LOANA tester names its columns in the block above them, one to a line."""
    labels = {
        found[1]: " ".join(found[2].split()) for line in above if (found := _LABEL.match(line))
    }
    return replace(table, headings=[labels.get(heading, heading) for heading in table.headings])


def _each_line(lines: list[str], between: str) -> Iterator[Row]:
    """One at a time, so that a quotation mark in a title does no harm."""
    for line, content in enumerate(lines, 1):
        with suppress(Refused):
            yield from split_text(content, between, "", line)


def _from_workbook(data: bytes, name: str, wanted: Collection[Quantity], only: str | None) -> Table:
    from rig.files.workbook import read_sheets

    sheets = read_sheets(data, name, only)
    starts = {sheet: _start(rows[:HEADER_WITHIN_LINES], wanted) for sheet, rows in sheets.items()}
    filled = [sheet for sheet in sheets if starts[sheet].numbers_below]
    likely = [sheet for sheet in filled if starts[sheet].quantities_named] or filled
    if not likely:
        raise Refused(f"{name}: holds no table of numbers")
    if len(likely) > 1:
        listed = ", ".join(map(repr, likely))
        raise Refused(
            f"{name}: has a table on each of the sheets {listed}. Choose with {setting('sheet')}"
        )
    sheet = likely[0]
    rows = (row for row in sheets[sheet] if row[0] >= starts[sheet].line)
    table = _table(f"{name}, sheet {sheet!r}", None, rows, wanted)
    table.notes.insert(0, f"The table is on sheet {sheet!r}.")
    return replace(table, about=parse_about(sheets.get(ABOUT, []), f"{name}, sheet {ABOUT!r}"))


def _start(head: Iterable[Row], wanted: Collection[Quantity]) -> _Start:
    rows = [(line, cells[:100]) for line, cells in head]
    numbers = [sum(map(is_number, cells)) for _, cells in rows]
    named = [
        0 if count > 1 else sum(any(map(quantity.is_named_by, cells)) for quantity in wanted)
        for (_, cells), count in zip(rows, numbers, strict=True)
    ]
    if max(named, default=0) > 1:
        index = named.index(max(named))
        # Two tables one below the other must not pass for titles and a table.
        for earlier in range(index - 1):
            if named[earlier] > 1 and numbers[earlier + 1] > 1:
                index = earlier
                break
        below = max(numbers[index + 1 : index + 6], default=0)
        return _Start(named[index], below if below > 1 else 0, rows[index][0])
    for index, count in enumerate(numbers):
        if count > 1:
            headed = index and not numbers[index - 1] and len(rows[index - 1][1]) >= count
            return _Start(0, count, rows[index - 1 if headed else index][0])
    return _Start(0, 0, 1)


def _table(
    name: str, between: str | None, source: Iterator[Row], wanted: Collection[Quantity]
) -> Table:
    rows = list(islice(source, ROW_LIMIT + 2))
    if len(rows) > ROW_LIMIT + 1:
        raise Refused(f"{name}: has more than the limit of {ROW_LIMIT:,} rows")
    if not rows:
        raise Refused(f"{name}: holds no table of numbers")
    header_line = rows[0][0]
    headings = _take_headings(rows, wanted)
    remarks = _take_remarks(rows)
    if not rows:
        raise Refused(f"{name}: holds no table of numbers")
    table = Table(name, between, header_line, headings, [r[0] for r in rows], [r[1] for r in rows])
    table.check_widths()
    parted = f", with {between} between the values" if between else ""
    table.notes.append(f"Read {len(rows):,} rows from line {rows[0][0]} on{parted}.")
    if remarks:
        line, cells = remarks[0]
        more = f", and {len(remarks) - 1} more" if len(remarks) > 1 else ""
        text = " ".join(map(as_written, cells)).strip()[:40]
        table.warnings.append(f"Skipped line {line} as a remark ({text!r}){more}.")
    return table


def _take_headings(rows: list[Row], wanted: Collection[Quantity]) -> list[str]:
    """Removes the header, and a row of units under it."""
    if sum(map(is_number, rows[0][1])) > 1:
        return [str(number) for number in range(1, len(rows[0][1]) + 1)]
    headings = [" ".join(as_written(cell).split()) for cell in rows.pop(0)[1]]
    if rows and _holds_units(rows[0][1], wanted):
        pairs = zip_longest(headings, rows.pop(0)[1], fillvalue="")
        return [f"{heading} {unit}".strip() for heading, unit in pairs]
    return headings


def _holds_units(cells: list[Cell], wanted: Collection[Quantity]) -> bool:
    if set(cells) <= {"", "-"}:
        return True
    return not any(map(is_number, cells)) and any(
        find_unit(as_written(cell), quantity.units) for cell in cells for quantity in wanted
    )


def _take_remarks(rows: list[Row]) -> list[Row]:
    """Removes the lines that start with #, and lone words below the table."""
    remarks = [
        (line, cells)
        for line, cells in rows
        if str(cells[0]).startswith("#") and not any(map(is_number, cells[1:]))
    ]
    if skipped := {line for line, _ in remarks}:
        rows[:] = [row for row in rows if row[0] not in skipped]
    while rows and _is_lone_text(rows[-1][1]):
        remarks.append(rows.pop())
    return sorted(remarks, key=lambda row: row[0])


def _is_lone_text(cells: list[Cell]) -> bool:
    filled = [as_written(cell) for cell in cells if cell != ""]
    return len(filled) == 1 and filled[0][0].isalpha()
