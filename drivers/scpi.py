"""What instruments with a SCPI error queue share: acknowledged commands and their arguments."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from drivers import replies
from drivers.connection.link import Link
from drivers.connection.pairing import NEXT_ERROR
from drivers.replies import QueuedError

T = TypeVar("T")

UNDEFINED_HEADER = -113
OUT_OF_RANGE = -222
"""Preflight knows by it that a supply is too weak, so drivers that speak no SCPI use it too."""

_MAX_ERRORS = 32  # deeper than the Keysight and 2400 queues; the next *CLS takes any rest
_SYNCHRONISING_LENGTHS = range(2, 8)


class _Refusal(list[QueuedError]):
    """Errors in the place of an answer, which may be a list too."""


def command(
    link: Link,
    *commands: str,
    then: str,
    parse: Callable[[str], T],
    busy_s: float = 0.0,
    reply_bytes: int = 0,
) -> T:
    """Send commands, and in the same round trip read the error queue and the queries in `then`.

    *CLS goes first, so that no command is blamed for an older error. Each command has its own
    line, as an instrument discards the rest of a line that it rejects. All queries share the
    last line, as a second line of queries would interrupt the reply to the first.
    """

    def read(reply: str) -> T | _Refusal:
        errors, rest = _split_errors(reply)
        return _Refusal(errors) if errors else parse(rest)

    result = link.ask(
        _fenced(link, then),
        read,
        after=("*CLS", *commands),
        busy_s=busy_s,
        reply_bytes=reply_bytes,
    )
    if isinstance(result, _Refusal):
        errors = ", ".join(dict.fromkeys(map(str, [*result, *drain(link)])))
        raise link.rejected(f"error {errors} after {shortened(commands)}", result[0].code)
    return result


def query(link: Link, queries: str, parse: Callable[[str], T], reply_bytes: int = 0) -> T:
    """Queries with no command. What the fence finds in the error queue is older than they are."""
    return link.ask(
        _fenced(link, queries),
        lambda reply: parse(_split_errors(reply)[1]),
        reply_bytes=reply_bytes,
    )


def synchronise(link: Link) -> str | None:
    """Read up to a reply that only this connection can have asked for; report queued errors.

    On a serial line the identity just read may be the late answer to an earlier *IDN?, with
    more behind it. So the error queue is asked a number of times that changes with each
    connection, and everything before a reply of that length is dropped.
    """
    length = _SYNCHRONISING_LENGTHS[link.openings % len(_SYNCHRONISING_LENGTHS)]
    errors = _ask_errors(link, [NEXT_ERROR] * length, skip_stale=True)
    return f"its error queue held {', '.join(map(str, errors))}" if errors else None


def channel_list(channels: Iterable[int]) -> str:
    return f"(@{','.join(map(str, channels))})"


def argument(value: float) -> str:
    if not math.isfinite(value):
        raise ValueError(f"{value} cannot be sent to an instrument")
    return f"{value:.7g}"


def shortened(commands: Iterable[str]) -> str:
    """For the message of an error."""
    return "; ".join(line if len(line) <= 40 else line[:37] + "..." for line in commands)


def drain(link: Link, after: Sequence[str] = ()) -> list[QueuedError]:
    """Empty the error queue, once the commands in `after` have run."""
    errors: list[QueuedError] = []
    for _ in range(_MAX_ERRORS):
        found = _ask_errors(link, link.pairing.next_fence(), after=() if errors else after)
        if not found:
            break
        errors += found
    return errors


def _fenced(link: Link, queries: str) -> str:
    """The fence goes first, as a query that is rejected takes the rest of its line with it."""
    return ";".join([*link.pairing.next_fence(), queries])


def _ask_errors(
    link: Link, fence: list[str], after: Sequence[str] = (), skip_stale: bool = False
) -> list[QueuedError]:
    def parse(reply: str) -> list[QueuedError]:
        errors, rest = replies.leading_errors(reply)
        if rest or len(errors) != len(fence):
            raise ValueError("not the error queue")
        return [error for error in errors if error.code]

    return link.ask(";".join(fence), parse, after=after, skip_stale=skip_stale)


def _split_errors(reply: str) -> tuple[list[QueuedError], str]:
    errors, rest = replies.leading_errors(reply)
    if not errors:
        raise ValueError("no error number")
    return [error for error in errors if error.code], rest
