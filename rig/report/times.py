"""Times on a page. They are written in UTC, and `times.js` puts them in the viewer's zone."""

import re
from datetime import UTC, datetime

from markupsafe import Markup, escape

_IN_WORDS = re.compile(r"\b(\d{4}-\d\d-\d\d) (\d\d:\d\d(?::\d\d)?) UTC\b")


def in_utc(at: str | float, seconds: bool = False) -> str:
    """`at` is one of the record's stamps, or seconds since 1970."""
    stamp = at if isinstance(at, str) else datetime.fromtimestamp(at, UTC).isoformat()
    return f"{stamp[:10]} {stamp[11 : 19 if seconds else 16]} UTC"


def moment(at: str | float, seconds: bool = False) -> Markup:
    return with_times(in_utc(at, seconds))


def with_times(sentence: str) -> Markup:
    """Escapes it, and marks each time in it that is written as `in_utc` writes one."""
    return Markup(_IN_WORDS.sub(r'<time datetime="\1T\2Z">\g<0></time>', str(escape(sentence))))
