"""Users' text, made safe to print in a log or a terminal."""

import re

# With Unicode's own line breaks, and its marks that reverse the text after them.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """For one line of a log or a terminal: line breaks and escape codes are spelt out."""
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


def printable_lines(text: str) -> str:
    """For a message of altrig's own, which may have several lines."""
    return "\n".join(map(printable, text.split("\n")))
