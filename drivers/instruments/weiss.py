"""Weiss and Vötsch chambers, over SimServ on TCP port 2049.

A command is its number, the chamber's and its arguments. Every one is answered, with a code first.
"""

from collections.abc import Sequence

from drivers import replies
from drivers.connection.link import Dialect, Link
from drivers.errors import NoHumidity, Rejected
from drivers.instruments.chamber import HumidityDriver, StartingDriver
from drivers.model import Model
from drivers.roles import ChamberReading

_MARK = "\xb6"
_INFO, _STATUS, _SET_OUTPUT = 99997, 10012, 14001
_SET, _SET_POINT, _ACTUAL, _UNIT = 11001, 11002, 11004, 11023
_TYPE, _SERIAL = 1, 3  # of _INFO
_TEMPERATURE, _HUMIDITY = 1, 2  # of the control variables
_START = 1  # of the digital outputs
_RUNNING, _ALARM = 2, 8  # bits of the status
_CODES = {"-5": "unknown command", "-6": "bad arguments", "-8": "the value cannot be read"}
_NUMBER = r"-?\d+(?:\.\d+)?"
_ROUNDING = 0.06
_CHECKS = 10


def _identify(link: Link, _interrupt: Sequence[str]) -> replies.Identity:
    """Only the type has letters in it, and that tells it from a late reply."""
    kind = link.ask(
        _command(_INFO, _TYPE),
        lambda reply: replies.shaped(reply, f"1{_MARK}(?=.*[A-Za-z])([ -~]+)")[1],
        skip_stale=True,
    )

    def serial(reply: str) -> str:
        if reply == f"1{_MARK}{kind}":
            raise ValueError("a late reply")
        return replies.shaped(reply, f"1{_MARK}([ -~]*)")[1]

    return replies.identity_of("Weiss", kind, link.ask(_command(_INFO, _SERIAL), serial))


_DIALECT = Dialect(_identify, line_end="\r", write_pause_s=0.3, encoding="latin-1")


def _greet(link: Link) -> None:
    if _ask(link, ".*[CF]", _UNIT, _TEMPERATURE).endswith("F"):
        raise link.rejected("it works in °F: set °C at the panel")


class Weiss(StartingDriver, HumidityDriver):
    def _set_humidity(self, set_point_pct: float) -> None:
        link = self._link
        self._require_humidity()
        _ask(link, "", _SET, _HUMIDITY, f"{set_point_pct:.1f}")

        def found_pct() -> float:
            return float(_ask(link, _NUMBER, _SET_POINT, _HUMIDITY))

        if not self._wait_until(lambda: abs(found_pct() - set_point_pct) <= _ROUNDING, _CHECKS):
            raise link.rejected(
                f"the set point reads {found_pct():g} % RH after {set_point_pct:g} % was written"
            )

    def _read_humidity_pct(self) -> float | None:
        self._require_humidity()
        humidity_pct = float(_ask(self._link, _NUMBER, _ACTUAL, _HUMIDITY))
        return None if self._status() & _ALARM else humidity_pct

    def _require_humidity(self) -> None:
        """The second control variable may be something else, which must not be set."""
        try:
            unit = _ask(self._link, r".*[^\d.].*", _UNIT, _HUMIDITY)
        except Rejected:
            raise NoHumidity(self._link, "it has no second control variable") from None
        if "%" not in unit:
            raise NoHumidity(self._link, f"its second control variable is in {unit!a}")

    def _preset_temperature(self, set_point_c: float) -> None:
        link = self._link
        _ask(link, "", _SET, _TEMPERATURE, f"{set_point_c:.1f}")
        if not self._wait_until(
            lambda: abs(self._read_c(_SET_POINT) - set_point_c) <= _ROUNDING, _CHECKS
        ):
            raise link.rejected(
                f"the set point reads {self._read_c(_SET_POINT):g} °C after {set_point_c:g} °C"
                " was written: end any program or gradient at the panel"
            )

    def _set_temperature(self, set_point_c: float) -> None:
        # The set point goes first, or the chamber would start towards the last user's.
        self._preset_temperature(set_point_c)
        link, status = self._link, self._status()
        if status & _RUNNING:
            return
        if status & _ALARM:
            raise link.rejected("it has stopped with an alarm: see its panel")
        _ask(link, "", _SET_OUTPUT, _START, 1)
        if not self._wait_until(lambda: bool(self._status() & _RUNNING), _CHECKS):
            raise link.rejected("it was told to start, and stands still")

    def _read_climate(self) -> ChamberReading:
        """An alarm may be a failed sensor, so the air has no reading while there is one."""
        air_c, set_point_c = self._read_c(_ACTUAL), self._read_c(_SET_POINT)
        return ChamberReading(None if self._status() & _ALARM else air_c, set_point_c)

    def _read_c(self, number: int) -> float:
        return float(_ask(self._link, _NUMBER, number, _TEMPERATURE))

    def _status(self) -> int:
        return int(_ask(self._link, r"\d+", _STATUS))


def _command(number: int, *arguments: object) -> str:
    return _MARK.join(map(str, (number, 1, *arguments)))


def _ask(link: Link, shape: str, number: int, *arguments: object) -> str:
    """The value that follows the code. A command that has none is given an empty shape."""
    done = f"1{_MARK}({shape})" if shape else f"1{_MARK}?()"
    either = rf"(-\d+)(?:{_MARK}.*)?|{done}"
    command = _command(number, *arguments)
    code, value = link.ask(command, lambda reply: replies.shaped(reply, either)).groups()
    if code:
        raise link.rejected(f"it refused {command}: {_CODES.get(code, f'code {code}')}")
    return value


MODELS = (
    Model(
        name="weiss-simserv",
        roles=frozenset({"chamber", "humidity"}),
        identity_pattern=".+",
        driver=Weiss,
        greet=_greet,
        dialect=_DIALECT,
    ),
)
