"""Ctrl-C and its kin, turned into a flag: an exception could land in the middle of making safe."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from rig.session_end import COMMAND, signal_session_end
from rig.system import ENDING_SIGNALS


@contextmanager
def caught_signals() -> Iterator[list[int]]:
    """The signals received so far."""
    received: list[int] = []
    previous = {}
    for number in ENDING_SIGNALS:
        under_nohup = number.name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN
        if not under_nohup:
            previous[number] = signal.signal(number, lambda caught, _: received.append(caught))
    try:
        signal_session_end(COMMAND)
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
