"""The dashboard beside a test. Run as a module, it serves until its standard input closes."""

import os
import sys
import threading
from pathlib import Path

from rig.cli.shared.options import flag
from rig.errors import Refused, settings_spelt
from rig.web.server import LOOPBACK, address, given_token, listen, serve_runs


def _serve(path: Path, port: int) -> None:
    """Its one line of output is its address, or why it has none."""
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
