"""Watlow F4T chamber controller, over SCPI on TCP.

It has no error queue and takes one command a line, so every write is proved by reading back.
A write may or may not be answered by an empty line, and a bad command by an error line.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from drivers import replies
from drivers.errors import NoHumidity, NoReply
from drivers.instruments.chamber import ChamberDriver
from drivers.link import Link
from drivers.model import Model
from drivers.roles import ChamberReading

T = TypeVar("T")

_LOOP, _HUMIDITY_LOOP = ":SOURCE:CLOOP1", ":SOURCE:CLOOP2"
_UNIT = ":UNIT:TEMPERATURE"
_ERROR_PREFIX = "Inbound SCPI ERROR:"
_ROUNDING = 0.06  # the set point may read back with one decimal
_RAMP_CHECKS = 15  # a second apart: long enough for 0.5 °C a minute to show in one decimal


def _ask(link: Link, query: str, parse: Callable[[str], T]) -> T:
    return _exchange(link, (), query, parse)[0]


def _exchange(
    link: Link, commands: Sequence[str], query: str, parse: Callable[[str], T]
) -> tuple[T, list[str]]:
    """The answer, and the errors that came ahead of it."""
    errors = []

    def read(line: str) -> T:
        if line.startswith(_ERROR_PREFIX):
            errors.append(line)
        elif line:
            return parse(line)
        raise replies.NotAReply

    try:
        return link.ask(query, read, after=link.pace(commands)), errors
    except NoReply as error:
        if errors:
            raise NoReply(f"{error}; it said {errors[-1]!a}") from error
        raise


def _greet(link: Link) -> None:
    """The link has a temperature unit of its own, whatever the display shows."""
    if _exchange(link, [f"{_UNIT} C"], f"{_UNIT}?", _unit)[0] != "C":
        raise link.rejected("its link stays in °F; the firmware may be too old")


class WatlowF4T(ChamberDriver):
    def _on_humidity_loop(self, operation: Callable[[], T]) -> T:
        """A loop that is not fitted is silent, as is a dead link. The first loop tells which."""
        link = self._link
        try:
            return link.run(operation)
        except NoReply:
            link.run(lambda: self._read_loop(_LOOP))
        try:
            return link.run(operation)
        except NoReply:
            raise NoHumidity(link, "loop 1 answers, and loop 2 does not") from None

    def _set_humidity(self, set_point_pct: float) -> None:
        if cause := self._write_set_point(_HUMIDITY_LOOP, round(set_point_pct, 1), "% RH"):
            raise self._link.rejected(cause)

    def _read_humidity_pct(self) -> float | None:
        return self._read_loop(_HUMIDITY_LOOP)

    def _set_temperature(self, set_point_c: float) -> None:
        self._require_celsius()
        cause = self._write_set_point(_LOOP, set_point_c, "°C")
        self._require_celsius()
        if cause:
            raise self._link.rejected(cause)

    def _write_set_point(self, loop: str, goal: float, unit: str) -> str | None:
        """Why not, if it was not taken."""
        active, errors = _exchange(
            self._link, [f"{loop}:SPOINT {goal:.2f}"], f"{loop}:SPOINT?", replies.number
        )
        # After an error line, a set point that moves may be on its way to an earlier goal.
        if abs(active - goal) <= _ROUNDING or (not errors and self._ramps(loop, active, goal)):
            return None
        cause = f"the set point reads {active:g} {unit} after {goal:g} {unit} was written"
        return f"{cause}; it said {errors[-1]!a}" if errors else cause

    def _ramps(self, loop: str, start: float, goal: float) -> bool:
        """With a ramp set at the panel, only the active set point can be read, and it lags."""
        for _ in range(_RAMP_CHECKS):
            self._link.timing.sleep(1.0)
            active = _ask(self._link, f"{loop}:SPOINT?", replies.number)
            if abs(active - goal) < abs(start - goal):
                return True
        return False

    def _read_climate(self) -> ChamberReading:
        air_c = self._read_loop(_LOOP)
        set_point_c = _ask(self._link, f"{_LOOP}:SPOINT?", replies.number)
        self._require_celsius()  # last, so that it confirms the readings before it
        return ChamberReading(air_c, set_point_c)

    def _read_loop(self, loop: str) -> float | None:
        ask = partial(_ask, self._link)
        value = ask(f"{loop}:PVALUE?", replies.decimal_measurement)
        sensor = ask(f"{loop}:ERROR?", lambda reply: replies.word(reply, "NONE", "ERROR"))
        return value if sensor == "NONE" else None

    def _require_celsius(self) -> None:
        """°F means a power cycle behind the open link. Closing the link reruns `_greet`."""
        _ask(self._link, f"{_UNIT}?", lambda reply: replies.word(reply, "C"))


def _unit(reply: str) -> str:
    return replies.word(reply, "C", "F")


MODELS = (
    Model(
        name="watlow-f4t",
        roles=frozenset({"chamber", "humidity"}),
        identity_pattern="F4T.*",
        driver=WatlowF4T,
        greet=_greet,
    ),
)
