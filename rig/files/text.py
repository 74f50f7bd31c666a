"""A user's text file, however their editor saved it."""

import codecs
import re
import sys
from contextlib import nullcontext
from pathlib import Path

from rig.errors import Refused

# With Unicode's own line breaks, and its marks that reverse the text after them.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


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
    text = _decode(data)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise Refused(f"{name}, line {line}: is not text")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """For one line of a log or a terminal: line breaks and escape codes are spelt out."""
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


def printable_lines(text: str) -> str:
    """For a message of altrig's own, which may have several lines."""
    return "\n".join(map(printable, text.split("\n")))


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")  # what Windows calls ANSI
