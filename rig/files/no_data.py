"""The numbers that a file, in the lines above its table, says stand for no data."""

import re
from collections.abc import Sequence

from rig.files.headings import words

_PHRASE = (
    r"\b(?:no[ _-]?(?:data|value)|missing|(?:fill|null|error|bad)[ _]?(?:value|code|data)|invalid"
    r"|not (?:available|measured))"
)
# Negative, or all nines: "Missing rows: 24" declares nothing.
_CODE = r"(?<![\w.,+-])(-\d+(?:[.,]\d+)?|99+(?:[.,][09]+)?)(?![\w%-]|[.,]\d| %)"
_DECLARATIONS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_PHRASE}\D{{0,120}}?{_CODE}",
        rf"{_CODE}\W{{0,4}}(?:\w+ ){{0,3}}?{_PHRASE}",
    )
]


def declared_codes(above: list[list[str]], names: Sequence[str], column: int) -> dict[float, str]:
    """A line that starts with a column's name speaks only of the columns that it names."""
    codes = {}
    for line in (" ".join(row)[:1000] for row in above):
        found = _DECLARATIONS[0].search(line) or _DECLARATIONS[1].search(line)
        if not found:
            continue
        said, own = words(line).split(), [words(name).partition(" ")[0] for name in names]
        of_some = said[0] in set(own) - {"date", "time", "year", "no"}
        if own[column] in said or not of_some:
            codes[float(found[1].replace(",", "."))] = found[1]
    return codes
