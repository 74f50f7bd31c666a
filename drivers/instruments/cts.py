"""CTS chambers with an ITC controller, over TCP.

Nothing ends a message, so each reply is read by its length. Only channel 0, the temperature, is
the same on every chamber, and none tells what its other channels are.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from drivers import replies
from drivers.connection.link import Dialect, Link, Take
from drivers.instruments.chamber import StartingDriver
from drivers.model import Model
from drivers.roles import ChamberReading

_DEGREES = r"([-\d]\d\d\.\d)"
_CLOCK_BYTES = 13
_MAX_STALE_BYTES = 256
_ROUNDING_C = 0.06
_CHECKS = 5


def _identify(link: Link, _interrupt: Sequence[str]) -> replies.Identity:
    """It has no identity, and is known by the way that it tells the time."""

    def find_clock(take: Take) -> None:
        heard = take(_CLOCK_BYTES)
        for _ in range(_MAX_STALE_BYTES):
            if re.fullmatch(rb"T\d{12}", heard):
                return
            link.pairing.skip(heard[:1])
            heard = heard[1:] + take(1)
        raise ValueError("not its clock")

    link.ask_frame("'T'", b"T", find_clock)
    return replies.identity_of("CTS", "ITC", "")


class _Status(NamedTuple):
    is_running: bool
    has_error: bool


class Cts(StartingDriver):
    def _preset_temperature(self, set_point_c: float) -> None:
        link, text = self._link, f"{set_point_c:05.1f}"
        if not re.fullmatch(_DEGREES, text):
            raise link.rejected(f"{set_point_c:g} °C is out of range")
        if int(self._ask("P", r"P(\d{3})", 4)[1]):
            raise link.rejected("a program is running: end it at the panel")
        self._ask(f"a0 {text}", "a", 1)
        if not self._wait_until(
            lambda: abs(self._temperatures_c()[1] - set_point_c) <= _ROUNDING_C, _CHECKS
        ):
            raise link.rejected(
                f"the set point reads {self._temperatures_c()[1]:g} °C after {set_point_c:g} °C"
                " was written: it is out of range, or a gradient is set at the panel"
            )

    def _set_temperature(self, set_point_c: float) -> None:
        # The set point goes first, or the chamber would start towards the last user's.
        self._preset_temperature(set_point_c)
        status = self._status()
        if status.is_running:
            return
        if status.has_error:
            raise self._link.rejected("it has stopped with an alarm: see its panel")
        self._ask("s1 1", "s1", 2)
        if not self._wait_until(lambda: self._status().is_running, _CHECKS):
            raise self._link.rejected("it was told to start, and stands still")

    def _read_climate(self) -> ChamberReading:
        """An error may be a failed sensor, so the air has no reading while there is one."""
        air_c, set_point_c = self._temperatures_c()
        return ChamberReading(None if self._status().has_error else air_c, set_point_c)

    def _temperatures_c(self) -> tuple[float, float]:
        """The air's, and the set point."""
        found = self._ask("A0", f"A0 {_DEGREES} {_DEGREES}", 14)
        return float(found[1]), float(found[2])

    def _status(self) -> _Status:
        running, fault, code = self._ask("S", r"S([01])([01])[01]{6}([\0-\x7f])", 10).groups()
        is_warning = "\0" < code < "0"  # as for a low water tank. Errors count from "1".
        return _Status(running == "1", fault == "1" and not is_warning)

    def _ask(self, command: str, shape: str, size: int) -> re.Match[str]:
        return self._link.ask_frame(
            ascii(command),
            command.encode(),
            lambda take: replies.shaped(take(size).decode("latin-1"), shape),
        )


MODELS = (
    Model(
        name="cts",
        roles=frozenset({"chamber"}),
        identity_pattern="ITC",
        driver=Cts,
        greet=lambda _: None,
        dialect=Dialect(_identify, line_end="", write_pause_s=0.3),
    ),
)
