"""Where water settles on a unit, by the Magnus formula with Alduchov and Eskridge's constants.

Below 0 °C that is the frost point, which is the higher. Humidity is read against liquid water.
"""

import math

_WATER = 17.625, 243.04
_ICE = 22.587, 273.86


def dew_point_c(air_c: float, humidity_pct: float) -> float:
    gamma = math.log(max(humidity_pct, 0.01) / 100) + _exponent(air_c, *_WATER)
    a, b_c = _ICE if gamma < 0 else _WATER
    return b_c * gamma / (a - gamma)


def humidity_pct(air_c: float, dew_c: float) -> float:
    settling = _exponent(dew_c, *(_ICE if dew_c < 0 else _WATER))
    return 100 * math.exp(settling - _exponent(air_c, *_WATER))


def _exponent(celsius: float, a: float, b_c: float) -> float:
    return a * celsius / (b_c + celsius)
