"""Watlow F4T chamber controller, over SCPI on TCP.

It has no error queue and takes one command a line, so every write is proved by reading back.
A write may or may not be answered by an empty line, and a bad command by an error line.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from drivers import replies
from drivers.connection.link import Link
from drivers.errors import NoHumidity, NoReply
from drivers.instruments.chamber import HumidityDriver, TemperatureDriver
from drivers.model import Model
from drivers.roles import ChamberReading

T = TypeVar("T")

_LOOP, _HUMIDITY_LOOP = ":SOURCE:CLOOP1", ":SOURCE:CLOOP2"
_CASCADE = ":SOURCE:CASCADE1"
_OUTER, _INNER = f"{_CASCADE}:OUTER", f"{_CASCADE}:INNER"
_CASCADE_CHECKS, _CASCADE_WITHIN_K = 3, 0.5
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


class WatlowF4T(HumidityDriver):
    def _on_humidity_loop(self, operation: Callable[[], T]) -> T:
        """A loop that is not fitted is silent, as is a dead link. The first loop tells which."""
        link = self._link
        try:
            return link.run(operation)
        except NoReply:
            link.run(lambda: _read_loop(link, _LOOP))
        try:
            return link.run(operation)
        except NoReply:
            raise NoHumidity(link, "loop 1 answers, and loop 2 does not") from None

    def _set_humidity(self, set_point_pct: float) -> None:
        if cause := _write_set_point(self._link, _HUMIDITY_LOOP, round(set_point_pct, 1), "% RH"):
            raise self._link.rejected(cause)

    def _read_humidity_pct(self) -> float | None:
        return _read_loop(self._link, _HUMIDITY_LOOP)

    def _set_temperature(self, set_point_c: float) -> None:
        _set_celsius(self._link, _LOOP, set_point_c)

    def _read_climate(self) -> ChamberReading:
        return _read_air(self._link, _LOOP)


class WatlowF4TCascade(TemperatureDriver):
    """Its outer loop has a sensor on a part, and gives the inner loop, the air's, its set point.

    Plans and limits are stated for the air, so the inner loop is read, and must be aimed at the
    very set point that was written. To hurry a part along it would be sent beyond it.
    """

    def _set_temperature(self, set_point_c: float) -> None:
        link = self._link
        _set_celsius(link, _CASCADE, set_point_c)
        for _ in range(_CASCADE_CHECKS):
            # With a ramp set at the panel, the active set point is still on its way.
            active_c = _ask(link, f"{_OUTER}:SPOINT?", replies.number)
            inner_c = _ask(link, f"{_INNER}:SPOINT?", replies.number)
            if min(abs(inner_c - set_point_c), abs(inner_c - active_c)) <= _CASCADE_WITHIN_K:
                return
            link.timing.sleep(1.0)
        raise link.rejected(
            f"it aims the air at {inner_c:g} °C to bring a part to {set_point_c:g} °C:"
            " choose air control at the panel"
        )

    def _read_climate(self) -> ChamberReading:
        return _read_air(self._link, _INNER)


def _set_celsius(link: Link, loop: str, set_point_c: float) -> None:
    _require_celsius(link)
    cause = _write_set_point(link, loop, set_point_c, "°C")
    _require_celsius(link)
    if cause:
        raise link.rejected(cause)


def _read_air(link: Link, loop: str) -> ChamberReading:
    air_c = _read_loop(link, loop)
    set_point_c = _ask(link, f"{loop}:SPOINT?", replies.number)
    _require_celsius(link)  # last, so that it confirms the readings before it
    return ChamberReading(air_c, set_point_c)


def _write_set_point(link: Link, loop: str, goal: float, unit: str) -> str | None:
    """Why not, if it was not taken."""
    active, errors = _exchange(
        link, [f"{loop}:SPOINT {goal:.2f}"], f"{loop}:SPOINT?", replies.number
    )
    # After an error line, a set point that moves may be on its way to an earlier goal.
    if abs(active - goal) <= _ROUNDING or (not errors and _ramps(link, loop, active, goal)):
        return None
    cause = f"the set point reads {active:g} {unit} after {goal:g} {unit} was written"
    return f"{cause}; it said {errors[-1]!a}" if errors else cause


def _ramps(link: Link, loop: str, start: float, goal: float) -> bool:
    """With a ramp set at the panel, only the active set point can be read, and it lags."""
    for _ in range(_RAMP_CHECKS):
        link.timing.sleep(1.0)
        active = _ask(link, f"{loop}:SPOINT?", replies.number)
        if abs(active - goal) < abs(start - goal):
            return True
    return False


def _read_loop(link: Link, loop: str) -> float | None:
    value = _ask(link, f"{loop}:PVALUE?", replies.decimal_measurement)
    sensor = _ask(link, f"{loop}:ERROR?", lambda reply: replies.word(reply, "NONE", "ERROR"))
    return value if sensor == "NONE" else None


def _require_celsius(link: Link) -> None:
    """°F means a power cycle behind the open link. Closing the link reruns `_greet`."""
    _ask(link, f"{_UNIT}?", lambda reply: replies.word(reply, "C"))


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
    Model(
        name="watlow-f4t-cascade",
        roles=frozenset({"chamber"}),
        identity_pattern="F4T.*",
        driver=WatlowF4TCascade,
        greet=_greet,
    ),
)
