import numpy as np
import pytest

from analysis.cell.thermal_cycles import longest_stay, ramp_rates, time_while

MINUTES = np.arange(0.0, 241, 3)
# From 0 to 100 °C in 50 min, and back in 100 min, between readings that miss every corner.
CELSIUS = np.interp(MINUTES, [0, 20, 70, 100, 200, 240], [0, 0, 100, 100, 0, 0])


def test_ramps_are_timed_between_readings():
    assert ramp_rates(MINUTES, CELSIUS, 0, 100) == pytest.approx([2, -1])


def test_a_swing_that_falls_short_is_no_ramp():
    assert len(ramp_rates(MINUTES, CELSIUS, 0, 120)) == 0
    assert len(ramp_rates(MINUTES[:0], CELSIUS[:0], 0, 100)) == 0


def test_a_stay_claims_no_time_beyond_its_readings():
    assert longest_stay(MINUTES, CELSIUS == 100) == 99 - 72
    assert longest_stay(MINUTES, CELSIUS == 0) == 240 - 201
    assert time_while(MINUTES, CELSIUS == 0) == 18 + (240 - 201)
    assert longest_stay(MINUTES, CELSIUS > 100) == 0
