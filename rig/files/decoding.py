"""Reading a user's text file, however their editor saved it."""

import sys
from contextlib import nullcontext
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from rig.errors import Refused

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

# Any bytes are valid in the last, so a title in some other code page costs no table.
_ENCODINGS = ["utf_8", "utf_16", "cp1252", "latin_1"]


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with plain line feeds."""
    return as_text(read_bytes(path, max_bytes), str(path))


def read_bytes(path: Path | None, max_bytes: int) -> bytes:
    """Without a path, standard input."""
    name = path or "standard input"
    try:
        with path.open("rb") if path else nullcontext(sys.stdin.buffer) as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise Refused(f"{name}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise Refused(f"{name}: is larger than the limit of {max_bytes / 1e6:g} MB")
    return data


def as_text(data: bytes, name: str) -> str:
    return with_line_feeds(str(decoded(data)), name)


def with_line_feeds(text: str, name: str) -> str:
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise Refused(f"{name}, line {line}: is not text")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decoded(data: bytes) -> "CharsetMatch":
    """By the first of `_ENCODINGS` that the bytes are valid in.

    The library's own favourite goes by how much the text looks like prose. That turns a table
    with a few accents in UTF-8 into Windows-1252.
    """
    from charset_normalizer import from_bytes

    valid = from_bytes(data, cp_isolation=_ENCODINGS, threshold=inf, preemptive_behaviour=False)
    return min(valid, key=lambda match: _ENCODINGS.index(match.encoding))
