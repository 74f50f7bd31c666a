"""The dashboard beside a test. Run as a module, it serves until its standard input closes."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from rig.cli.shared.options import flag
from rig.errors import Refused, settings_spelt
from rig.system import DETACHED

if TYPE_CHECKING:
    from rich.console import Console


@contextmanager
def dashboard_beside(path: Path, port: int, console: "Console") -> Iterator[None]:
    """In a process of its own, which the test never waits for and which dies with it."""
    try:
        # -P: a file in the user's folder must not stand in for one of ours.
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, path, str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            **DETACHED,
        )
    except OSError as error:
        console.print(f"No dashboard: {error.strerror}")
        yield
        return

    def announce() -> None:
        with suppress(OSError, ValueError):
            if child.stdout and (line := child.stdout.readline()):
                console.print(line.decode(errors="replace").strip(), soft_wrap=True)

    with child:
        threading.Thread(target=announce, daemon=True).start()
        try:
            yield
        finally:
            child.kill()


def _serve(path: Path, port: int) -> None:
    """Its one line of output is its address, or why it has none."""
    from rig.web.server import LOOPBACK, address, given_token, listen, serve_runs

    if sys.platform != "win32":
        os.nice(10)
    try:
        with settings_spelt(flag):
            listener = listen(LOOPBACK, port, token := given_token())
    except Refused as error:
        sys.stdout.buffer.write(f"No dashboard: {error}\n".encode(errors="replace"))
        return
    sys.stdout.write(f"Dashboard: {address(listener)}\n")
    sys.stdout.flush()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    serve_runs([path], listener, token)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)  # a reader has nothing to save


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), int(sys.argv[2]))
