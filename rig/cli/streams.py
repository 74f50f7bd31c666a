"""Standard output and error, made fit for pipes and files."""

import errno
import io
import sys
from typing import Any, TextIO

# Windows tells of a pipe with no reader as a wrong argument.
_READER_HAS_GONE = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)


class _Outlet(io.FileIO):
    """A reader such as `head` leaves early. The command must still write its files, or finish
    its work at the bench, so what nobody reads is dropped."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in _READER_HAS_GONE:
                raise
            return len(data)


def prepare_streams() -> None:
    sys.stdout = _prepared(sys.stdout, sys.__stdout__)
    sys.stderr = _prepared(sys.stderr, sys.__stderr__)


def _prepared(stream: TextIO, original: io.TextIOWrapper | None) -> TextIO:
    if original is None or stream is not original:  # there is none, or a caller has put in its own
        return stream
    if original.isatty():
        original.reconfigure(errors="replace")
        return original
    outlet = io.BufferedWriter(_Outlet(original.fileno(), "w", closefd=False))
    # Windows gives a pipe or a file the locale's code page, which has no σ.
    return io.TextIOWrapper(outlet, "utf-8", errors="replace", line_buffering=True)
