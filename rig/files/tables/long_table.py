"""A table of millions of rows, read a block at a time so that only its numbers stay in memory."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from rig.errors import Refused
from rig.files.decoding import decoded, with_line_feeds
from rig.files.tables.body import Body
from rig.files.tables.find import WORKBOOK_STARTS
from rig.files.tables.grid import LONGEST_LINE, split_lines
from rig.files.tables.table import Table

SIZE_LIMIT_MB = 2000
ROW_LIMIT = 6_000_000
_BLOCK = 3_000_000
# An even length that ends before an ASCII byte parts no character, in UTF-8 or UTF-16.
_WHOLE_CHARACTERS = re.compile(rb"(?:..)*(?=[\0-\x7f][^\xdc-\xdf])", re.DOTALL)


@dataclass(frozen=True)
class LongFile:
    path: Path
    encoding: str
    head: list[str]
    """The first lines."""

    def blocks(self, body: Body) -> Iterator[Table]:
        """The body's table, each time with the next rows."""
        table, count, width = body.table, 0, 0
        for first_line, lines, ended in self._lines(table.header_line):
            body.take(split_lines(lines, table.separator or "", table.name, first_line))
            if not len(table):
                continue
            grid, width = table.grid, width or table.grid.widths[0]
            if (
                not ended
                and grid.lines[-1] == first_line + len(lines) - 1
                and grid.widths[-1] < width
            ):
                raise table.refusal(
                    "the file is cut off in the middle of this row. "
                    "Fetch it again, or delete the row to use what is there",
                    len(table) - 1,
                )
            if (count := count + len(table)) > ROW_LIMIT:
                raise Refused(f"{self.path}: has more than the limit of {ROW_LIMIT:,} rows")
            body.check_widths()
            yield table
        if not count:
            raise Refused(f"{self.path}: holds no table of numbers")
        # Providers put their legends below the table, so these are no cause for a warning.
        table.notes += body.totals_in_words() + body.remarks_in_words()

    def _lines(self, line: int) -> Iterator[tuple[int, list[str], bool]]:
        """From this line on: each block's first line, its lines, and whether the last is ended."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            for _ in range(line - 1):
                file.readline()
            while text := file.read(_BLOCK) + file.readline(LONGEST_LINE + 1):
                # A logger that lost power leaves zero bytes, at which pandas would end a cell.
                lines = text.replace("\0", "\ufffd").removesuffix("\n").split("\n")
                if not (ended := text.endswith("\n")) and lines[-1].count('"') % 2:
                    lines[-1] += '"'
                yield line, lines, ended
                line += len(lines)


def open_long(path: Path) -> LongFile | None:
    """None for a workbook."""
    try:
        if path.exists() and not path.is_file():
            raise Refused(f"{path}: is not a file")
        if path.stat().st_size > SIZE_LIMIT_MB * 1_000_000:
            raise Refused(f"{path}: is larger than the limit of {SIZE_LIMIT_MB} MB")
        with path.open("rb") as file:
            data = file.read(_BLOCK)
    except OSError as error:
        raise Refused(f"{path}: cannot be read: {error.strerror}") from None
    if data.startswith(WORKBOOK_STARTS):
        return None
    near_end = max(_BLOCK - 2 * LONGEST_LINE, 0)
    if len(data) == _BLOCK and (whole := _WHOLE_CHARACTERS.match(data, near_end)):
        data = data[: whole.end()]
    text = decoded(data)
    return LongFile(path, text.encoding, with_line_feeds(str(text), str(path)).split("\n"))
