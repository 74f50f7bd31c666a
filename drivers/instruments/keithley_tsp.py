"""Acknowledged commands in Keithley's TSP, which is Lua: nothing answers but what is printed.

Each question prints its own number first, so no other line can pass for its reply: not a late or
repeated one, nor a prompt that another program has switched on.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import TypeVar

from drivers import replies, scpi
from drivers.connection.link import Link
from drivers.replies import QueuedError

T = TypeVar("T")

# With showerrors on, an error is sent unasked and leaves the queue, where it would be missed.
_PREAMBLE = "localnode.prompts=0 localnode.showerrors=0 format.asciiprecision=7 errorqueue.clear()"
_ERROR_FIELDS = 4  # code, text, severity and node


def greet(link: Link) -> None:
    """Read past all that an earlier connection has left on a serial line."""
    tag = f"hello{link.openings}"
    link.ask(
        f'print("{tag}")',
        lambda reply: replies.shaped(reply, tag),
        after=("localnode.prompts=0",),
        skip_stale=True,
    )


class Tsp:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._numbers = count(1)

    def command(
        self,
        *statements: str,
        then: Sequence[str],
        parse: Callable[..., T],
        busy_s: float = 0.0,
    ) -> T:
        """Run the statements, and in the same round trip read `then` and the error queue.

        `parse` is given the text of each expression. Most errors do not stop what follows them,
        so nothing that depends on a setting may share its round trip.
        """
        tag = f"q{next(self._numbers)}"

        def read(reply: str) -> T | QueuedError:
            first, _, rest = reply.partition("\t")
            if first != tag:
                raise replies.NotAReply("only the replies to other questions")
            *values, code, text, _, _ = replies.fields(rest, len(then) + _ERROR_FIELDS, "\t")
            number = int(replies.number(code))
            return QueuedError(number, text) if number else parse(*values)

        question = f'print("{tag}",{",".join(then)},errorqueue.next())'
        result = self._link.ask(question, read, after=(_PREAMBLE, *statements), busy_s=busy_s)
        if isinstance(result, QueuedError):
            sent = scpi.shortened(statements)
            raise self._link.rejected(f"error {result} after {sent}", result.code)
        return result

    def read_buffers(self, points: int, columns: Sequence[str], parse: Callable[..., T]) -> list[T]:
        """This reply has no number, so it must follow a `command`, whose reply has."""

        def read(reply: str) -> list[T]:
            if reply.startswith("q"):
                raise replies.NotAReply("only the replies to other questions")
            fields = replies.fields(reply, points * len(columns))
            starts = range(0, len(fields), len(columns))
            return [parse(*fields[start : start + len(columns)]) for start in starts]

        return self._link.ask(
            f"printbuffer(1,{points},{','.join(columns)})",
            read,
            reply_bytes=points * len(columns) * len("-1.234567e-03, "),
        )
