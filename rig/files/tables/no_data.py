"""The numbers that a file, in its titles and remarks, says stand for no data."""

import re
from collections.abc import Iterable, Sequence

from rig.files.tables.headings import words

_PHRASE = re.compile(
    r"\b(no ?(data|value)|missing|gaps?|nan|invalid|(fill|null|error|bad) ?(value|code|data)s?"
    r"|not (available|measured))\b"
)
# Negative, or all nines, and with no unit: "Missing rows: 24" declares nothing.
_CODE = r"(-\d+(?:[.,]\d+)?|99+(?:[.,][09]+)?)"
_IN_CLAUSE = re.compile(
    rf"(?<![\w.+-])(?<!\d,)(?<!UTC )(?<!GMT ){_CODE}(?![\w-]|[.,]\d| ?(?:[%°]|[hmCV]\b|hours|rows))"
)
_OWN_CELL = re.compile(rf"; (?={_CODE}(?:;|$))|(?<=^-\d); |(?<=^-\d\d); |(?<=^-\d\d\d); ")


def declared_codes(lines: Iterable[str], names: Sequence[str], column: int) -> dict[float, str]:
    """A line that starts with a column's name speaks only of the columns that it names.

    Its cells are parted by "; ". A code stands in one clause with its meaning, or beside that.
    """
    codes: dict[float, str] = {}
    for line in lines:
        clauses = re.split(r";|\. ", _OWN_CELL.sub(" ", line[:1000].replace("\u2212", "-")))
        found = [
            c for text in clauses if _PHRASE.search(words(text)) for c in _IN_CLAUSE.findall(text)
        ]
        if not found:
            continue
        said, own = words(line).split(), [words(name).partition(" ")[0] for name in names]
        of_some = said[0] in set(own) - {"date", "time", "year", "no"} and "all" not in said
        if own[column] in said or not of_some:
            codes |= {float(code.replace(",", ".")): code for code in found}
    return codes
