"""Numbers as people write them, with either decimal mark and with thousands set apart."""

import math
import re

from rig.files.grid import Cell

MARKS = ("point", "comma")
# What spreadsheets, Minitab, JMP, R, pandas and SQL clients write for no value.
_BLANKS = {"", "*", ".", "•", "-", "\u2013", "\u2014", "na", "n/a", "nan", "null", "none"}
_INFINITE = {"inf": math.inf, "+inf": math.inf, "infinity": math.inf, "∞": math.inf}
_INFINITE["-inf"] = -math.inf
_GAPS = " '\u2019\u00a0\u2009\u202f"


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    """Stricter than float(), which also takes "1_000"."""
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?0?\d\d?)?"
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+(?:[{mark}]\d+)?"
    return re.compile(rf"[+\-\u2212]?(?:{plain}|{grouped})", re.ASCII)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_PLAIN = {
    "point": str.maketrans("\u2212", "-", "," + _GAPS),
    "comma": str.maketrans("\u2212,", "-.", "." + _GAPS),
}


def marks_of(text: str) -> list[str]:
    """The decimal marks with which this is a number. 1,250 is one with either."""
    return [mark for mark in MARKS if _PATTERNS[mark].fullmatch(text)]


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(marks_of(cell))


def to_float(cell: Cell, mark: str) -> float | None:
    """NaN for a blank, and None for what is no number."""
    if not isinstance(cell, str):
        return cell
    if _PATTERNS[mark].fullmatch(cell):
        return float(cell.translate(_TO_PLAIN[mark]))
    return math.nan if cell.lower() in _BLANKS else _INFINITE.get(cell.lower())
