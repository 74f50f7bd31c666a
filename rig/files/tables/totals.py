"""The rows of a table that sum up other rows."""

import re

import numpy as np

from analysis.life.data import Mask
from rig.files.tables.grid import Cell, Cells, as_written, each
from rig.files.tables.numerals import MARKS, starts_as_number, to_floats

_WORD = re.compile(
    r"\b((sub)?totals?|sum|summe|gesamt|mean|average)\b|^(median|m(in|ax)(imum)?|sd|std|stdev)\W*$",
    re.IGNORECASE,
)
_LABEL_COLUMNS = 3
_MOST_SUMMED = 200


def find_totals(cells: Cells) -> Mask:
    """The word alone does not show one: a failure may be total, and a meter's filter an average.

    A total also has the word in place of a number, lacks what all other rows have, or adds up.
    """
    word = np.zeros(cells.shape, bool)
    word[:, :_LABEL_COLUMNS] = each(_has_word, cells[:, :_LABEL_COLUMNS], bool)
    word[-1:] = each(_has_word, cells[-1:], bool)
    named = np.array(word.any(axis=1))
    if named.all() or not named.any():
        return np.zeros(len(cells), bool)
    blank = each(as_written, cells) == ""
    of_numbers = (blank | each(starts_as_number, cells, bool))[~named].all(axis=0)
    of_numbers &= ~blank[~named].all(axis=0)
    always_filled = ~blank[~named].any(axis=0)
    # One blank may be a survivor's.
    totals = named & ((word & of_numbers).any(axis=1) | ((blank & always_filled).sum(axis=1) > 1))
    if 0 < len(unsure := np.flatnonzero(named & ~totals)) <= _MOST_SUMMED:
        for mark in MARKS:
            values = to_floats(cells.ravel(), mark)[0].reshape(cells.shape)
            for row in unsure:
                last = np.flatnonzero(named[:row]).max(initial=-1)
                for above in values[:row][~named[:row]], values[last + 1 : row]:
                    totals[row] |= _adds_up(values[row], above)
    return np.array(totals)


def _has_word(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_WORD.search(cell))


def _adds_up(row: Cells, above: Cells) -> bool:
    given, above = np.isfinite(row), above.clip(-1e100, 1e100)
    if len(above) < 2 or given.sum() < 2:
        return False
    sums, counts = np.nansum(above[:, given], axis=0), np.isfinite(above[:, given]).sum(axis=0)
    means = sums / np.maximum(counts, 1)
    return any(np.allclose(row[given], figure, rtol=0.002) for figure in (sums, means))
