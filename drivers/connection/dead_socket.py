"""Reconnecting to an instrument that takes one connection, and keeps it after its host has gone.

Opening and closing its dead-socket port, as Keithley calls it, makes it drop every connection.
"""

import re
from collections.abc import Callable
from typing import TypeVar

from drivers.connection.transport import Transport
from drivers.errors import NoReply

T = TypeVar("T")

_KEITHLEY_SOCKET = re.compile(r"(TCPIP.+::)0*5025(::SOCKET)", re.IGNORECASE)
_DROP_WAIT_S = 0.25  # a connection made while the instrument drops them all would go with them


def keithley_address(address: str) -> str | None:
    """Behind any other port than the maker's is a forwarder, whose port 5030 is not the unit's."""
    raw = _KEITHLEY_SOCKET.fullmatch(address.strip())
    return f"{raw[1]}5030{raw[2]}" if raw else None


def may_be_blocked(error: NoReply) -> bool:
    """A garbled reply is still a reply."""
    return isinstance(error.__cause__, OSError)


def reconnect(
    connect: Callable[[], T],
    open_dead_socket: Callable[[], Transport],
    sleep: Callable[[float], None],
    has_failed: bool,
) -> T:
    """Connections are dropped only once one has failed, as they may be somebody else's."""
    if not has_failed:
        try:
            return connect()
        except NoReply as error:
            if not may_be_blocked(error):
                raise
    failure = None
    try:
        open_dead_socket().close()
    except OSError as error:
        failure = error
    else:
        sleep(_DROP_WAIT_S)
    try:
        return connect()
    except NoReply as error:
        if failure:
            raise NoReply(f"{error}; its dead-socket port cannot be opened: {failure}") from error
        raise
