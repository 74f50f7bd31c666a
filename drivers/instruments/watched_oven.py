"""Ovens with no remote control, which a person sets."""

from drivers.roles import ChamberReading, Meter


class UnmeasuredOven:
    """What its dial says is never given as a reading."""

    def __init__(self, dial_c: float) -> None:
        self._wanted_c = dial_c

    def set_temperature(self, set_point_c: float) -> None:
        """Only noted. The caller tells a person."""
        self._wanted_c = set_point_c

    def read_climate(self) -> ChamberReading:
        return ChamberReading(None, self._wanted_c)


class WatchedOven(UnmeasuredOven):
    """A thermocouple on a meter's channel reads its air."""

    def __init__(self, meter: Meter, channel: int, dial_c: float) -> None:
        super().__init__(dial_c)
        self._meter = meter
        self._channel = channel

    def read_climate(self) -> ChamberReading:
        return ChamberReading(self._meter.read_temperatures_c([self._channel])[0], self._wanted_c)
