"""Whether a chamber is at its set point, and its units' temperatures have stopped moving."""

from collections import deque

from rig.control.bench.station import ClimateReading

READINGS_PER_HOLD = 4


def is_at(reading: ClimateReading, air_c: float, within_k: float) -> bool:
    return reading.air_c is not None and abs(reading.air_c - air_c) <= within_k


class Settling:
    """Give it `READINGS_PER_HOLD` readings in each hold time."""

    def __init__(self, air_c: float, air_within_k: float, swing_k: float) -> None:
        self._air_c, self._air_within_k, self._swing_k = air_c, air_within_k, swing_k
        self._window: deque[ClimateReading] = deque(maxlen=READINGS_PER_HOLD + 1)

    def is_over_with(self, reading: ClimateReading) -> bool:
        window = self._window
        window.append(reading)
        if not is_at(reading, self._air_c, self._air_within_k):
            window.clear()
        return len(window) == window.maxlen and self._widest_swing_k() <= self._swing_k

    def _widest_swing_k(self) -> float:
        histories = zip(*(reading.sensors_c.values() for reading in self._window), strict=True)
        series = [[value for value in history if value is not None] for history in histories]
        return max((max(values) - min(values) for values in series), default=0.0)
