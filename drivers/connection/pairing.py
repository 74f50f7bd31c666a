"""Ties each reply to its question, on a line that may deliver one twice.

Only Modbus TCP numbers its replies. But a copy has the very bytes of the reply before it, so only
such a reply is in doubt. The instrument is then asked for its identity: replies keep their order,
so the last one ahead of that is the true answer.

A SCPI poll avoids that round trip with a fence: a prefix of error-queue queries, whose number
changes with each question, so that its reply can be told from its neighbours'.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import TypeVar

from drivers import replies

T = TypeVar("T")

NEXT_ERROR = ":SYST:ERR?"
MAX_STALE_LINES = 16

_FENCE_LENGTHS = (1, 2, 3)


def without_fence(question: str) -> str:
    return question.replace(f"{NEXT_ERROR};", "")


class Pairing:
    def __init__(self, identify_again: Callable[[float], None]) -> None:
        """`identify_again` is given the time for which an earlier reply may hold its own up."""
        self._identify_again = identify_again
        self._fence_lengths: Iterator[int] | None = None
        self._number = 0
        self._last = b""
        self._skipped: list[bytes] | None = None

    def use_fences(self) -> None:
        """For a family that is known to answer several queries of its error queue in one line."""
        self._fence_lengths = cycle(_FENCE_LENGTHS)

    def next_fence(self) -> list[str]:
        return [NEXT_ERROR] * (next(self._fence_lengths) if self._fence_lengths else 1)

    def next_number(self) -> int:
        """For Modbus TCP, whose replies bear it."""
        self._number = self._number % 0xFFFF + 1
        return self._number

    def read_line(
        self,
        question: str,
        receive: Callable[[], bytes],
        parse: Callable[[bytes], T],
        busy_s: float,
        skip_stale: bool,
    ) -> T:
        """The parsed reply. With `skip_stale` it is the first line that has the right shape."""
        lines_left = MAX_STALE_LINES
        while True:
            if skip_stale:
                line = self._last = receive()
            else:
                line = self.own_reply(question, receive, busy_s)
            try:
                return parse(line)
            except ValueError as error:
                if not (lines_left and (skip_stale or isinstance(error, replies.NotAReply))):
                    raise
            self.skip(line)
            lines_left -= 1

    def confirm_frame(self, question: str, frame: bytes) -> None:
        """Raises ValueError if this binary reply was a copy of the one before."""
        if self.own_reply(question, lambda: frame, 0.0) != frame:
            raise ValueError("the reply to another question")

    def own_reply(self, question: str, receive: Callable[[], bytes], busy_s: float) -> bytes:
        """The reply to the question just sent. Raises ValueError if there are only others'."""
        for _ in range(MAX_STALE_LINES):
            reply = receive()
            if not self._has_other_fence(question, reply):
                break
        else:
            raise ValueError("only the replies to other questions")
        repeated, self._last = reply == self._last, reply
        if not repeated or self._skipped is not None:
            return reply
        with self.identifying() as skipped:
            self._identify_again(busy_s)
        return skipped[-1] if skipped else reply

    @contextmanager
    def identifying(self) -> Iterator[list[bytes]]:
        """Within it, repeats are not checked. Yields the replies that precede the identity."""
        self._skipped = []
        try:
            yield self._skipped
        finally:
            self._skipped = None

    @property
    def is_identifying(self) -> bool:
        return self._skipped is not None

    def skip(self, reply: bytes) -> None:
        if self._skipped is not None:
            self._skipped.append(reply)

    def _has_other_fence(self, question: str, reply: bytes) -> bool:
        if not self._fence_lengths:
            return False
        errors, _ = replies.leading_errors(reply.decode("latin-1").strip())
        return bool(errors) and len(errors) != question.count(NEXT_ERROR)
