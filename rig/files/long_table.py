"""Some columns of a table of millions of rows, read a block at a time.

NumPy reads a regular block. Any other goes through `Table`, which is slow, but knows how people
write numbers and can name the place of a fault.
"""

import codecs
import io
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.errors import Refused
from rig.files.find_table import HEADER_WITHIN_LINES, WORKBOOK_STARTS
from rig.files.grid import LONGEST_LINE, SEPARATORS, Row, as_written, split_text
from rig.files.numerals import is_number
from rig.files.table import Table
from rig.files.text import as_text

SIZE_LIMIT_MB = 2000
ROW_LIMIT = 6_000_000
_BLOCK = 250_000
_TEXT = "S40"
_SWAP_MARKS = str.maketrans(",.", ".,")

Columns = dict[str, NDArray[Any]]
"""Floats, or bytes for text, by role. The role `line` is each row's line in the file."""


def read_head(path: Path) -> list[str] | None:
    """The first lines, or None for a workbook."""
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
    return as_text(data, str(path)).split("\n", HEADER_WITHIN_LINES)[:HEADER_WITHIN_LINES]


def columns_of(
    table: Table, columns: Mapping[str, int], texts: Collection[str], decimal: str | None
) -> Columns:
    numeric = [role for role in columns if role not in texts]
    numbers = table.numbers([columns[role] for role in numeric], decimal)
    found: Columns = dict(zip(numeric, numbers, strict=True))
    for role in texts:
        found[role] = np.array([text.encode() for text in table.texts(columns[role])], _TEXT)
    return found | {"line": np.array(table.lines, np.int32)}


@dataclass(frozen=True)
class LongTable:
    path: Path
    head: Table
    """The headings and the first rows."""
    columns: Mapping[str, int]
    texts: Collection[str]
    decimal: str | None

    def read(self, compact: Callable[[Columns], Columns]) -> Columns:
        """`compact` gets each block while it is small, to make its text smaller."""
        comma = self._has_decimal_comma()
        parts, remarks, count = [], list[Row](), 0
        for numbers, lines, above in self._blocks():
            part = self._read_with_numpy(numbers, lines, comma)
            if part is None:
                # Files joined end to end repeat the lines above the table.
                kept = [line not in above and line.strip(" ,;|\t") != "" for line in lines]
                if not any(kept):
                    continue
                numbers, lines = numbers[kept], list(compress(lines, kept))
                part = self._read_with_numpy(numbers, self._blanks_as_nan(lines), comma)
                part = part or self._read_with_table(numbers, lines, remarks)
            if len(part["line"]):
                parts.append(compact(part))
            if (count := count + len(part["line"])) > ROW_LIMIT:
                raise Refused(f"{self.path}: has more than the limit of {ROW_LIMIT:,} rows")
        if remarks:
            line, cells = remarks[0]
            self.head.notes.append(
                f"Lines of words were skipped: {len(remarks):,}, "
                f"from line {line} ({as_written(cells[0])[:40]!r})."
            )
        return {role: np.concatenate([part.pop(role) for part in parts]) for role in list(parts[0])}

    def _has_decimal_comma(self) -> bool:
        numeric = [column for role, column in self.columns.items() if role not in self.texts]
        filled = [row for row, cells in enumerate(self.head.rows) if not _is_remark(cells)]
        if not filled:
            raise self.head.refusal("has no numbers below it")
        at, rows = [self.head.lines[r] for r in filled], [self.head.rows[r] for r in filled]
        mark, _ = replace(self.head, lines=at, rows=rows).decimal_mark(numeric, self.decimal)
        return mark == "comma"

    def _blocks(self) -> Iterator[tuple[NDArray[np.int32], list[str], set[str]]]:
        """Each block's line numbers and lines, and the lines above the table."""
        with self.path.open("rb") as raw:
            wide = raw.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            file = io.TextIOWrapper(raw, "utf-16" if wide else "utf-8-sig", errors="replace")
            line = self.head.lines[0]
            above = {file.readline().removesuffix("\n") for _ in range(line - 1)}
            while text := file.read(_BLOCK) + file.readline(LONGEST_LINE):
                lines = text.removesuffix("\n").split("\n")
                numbers = np.arange(line, line := line + len(lines), dtype=np.int32)
                if not text.endswith("\n"):
                    self._check_end(lines[-1], line - 1)
                yield numbers, lines, above

    def _check_end(self, content: str, line: int) -> None:
        place = f"{self.path}, line {line}"
        if len(content) >= LONGEST_LINE:
            raise Refused(f"{place}: is longer than {LONGEST_LINE:,} characters")
        for _, cells in self._split(content.replace('"', ""), line):
            if len(cells) < len(self.head.rows[0]) and not _is_remark(cells):
                raise Refused(
                    f"{place}: the file is cut off in the middle of this row. "
                    "Fetch it again, or delete the row to use what is there"
                )

    def _split(self, content: str, line: int) -> Iterator[Row]:
        return split_text(content, self.head.between or "", str(self.path), line)

    def _read_with_numpy(
        self, numbers: NDArray[np.int32], lines: list[str], comma: bool
    ) -> Columns | None:
        between = SEPARATORS.get(self.head.between or "")
        # Every column has a field, so that a row of another width is noticed.
        kinds = ["U1"] * len(self.head.rows[0])
        for role, column in self.columns.items():
            kinds[column] = _TEXT if role in self.texts else "f8"
        if comma:
            lines = "\n".join(lines).translate(_SWAP_MARKS).split("\n")
            between = "." if between == "," else between
        kind = np.dtype([(str(column), kind) for column, kind in enumerate(kinds)])
        if not lines[0].strip():  # NumPy warns of a block that is all empty
            return None
        try:
            rows = np.loadtxt(lines, kind, None, between, quotechar='"', ndmin=1)
        except ValueError:
            return None
        found = {role: rows[str(column)].copy() for role, column in self.columns.items()}
        return found | {"line": numbers} if len(rows) == len(lines) else None

    def _blanks_as_nan(self, lines: list[str]) -> list[str]:
        """NumPy takes no empty cell for a number."""
        if not (between := SEPARATORS.get(self.head.between or "")):
            return lines
        text = "\n".join(lines) + "\n"
        for after in (between, between, "\n"):
            text = text.replace(between + after, f"{between}nan{after}")
        return text[:-1].split("\n")

    def _read_with_table(
        self, numbers: NDArray[np.int32], lines: list[str], remarks: list[Row]
    ) -> Columns:
        table = replace(self.head, lines=[], rows=[], notes=[])
        for line, content in zip(numbers.tolist(), lines, strict=True):
            for _, cells in self._split(content, line):
                if not _is_remark(cells):
                    table.lines.append(line)
                    table.rows.append(cells)
                    continue
                remarks.append((line, cells))
                moved = [c for c, text in enumerate(cells) if text and text in table.headings]
                if len(moved) > 1 and any(table.headings[c : c + 1] != [cells[c]] for c in moved):
                    raise Refused(f"{self.path}, line {line}: starts a table with other columns")
        if table.rows:
            table.check_widths()
        return columns_of(table, self.columns, self.texts, self.decimal)


def _is_remark(cells: list[Any]) -> bool:
    return cells[0].startswith("#") or not (cells[0][:1].isdigit() or any(map(is_number, cells)))
