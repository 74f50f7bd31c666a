"""Getting through to an instrument that keeps to one connection, even if its host has gone."""

from collections.abc import Callable
from typing import TypeVar

from drivers.connection.transport import Transport
from drivers.errors import NoReply

T = TypeVar("T")

_DROP_WAIT_S = 0.25  # a connection made while the instrument drops them all would go with them


def may_be_blocked(error: NoReply) -> bool:
    """A garbled reply is still a reply."""
    return isinstance(error.__cause__, OSError)


def connect_past(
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
