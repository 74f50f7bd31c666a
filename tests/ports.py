"""Loopback ports that stay a test's own, while other tests ask the system for free ones."""

import os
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


def of_this_process(fill_ports):
    """altrig locks an address whether or not it is served. So a port that one test process has
    put in a bench file must be in none of another's, though the system finds it free."""
    processes = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    this = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))

    def fill(text):
        ports = set()
        while len(ports) < text.count("FREE_PORT"):
            drawn = fill_ports("FREE_PORT " * text.count("FREE_PORT")).split()
            # Halved, as Linux gives odd ones only.
            ports |= {port for port in drawn if int(port) // 2 % processes == this}
        for port in ports:
            text = text.replace("FREE_PORT", port, 1)
        return text

    return fill
