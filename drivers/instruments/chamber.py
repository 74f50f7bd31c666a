"""What every chamber's driver shares: set points are checked, and operations run on the link."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeVar

from drivers.connection.link import Link
from drivers.roles import ChamberReading

T = TypeVar("T")


class TemperatureDriver(ABC):
    def __init__(self, link: Link) -> None:
        self._link = link

    def set_temperature(self, set_point_c: float) -> None:
        self._send_set_point(self._set_temperature, set_point_c)

    def read_climate(self) -> ChamberReading:
        return self._link.run(self._read_climate)

    def _send_set_point(self, send: Callable[[float], None], set_point_c: float) -> None:
        if not math.isfinite(set_point_c):
            raise ValueError(f"{set_point_c} is not a set point")
        self._link.run(lambda: send(set_point_c))

    @abstractmethod
    def _set_temperature(self, set_point_c: float) -> None: ...

    @abstractmethod
    def _read_climate(self) -> ChamberReading: ...


class StartingDriver(TemperatureDriver):
    """For a controller that can be given a set point without being started."""

    def preset_temperature(self, set_point_c: float) -> None:
        self._send_set_point(self._preset_temperature, set_point_c)

    @abstractmethod
    def _preset_temperature(self, set_point_c: float) -> None: ...

    def _wait_until(self, condition: Callable[[], bool], checks: int) -> bool:
        """For a controller that acknowledges a command before it takes effect."""
        for _ in range(checks):
            self._link.pause()
            if condition():
                return True
        return False


class HumidityDriver(TemperatureDriver):
    """For a controller that may have a humidity loop too."""

    def set_humidity(self, set_point_pct: float) -> None:
        if not 0 <= set_point_pct <= 100:
            raise ValueError(f"{set_point_pct} is not a humidity")
        self._on_humidity_loop(lambda: self._set_humidity(set_point_pct))

    def read_humidity_pct(self) -> float | None:
        return self._on_humidity_loop(self._read_humidity_pct)

    def _on_humidity_loop(self, operation: Callable[[], T]) -> T:
        return self._link.run(operation)

    @abstractmethod
    def _set_humidity(self, set_point_pct: float) -> None: ...

    @abstractmethod
    def _read_humidity_pct(self) -> float | None: ...
