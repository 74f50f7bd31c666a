"""A Weiss or Vötsch chamber behind SimServ. It answers every command, and comes up stopped."""

import re

from simulators.instruments.chamber_controller import ChamberController
from simulators.physics.world import World
from simulators.protocols.session import Framing

_SET_POINTS_C = (-70.0, 200.0)
_DONE, _UNKNOWN, _BAD_ARGUMENTS = "1", "-5", "-6"
_COMMANDS = ("99997", "10012", "11001", "11002", "11004", "11023", "14001", "14003")


class Weiss(ChamberController):
    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, "Weiss,LabEvent T/210/70/5,58226000010010,")
        self.line.framing = Framing(lambda data: data.split(b"\r"), b"\r\n")
        self.unit = "°C"

    def _answer(self, message: str) -> str:
        number, *fields = message.lstrip("\n").split("¶")
        match [number, *fields[1:]]:  # the chamber's own number makes no difference
            case ["11001", "1", value] if _within(value, *_SET_POINTS_C):
                self._steer(float(value), self.running)
            case ["11001", "2", value] if _within(value, 0, 100):
                self._humidify(float(value))
            case ["14001", "1", "0" | "1" as start]:
                self._steer(self.set_point_c, start == "1" and not self._sensor_failed)
            case query:
                if (found := self._values().get(tuple(query))) is None:
                    return _BAD_ARGUMENTS if number in _COMMANDS else _UNKNOWN
                return f"{_DONE}¶{found}"
        return _DONE

    def _values(self) -> dict[tuple[str, ...], str]:
        return {
            ("99997", "1"): self.identity.split(",")[1],
            ("99997", "2"): "2019",
            ("99997", "3"): self._serial,
            ("10012",): str(1 + 2 * self.running + 8 * self._sensor_failed),
            ("11002", "1"): f"{self.set_point_c:.4f}",
            ("11004", "1"): f"{self._air_c():.4f}",
            ("11023", "1"): self.unit,
            # Humidity is assumed to be the second control variable.
            ("11002", "2"): f"{self.set_point_pct:.4f}",
            ("11004", "2"): f"{self._humidity_pct():.4f}",
            ("11023", "2"): "%rH",
            ("14003", "1"): f"{self.running:d}",
        }


def _within(value: str, low: float, high: float) -> bool:
    return bool(re.fullmatch(r"-?\d+(\.\d+)?", value)) and low <= float(value) <= high


MODELS = {
    "weiss-simserv": Weiss,
}
