"""Finding the table in a text file or a workbook: its sheet, separator, header and rows."""

from pathlib import Path

from rig.errors import Refused, setting
from rig.files.decoding import as_text, read_bytes
from rig.files.export.about import ABOUT
from rig.files.tables.about_table import about_beside, parse_about
from rig.files.tables.body import Body
from rig.files.tables.grid import Grid, check_line_lengths, split_lines
from rig.files.tables.header import HEADER_WITHIN_LINES, Start, Wanted, find_in_text, find_start
from rig.files.tables.hints import TableHints
from rig.files.tables.table import Table

SIZE_LIMIT_MB = 50
ROW_LIMIT = 1_000_000
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path | str, wanted: Wanted, hints: TableHints) -> Table:
    """The path - is standard input."""
    source = None if str(path) == "-" else Path(path)
    name = str(source or "standard input")
    data = read_bytes(source, SIZE_LIMIT_MB * 1_000_000)
    if data.startswith(WORKBOOK_STARTS):
        return _from_workbook(data, name, wanted, hints)
    text = as_text(data, name).rstrip("\n")
    # Before the text is split, with room for the titles and a blank line after each row.
    if text.count("\n") > 2 * ROW_LIMIT + HEADER_WITHIN_LINES:
        raise _too_long(name)
    lines = text.split("\n")
    check_text(lines, name, hints)
    separator, start, head = find_in_text(lines, wanted, hints)
    check_start(start, name, wanted.kind)
    grid = split_lines(lines[start.line - 1 :], separator, name, start.line)
    table = _table(Body(name, separator, start, head, wanted, hints), grid)
    if source:
        table.about = about_beside(source)
    return table


def check_text(lines: list[str], name: str, hints: TableHints) -> None:
    if hints.sheet is not None:
        raise Refused(f"{name}: is not a workbook, so {setting('sheet')} does not apply")
    if not any(map(str.strip, lines)):
        raise Refused(f"{name}: is empty")
    check_line_lengths(lines, name)


def check_start(start: Start, name: str, kind: str = "table of numbers") -> None:
    if not (start.is_found() or start.header):
        raise Refused(f"{name}: holds no {kind} in its first {HEADER_WITHIN_LINES:,} lines")


def _from_workbook(data: bytes, name: str, wanted: Wanted, hints: TableHints) -> Table:
    from rig.files.tables.workbook import read_sheets

    sheets = read_sheets(data, name, hints.sheet)
    starts = {sheet: find_start(grid, wanted, hints) for sheet, grid in sheets.items()}
    filled = [sheet for sheet in sheets if starts[sheet].is_found()]
    likely = [sheet for sheet in filled if starts[sheet].is_named()] or filled
    if not likely:
        raise Refused(f"{name}: holds no {wanted.kind}")
    if len(likely) > 1:
        listed = ", ".join(map(repr, likely))
        raise Refused(
            f"{name}: has a table on each of the sheets {listed}. Choose with {setting('sheet')}"
        )
    sheet = likely[0]
    start, grid = starts[sheet], sheets[sheet]
    body = Body(f"{name}, sheet {sheet!r}", None, start, grid, wanted, hints)
    body.table.notes.append(f"The table is on sheet {sheet!r}.")
    table = _table(body, grid[start.line - 1 :])
    if ABOUT in sheets:
        table.about = parse_about(sheets[ABOUT], f"{name}, sheet {ABOUT!r}")
    return table


def _table(body: Body, grid: Grid) -> Table:
    table = body.take(grid)
    if not len(table):
        raise Refused(f"{table.name}: holds no {body.wanted.kind}")
    if len(table) > ROW_LIMIT:
        raise _too_long(table.name)
    body.check_widths()
    parted = f", with {table.separator} between the values" if table.separator else ""
    table.notes.append(
        f"Read {len(table):,} rows from {table.place(table.grid.lines[0])} on{parted}."
    )
    table.notes += body.totals_in_words()
    table.warnings += body.remarks_in_words()
    return table


def _too_long(name: str) -> Refused:
    return Refused(f"{name}: has more than the limit of {ROW_LIMIT:,} rows")
