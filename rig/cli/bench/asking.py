"""A question to the person at the terminal, which a script never waits for."""

import os
import queue
import sys
import threading

import typer


def is_attended() -> bool:
    """A job in the background has a terminal too, and would be suspended for reading it."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    try:
        return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:  # it is not the process's controlling terminal, so reading suspends nothing
        return True


def ask(question: str, within_s: float) -> str | None:
    """None if no answer comes in time."""
    typed: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    # Below sys.stdin, whose lock a thread that still waits would hold at the interpreter's exit.
    threading.Thread(
        target=lambda: typed.put(os.read(sys.stdin.fileno(), 100)), daemon=True
    ).start()
    typer.echo(question, nl=False, err=True)
    try:
        line = typed.get(timeout=within_s)
    except queue.Empty:
        line = b""
    if not line:
        typer.echo(err=True)
    return line.decode(errors="replace").strip() if line else None
