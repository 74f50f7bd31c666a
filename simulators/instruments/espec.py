"""An Espec chamber. It answers every command, and comes up in standby."""

import re

from simulators.instruments.chamber_controller import ChamberController
from simulators.physics.world import World
from simulators.protocols.session import Framing

_ALARM_LIMITS_C = (-45.0, 210.0)
_SENSOR_ALARM = 0


class Espec(ChamberController):
    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world, "Espec,P-310,,")
        self.line.framing = Framing(lambda data: data.split(b"\r\n"), b"\r\n")
        self.protected = False
        self.in_program = False

    def _answer(self, message: str) -> str:
        command = message.replace(" ", "").upper()
        if command.endswith("?"):
            return self._monitor().get(command, "NA:CMD ERR")
        cause = self._set(*command.partition(",")[::2])
        return f"NA:{cause}" if cause else f"OK:{message}"

    def _monitor(self) -> dict[str, str]:
        mode = "RUN" if self.in_program else "CONSTANT" if self.running else "STANDBY"
        air_c, (low_c, high_c) = self._air_c(), _ALARM_LIMITS_C
        humidity_pct = self._humidity_pct()
        return {
            "TYPE?": f"T,T,P-310,{high_c:.1f}",
            "TEMP?": f"{air_c:.1f},{self.set_point_c:.1f},{high_c:.1f},{low_c:.1f}",
            "HUMI?": f"{humidity_pct:.0f},{self.set_point_pct:.0f},100,0",
            "MON?": f"{air_c:.1f},{humidity_pct:.0f},{mode},{self._sensor_failed:d}",
            "MODE?": mode,
            "ALARM?": f"1,{_SENSOR_ALARM}" if self._sensor_failed else "0",
        }

    def _set(self, header: str, parameter: str) -> str | None:
        """Why not, if it is refused."""
        if header not in ("TEMP", "HUMI", "MODE"):
            return "CMD ERR"
        if self.protected:
            return "PROTECT ON"
        if header == "TEMP" and re.fullmatch(r"S-?\d+(\.\d+)?", parameter):
            set_point_c = round(float(parameter[1:]), 1)
            if not _ALARM_LIMITS_C[0] <= set_point_c <= _ALARM_LIMITS_C[1]:
                return "DATA OUT OF RANGE"
            self._steer(set_point_c, self.running)
        elif header == "HUMI" and re.fullmatch(r"S\d+(\.\d+)?", parameter):
            if float(parameter[1:]) > 100:
                return "DATA OUT OF RANGE"
            self._humidify(round(float(parameter[1:])))
        elif header == "MODE" and parameter in ("CONSTANT", "STANDBY"):
            if parameter == "CONSTANT" and self._sensor_failed:
                return "CHB NOT READY"
            self.in_program = False
            self._steer(self.set_point_c, parameter == "CONSTANT")
        else:
            return "PARA ERR"
        return None


MODELS = {
    "espec": Espec,
}
