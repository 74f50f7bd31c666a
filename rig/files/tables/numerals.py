"""Numbers as people write them, with either decimal mark and with thousands set apart."""

import re

import numpy as np
import pandas as pd

from analysis.life.data import Floats, Mask
from rig.files.tables.grid import Cell, Cells, each

MARKS = ("point", "comma")
# What spreadsheets, Minitab, JMP, R, pandas and SQL clients write for no value.
_BLANKS = {"", "*", ".", ",", "•", "-", "\u2014", "na", "n/a", "nan", "null", "none"}
_SWAP_MARKS = str.maketrans(",.，．", ".,.,")
# Full-width characters, minus signs, and what stands between thousands.
_TO_ASCII = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_TO_ASCII |= str.maketrans("\u2212\u2013'\u2019\u00a0\u2009\u202f", "--     ")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[, ]\d{3})+(?:\.\d+)?")
_LARGEST = 1e100
_STARTS_AS_NUMBER = re.compile(r"\s*[-+\u2212\u2013(]?[.,]?\d")
ACCOUNTANTS_NEGATIVE = re.compile(r"^\((\d.*)\)$|^(\d.*)-$")


def to_floats(cells: Cells, mark: str) -> tuple[Floats, Mask]:
    """The values, with NaN for a blank, and which cells are neither a number nor a blank."""
    codes, texts = pd.factorize(cells)
    if mark == "comma":
        texts = np.array([_with_point(cell) for cell in texts], object)
    values = _parsed(texts)
    odd = np.flatnonzero(~(abs(values) < _LARGEST))
    bad = np.zeros(len(values), bool)
    if odd.size:
        tidied = np.array([_tidied(str(cell)) for cell in texts[odd]], object)
        values[odd] = _parsed(tidied)
        no_value = [text in _BLANKS or text.lstrip("+-") in ("inf", "infinity") for text in tidied]
        bad[odd] = ~(abs(values[odd]) < _LARGEST) & ~np.array(no_value)
    return values[codes], bad[codes]


def are_numbers(cells: Cells) -> Mask:
    """With either decimal mark."""
    found = [np.isfinite(to_floats(cells.ravel(), mark)[0]) for mark in MARKS]
    return np.array(found[0] | found[1]).reshape(cells.shape)


def starts_as_number(cell: Cell) -> bool:
    """So do most dates, and a number with its unit."""
    return not isinstance(cell, str) or bool(_STARTS_AS_NUMBER.match(cell))


def small_floats(texts: Cells) -> Floats:
    """Numbers without thousands, in which a comma can only be the decimal mark. NaN for others."""
    return to_floats(each(lambda text: text.replace(",", "."), texts), "point")[0]


def to_float(text: str) -> float | None:
    value = small_floats(np.array([text], object))[0]
    return float(value) if np.isfinite(value) else None


def _parsed(texts: Cells) -> Floats:
    return np.array(pd.to_numeric(texts, errors="coerce"), np.float64)


def _with_point(cell: Cell) -> Cell:
    return cell.translate(_SWAP_MARKS) if isinstance(cell, str) else cell


def _tidied(text: str) -> str:
    text = text.translate(_TO_ASCII).strip().lower().replace("∞", "inf")
    text = ACCOUNTANTS_NEGATIVE.sub(r"-\1\2", text)
    return re.sub("[, ]", "", text) if _GROUPED.fullmatch(text) else text
