"""Loopback ports that stay a test's own, while other tests ask the system for free ones."""

import socket
import sys
from contextlib import contextmanager


@contextmanager
def held(port=0):
    """Linux lets a server share a port with a socket that is bound and does not listen."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", port))
        port = holder.getsockname()[1]
        if sys.platform != "linux":
            holder.close()
        yield port
