"""Writing tables as CSV and xlsx, so that no spreadsheet takes a text for a formula."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rig.system import HELD_WAIT_S

_FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
_NEEDS_GUARD = re.compile(_FORMULA)
_GUARD = re.compile(f"^'(?={_FORMULA})")


class Sheet(NamedTuple):
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]


def write_csv(path: Path, sheet: Sheet) -> int:
    """Returns the number of rows. CSV has no types, so an apostrophe guards a would-be formula."""
    count = 0
    with path.open("x", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(sheet.columns)
        for row in sheet.rows:
            writer.writerow(
                [f"'{v}" if isinstance(v, str) and _NEEDS_GUARD.match(v) else v for v in row]
            )
            count += 1
    return count


def unguarded(text: str) -> str:
    return _GUARD.sub("", text)


def write_workbook(path: Path, sheets: Mapping[str, Sheet], page_header: str) -> None:
    from xlsxwriter import Workbook  # type: ignore[import-untyped]
    from xlsxwriter.exceptions import FileCreateError  # type: ignore[import-untyped]

    # XlsxWriter fails on a temporary file that is held, so where that can happen it gets none.
    options = {"in_memory" if HELD_WAIT_S else "constant_memory": True, "tmpdir": path.parent}
    book = Workbook(path, options)
    bold = book.add_format({"bold": True})
    try:
        with book:
            for name, sheet in sheets.items():
                page = book.add_worksheet(name)
                page.set_header(page_header)
                page.freeze_panes(1, 0)
                page.set_column(0, len(sheet.columns) - 1, 24)
                page.write_row(0, 0, sheet.columns, bold)
                for line, row in enumerate(sheet.rows, 1):
                    for column, value in enumerate(row):
                        _write_cell(page, line, column, value)
    except FileCreateError as error:
        raise error.args[0] from None  # the OSError that it wraps


def _write_cell(page: Any, line: int, column: int, value: Any) -> None:
    if not isinstance(value, str):
        if value is not None:
            page.write_number(line, column, value)
    elif value.startswith("<r>") and value.endswith("</r>"):
        # XlsxWriter would take this for its own markup. In pieces it is escaped.
        page.write_rich_string(line, column, value[0], value[1], value[2:])
    else:
        page.write_string(line, column, value)
