import pytest

from drivers.errors import Rejected
from tests.drivers.scripted import scripted


@pytest.fixture
def chamber(bench):
    return bench.add("watlow-f4t", "chamber")


def test_the_chamber_reaches_its_set_point_in_celsius(bench, chamber):
    assert chamber.round_trips(lambda: chamber.driver.set_temperature(119)) == 4
    assert bench.world.chamber("chamber").setpoint_c == 119
    bench.sleep(7200)
    reading = chamber.driver.read_climate()
    assert (reading.air_c, reading.set_point_c) == pytest.approx((119, 119), abs=0.1)
    assert chamber.round_trips(chamber.driver.read_climate) == 4


def test_a_link_that_fell_back_to_fahrenheit_is_put_right(bench, chamber):
    chamber.link.connect()
    chamber.panel(":UNIT:TEMPERATURE F")
    assert chamber.driver.read_climate().air_c == pytest.approx(25, abs=0.1)
    chamber.panel(":UNIT:TEMPERATURE F")
    chamber.driver.set_temperature(164)
    assert bench.world.chamber("chamber").setpoint_c == 164


def test_the_pause_after_each_write_is_spent_on_the_clock(bench):
    bench.add("watlow-f4t", "chamber", write_pause_s=0.25).driver.set_temperature(80)
    assert bench.slept_s == [0.25, 0.25]  # the unit, then the set point
    assert bench.world.chamber("chamber").setpoint_c == 80


def test_a_ramp_set_at_the_panel_is_not_taken_for_a_refusal(bench, chamber):
    chamber.panel(":SOURCE:CLOOP1:RACTION SETPOINT")
    chamber.driver.set_temperature(119)
    assert bench.world.chamber("chamber").setpoint_c == 119
    assert chamber.driver.read_climate().set_point_c < 30


def test_a_set_point_that_is_ignored_is_an_error(chamber):
    with pytest.raises(Rejected, match="reads 25 °C after 900 °C"):
        chamber.driver.set_temperature(900)


def test_a_sensor_error_is_no_temperature():
    chamber, _, _ = scripted("watlow-f4t", "C", "0.00", "ERROR", "119.00", "C")
    reading = chamber.read_climate()
    assert (reading.air_c, reading.set_point_c) == (None, 119)


def test_firmware_that_speaks_only_fahrenheit_gets_no_set_point():
    chamber, _, line = scripted("watlow-f4t", "F")
    with pytest.raises(Rejected, match="°F"):
        chamber.set_temperature(119)
    assert not any("SPOINT" in sent for sent in line.sent)
