"""Rows of cells, before anything is known of what they mean."""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.life.data import Mask
from rig.errors import Refused

# Only a workbook holds floats: its numbers have no decimal mark to doubt.
Cell = str | float
Cells = NDArray[Any]
Ints = NDArray[np.int64]

LONGEST_LINE = 100_000
CELL_LIMIT = 60_000_000
SEPARATORS = {"tabs": "\t", "semicolons": ";", "commas": ",", "bars": "|"}
SPACINGS = {"runs of spaces": "\t", "spaces": " "}
# pandas pads a short row with empty cells, and an empty cell can mean a survivor. So each line
# gets a last cell that shows where it ended.
_END = "\x01"


@dataclass(frozen=True)
class Grid:
    lines: Ints
    """Where each row starts in the file, from 1."""
    cells: Cells
    """By row and column. Short rows are padded with empty cells."""
    widths: Ints

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | Mask | Ints) -> "Grid":
        return Grid(self.lines[rows], self.cells[rows], self.widths[rows])

    def row(self, index: int) -> list[str]:
        """As text, up to the last cell that holds anything."""
        texts = list(map(as_written, self.cells[index, : self.widths[index]]))
        while texts and not texts[-1]:
            texts.pop()
        return texts


def as_written(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def each(function: Callable[[Any], Any], cells: Cells, kind: type = object) -> NDArray[Any]:
    """Tables repeat themselves, so the function sees each different cell once."""
    codes, different = pd.factorize(cells.ravel())
    return np.fromiter(map(function, different), kind, len(different))[codes].reshape(cells.shape)


def check_line_lengths(lines: Sequence[str], name: str, first_line: int = 1) -> None:
    if max(map(len, lines), default=0) > LONGEST_LINE:
        line = next(n for n, text in enumerate(lines, first_line) if len(text) > LONGEST_LINE)
        raise Refused(f"{name}, line {line}: is longer than {LONGEST_LINE:,} characters")


def split_lines(lines: Sequence[str], separator: str, name: str, first_line: int = 1) -> Grid:
    check_line_lengths(lines, name, first_line)
    character = (SEPARATORS | SPACINGS)[separator]
    # Files joined end to end have a byte-order mark in the middle.
    text = "\n".join(lines).replace("\u00a0", " ").replace("\ufeff", "").replace(_END, "")
    if separator == "runs of spaces":
        text = re.sub(r"[ \t]{2,}", "\t", "\n".join(map(str.strip, text.split("\n"))))
    elif separator == "spaces":  # a unit stays with its name
        text = re.sub(r" [(\[][^()\[\]\n]*[)\]]", lambda unit: unit[0].replace(" ", "\u00a0"), text)
    parts = text.split("\n")
    width = 2 + max(len(p.split()) if separator == "spaces" else p.count(character) for p in parts)
    if width * len(parts) > CELL_LIMIT:
        raise Refused(f"{name}: its rows span more than the limit of {CELL_LIMIT:,} cells")
    ending = f"{character}{_END}\n"
    try:
        cells = pd.read_csv(
            io.BytesIO((ending.join(parts) + ending).encode()),
            sep=r"\s+" if separator == "spaces" else character,
            names=range(width),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        ).to_numpy(copy=True)
    except pd.errors.ParserError:
        odd = [line for line, part in enumerate(parts, first_line) if part.count('"') % 2]
        raise _stray_quote(name, max(odd, default=first_line)) from None
    widths = (cells == _END).argmax(axis=1)
    cells[np.arange(len(cells)), widths] = ""
    grid = Grid(np.arange(len(cells)) + first_line, cells, widths)
    return grid if len(cells) == len(parts) else _with_line_breaks(grid, ending, name)


def _with_line_breaks(grid: Grid, ending: str, name: str) -> Grid:
    """A cell in quotes may hold line breaks, but not whole rows."""
    breaks = each(lambda cell: cell.count("\n"), grid.cells, int)
    lines = grid.lines + breaks.sum(axis=1).cumsum() - breaks.sum(axis=1)
    for row, column in np.argwhere(breaks):
        text = grid.cells[row, column] = grid.cells[row, column].replace(ending, "\n")
        parted = re.findall(rf"{re.escape(ending[0])} *(-?\d)?", text)
        if len(parted) >= np.median(grid.widths) - 1 and any(parted):
            raise _stray_quote(name, lines[row])
    return Grid(lines, grid.cells, grid.widths)


def _stray_quote(name: str, line: int) -> Refused:
    return Refused(f"{name}, line {line}: has a stray quotation mark")
