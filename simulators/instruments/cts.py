"""A CTS chamber on its TCP port, where nothing ends a message. It comes up stopped.

From the drivers in HEPHY's comet and in SweepMe!, which quotes the maker's tables.
"""

import re
import time

from simulators.instruments.chamber_controller import ChamberController
from simulators.physics.world import World
from simulators.protocols.session import Framing

_COMMAND = re.compile(rb"[TSP]|A[0-?]|a[0-6] [-\d]\d\d\.\d|s[1-:] [01]|p\d{3}")
_LONGEST_COMMAND = 8
_RANGE_C = (-48.0, 185.0)
_SENSOR_ERROR = "\x3f"


def _commands(data: bytes) -> list[bytes]:
    """What is no command is passed over in silence."""
    found = list(_COMMAND.finditer(data))
    rest = data[found[-1].end() :] if found else data
    return [*(each[0] for each in found), rest[-_LONGEST_COMMAND:]]


class Cts(ChamberController):
    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, "CTS,ITC,,")
        self.line.framing = Framing(_commands, b"")
        self.program = 0
        self.warning: str | None = None
        """Its code, from 1 to 6, as one character."""

    def _answer(self, message: str) -> str | None:
        match message.split():
            case ["T"]:
                return time.strftime("T%d%m%y%H%M%S", time.gmtime(self.world.time_s))
            case ["S"]:
                code = _SENSOR_ERROR if self._sensor_failed else self.warning
                return f"S{self.running:d}{code is not None:d}101100{code or '0'}"
            case ["P"]:
                return f"P{self.program:03d}"
            case ["A0"]:
                return f"A0 {self._air_c():05.1f} {self.set_point_c:05.1f}"
            case ["a0", value]:
                # It is acknowledged whether it is taken or not.
                if _RANGE_C[0] <= float(value) <= _RANGE_C[1] and not self.program:
                    self._steer(float(value), self.running)
                return "a"
            case ["s1", state]:
                self._steer(self.set_point_c, state == "1" and not self._sensor_failed)
                return "s1"
            case [command] if command.startswith("p"):
                self.program = int(command[1:])
                return command
        return None


MODELS = {
    "cts": Cts,
}
