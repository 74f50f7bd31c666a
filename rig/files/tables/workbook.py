"""The sheets of an xlsx, xls or ods workbook, as rows of cells."""

import io
import re
import zipfile

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rig.errors import Refused, setting
from rig.files.export.about import ABOUT, LIVES
from rig.files.tables.grid import Cell, Grid

UNPACKED_LIMIT_MB = 200
CELL_LIMIT = 20_000_000

_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_NEVER_CALCULATED = re.compile(rb'(<c r="\w+")(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_sheets(data: bytes, name: str, only: str | None) -> dict[str, Grid]:
    """The sheet called `only`, or else all that are visible. Of an export, two are enough."""
    try:
        packed = _prepared(data, name) if data.startswith(b"PK") else data
        book = CalamineWorkbook.from_filelike(io.BytesIO(packed))
        return {
            sheet: _grid(book.get_sheet_by_name(sheet, load_merged_cells=False))
            for sheet in _chosen(book, name, only)
        }
    except (Refused, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # on a damaged file calamine may panic, which is no Exception
        raise Refused(f"{name}: cannot be read as a workbook: {error}") from None


def _chosen(book: CalamineWorkbook, name: str, only: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if only is None:
        if {ABOUT, LIVES} <= {sheet.name for sheet in sheets}:
            return [ABOUT, LIVES]
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if named := [sheet.name for sheet in sheets if sheet.name.casefold() == only.casefold()]:
        return named
    listed = ", ".join(repr(sheet.name) for sheet in sheets)
    raise Refused(f"{name}: has no sheet {only!r}. {setting('sheet')} takes one of {listed}")


def _prepared(data: bytes, name: str) -> bytes:
    """The same archive, known to be within the limits, and with its error cells as text."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
        if sum(part.file_size for part in source.infolist()) > UNPACKED_LIMIT_MB * 1_000_000:
            raise Refused(f"{name}: unpacks to more than the limit of {UNPACKED_LIMIT_MB} MB")
        for part in source.infolist():
            with source.open(part) as file:
                content = file.read(part.file_size)
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part.filename):
                _check_extent(content, name)
                # calamine gives these as empty cells, and an empty cell can mean a survivor.
                content = content.replace(b' t="e"', b' t="str"')
                if b"<f>" in content:
                    content = _NEVER_CALCULATED.sub(rb'\1 t="str"><v>#FORMULA</v></c>', content)
            target.writestr(part.filename, content)
    return copy.getvalue()


def _check_extent(sheet_xml: bytes, name: str) -> None:
    """calamine sets memory aside for the whole rectangle, however little of it is filled."""
    last_rows = {cell[1]: cell[2] for cell in _FILLED_CELL.finditer(sheet_xml)}
    width = max(map(_column_number, last_rows), default=0)
    height = max(map(int, last_rows.values()), default=0)
    if width * height > CELL_LIMIT:
        raise Refused(
            f"{name}: a sheet spans {height:,} rows and {width:,} columns, "
            f"more than the limit of {CELL_LIMIT:,} cells"
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))


def _grid(sheet: CalamineSheet) -> Grid:
    rows = sheet.to_python(skip_empty_area=False)
    cells = np.array([list(map(_cell, values)) for values in rows] or [[""]], object)
    height, width = cells.shape
    return Grid(np.arange(1, height + 1), cells, np.full(height, width))


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value)
