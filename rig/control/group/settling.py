"""Whether temperatures have stopped moving."""

from collections.abc import Sequence

from rig.control.bench.station import ClimateReading

READINGS_PER_HOLD = 4


def widest_swing_k(window: Sequence[ClimateReading]) -> float:
    histories = zip(*(reading.sensors_c.values() for reading in window), strict=True)
    series = [[value for value in history if value is not None] for history in histories]
    return max((max(values) - min(values) for values in series), default=0.0)
