"""The limits on a TOML file. tomllib has none, and is slow on a long key."""

import re
from collections.abc import Iterator
from itertools import islice

MAX_BYTES = 1_000_000
MAX_VALUES = 60_000
MAX_TABLES = 30_000
MAX_WORD = 200
MAX_DEPTH = 10
# The closing quotes are optional, or each quote that lacks them would be read to the end anew.
_COMMENT_OR_TEXT = re.compile(
    r"""
      (\#.*)
    | "{3} [^"\\]* (?: (?: \\[\s\S] | "(?!"") ) [^"\\]* )* "{0,5}
    | '{3} [\s\S]*? (?: '{3,5} | \Z )
    | " [^"\\\n]* (?: \\. [^"\\\n]* )* "?
    | ' [^'\n]* '?
    """,
    re.VERBOSE,
)
_IN_KEY = r'[\w" \t-]'
_OVERLONG = f"{{{MAX_WORD + 1},}}"
# Each is a pattern in a file's outline, how often it may occur, and what to say beyond that.
# The first comes first because the last two look ahead to the end of a key from each of its dots.
_SIZE_LIMITS = (
    (
        rf"(?:\.{_IN_KEY}*){{{MAX_DEPTH}}}",
        0,
        f"a dotted key is over the limit of {MAX_DEPTH} parts",
    ),
    (
        rf'(?<![\w-])[\w-]{_OVERLONG}|\.[ \t]*"{_OVERLONG}|(?<!")"{_OVERLONG}[ \t]*[=.]',
        0,
        f"a key or a number is over the limit of {MAX_WORD} characters",
    ),
    (
        r'\[\[?|\{|\.(?=[\w" \t.-]*[=\]])',  # each dot in a key opens a table
        MAX_TABLES,
        f"the file is over its limit of {MAX_TABLES:,} tables and lists",
    ),
    (
        r'=|,(?![\w" \t.-]*=)',
        MAX_VALUES,
        f"the file is over its limit of {MAX_VALUES:,} values",
    ),
)


def outline(text: str) -> str:
    """The file with each comment as a row of # and each text as a row of ", in its place."""
    return _COMMENT_OR_TEXT.sub(lambda m: ("#" if m[1] else '"') * len(m[0]), text)


def excesses(outlined: str) -> Iterator[tuple[int, str]]:
    """Each place at which a file's outline is over a limit, as an offset and a cause."""
    for pattern, most, cause in _SIZE_LIMITS:
        for match in islice(re.finditer(pattern, outlined), most, None):
            yield match.start(), cause
    depth = 0
    for bracket in re.finditer(r"[][{}]", outlined):
        depth += 1 if bracket[0] in "[{" else -1
        if depth < 0:
            return  # tomllib stops here too
        if depth > MAX_DEPTH:
            cause = f"brackets are nested over the limit of {MAX_DEPTH} deep: close each [ and {{"
            yield bracket.start(), cause
