import numpy as np
import pytest

from drivers.errors import NoReply, Rejected
from drivers.registry import MODELS
from drivers.roles import SourceReading, SweepPoint
from tests.drivers.scripted import NO_ERROR, SET_UP_2440, scripted
from tests.drivers.wire import Wire

CURRENTS_A = np.geomspace(1e-5, 1.0, 100).tolist()
POINT = "+2.900000E+00,+1.000000E-01,0"


@pytest.fixture(params=["keithley-2440", "keithley-2460"])
def smu(bench, request):
    return bench.add(request.param, "smu")


def sweep(smu, currents_a, limit_v=4.0):
    return smu.driver.sweep(currents_a, limit_v, delay_s=0.001, nplc=1)


@pytest.mark.parametrize("model", [name for name in MODELS if name.startswith("keithley-24")])
def test_a_sweep_at_full_rating_shows_a_resistor_and_ends_off(bench, model):
    smu = bench.add(model, "smu")
    top_a = MODELS[model].max_current_a
    bench.cells["S"].shunt(100.0)
    low, top = sweep(smu, [1e-3, top_a], MODELS[model].max_voltage_v(top_a))
    assert low.voltage_v / low.current_a == pytest.approx(100, rel=0.02)
    assert top.current_a == pytest.approx(top_a, rel=0.01)
    assert smu.panel(":OUTP?") == "0"


def by_family(smu, touch_screen, older):
    return older if "2440" in smu.instrument.identity else touch_screen


def test_the_round_trips_of_a_hundred_points(smu):
    points = []
    assert smu.round_trips(lambda: points.extend(sweep(smu, CURRENTS_A))) == by_family(smu, 2, 19)
    assert [point.current_a for point in points] == pytest.approx(CURRENTS_A, rel=0.01)
    assert not any(point.at_limit for point in points)


def test_a_delay_shorter_than_the_instrument_takes_still_gives_a_sweep(smu):
    (point,) = smu.driver.sweep([0.5], 4.0, delay_s=1e-5, nplc=1)
    assert point.current_a == pytest.approx(0.5, rel=0.01)


def test_the_longest_sweep_and_a_single_point_after_it(smu):
    currents_a = np.linspace(0.001, 1.0, 2500).tolist()
    points = []
    round_trips = smu.round_trips(lambda: points.extend(sweep(smu, currents_a)))
    assert round_trips == by_family(smu, 26, 287)
    assert [point.current_a for point in points] == pytest.approx(currents_a, rel=0.01)
    assert [point.current_a for point in sweep(smu, [0.5])] == pytest.approx([0.5], rel=0.01)


def test_an_open_load_reads_as_no_current_at_the_limit(bench, smu):
    bench.cells["S"].open()
    points = sweep(smu, [0.01, 0.1, 1.0])
    assert [point.at_limit for point in points] == [True] * 3
    assert [point.current_a for point in points] == pytest.approx([0] * 3, abs=1e-3)
    assert [point.voltage_v for point in points] == pytest.approx([4] * 3, abs=0.01)


def test_only_the_points_that_meet_the_limit_are_flagged(bench, smu):
    bench.cells["S"].shunt(100.0)
    assert [point.at_limit for point in sweep(smu, [1e-3, 0.1, 1e-3], 1.0)] == [False, True, False]


def test_stress_after_a_sweep_is_two_wire_and_a_sweep_after_stress_is_four_wire(bench, smu):
    sweep(smu, CURRENTS_A)
    assert smu.round_trips(lambda: smu.driver.switch_on([1], 3.2, 4.5)) == by_family(smu, 2, 5)
    assert smu.round_trips(lambda: smu.driver.read_outputs([1])) == 2
    (reading,) = smu.driver.read_outputs([1])
    assert bench.cells["S"].current_a == 3.2
    assert (reading.current_a, reading.at_limit) == (pytest.approx(3.2, rel=0.01), False)
    (point,) = sweep(smu, [3.2])
    assert point.voltage_v < reading.voltage_v - 0.02
    assert bench.cells["S"].current_a == 0


def test_an_output_that_is_off_reads_zero_and_stays_off(smu):
    assert smu.round_trips(lambda: smu.driver.read_outputs([1])) == 1
    assert smu.driver.read_outputs([1]) == [SourceReading(0.0, 0.0, False, None)]
    assert smu.panel(":OUTP?") == "0"
    assert smu.driver.set_watchdog(60) is False


def test_an_output_that_another_program_left_on_is_read_and_switched_off(bench, smu):
    smu.panel(":SOUR:FUNC CURR;:SOUR:CURR:LEV 0.1;:OUTP ON")
    assert smu.driver.read_outputs([1])[0].current_a == pytest.approx(0.1, rel=0.01)
    assert smu.round_trips(lambda: smu.driver.switch_off([1])) == 1
    assert bench.cells["S"].current_a == 0


def test_a_unit_that_lost_its_settings_behind_an_open_link_sweeps_as_before(smu):
    before = sweep(smu, [0.01, 3.2])
    smu.panel("*RST")
    after = sweep(smu, [0.01, 3.2])
    assert [p.voltage_v for p in after] == pytest.approx([p.voltage_v for p in before], abs=0.002)


def test_a_running_sweep_is_stopped_over_a_fresh_connection(bench, smu):
    sweep(smu, CURRENTS_A)
    smu.link.close()
    smu.panel(":OUTP ON;:INIT")
    assert smu.panel(":OUTP?") == "1"
    smu.driver.stop_sweep()
    bench.sleep(0.1)
    assert smu.panel(":OUTP?") == "0"


def test_a_current_beyond_the_rating_is_rejected_before_the_output_goes_on(smu):
    with pytest.raises(Rejected, match="-222"):
        sweep(smu, [0.1, 9.0])
    assert not any("OUTP ON" in sent or "INIT" in sent for sent in filter(None, smu.traffic))


@pytest.mark.parametrize("currents_a", [[], [0.1] * 2501, [float("nan")]])
def test_an_impossible_sweep_is_not_sent(currents_a):
    smu, _, line = scripted("keithley-2400")
    with pytest.raises(ValueError, match=r"points|cannot be sent"):
        smu.sweep(currents_a, 4.0, 0, 1)
    assert line.sent == []


def test_a_sweep_that_gets_no_reply_is_followed_by_off():
    off = f"{NO_ERROR};0"
    smu, _, line = scripted("keithley-2440", *SET_UP_2440, None, *SET_UP_2440, None, off)
    with pytest.raises(NoReply):
        smu.sweep([0.1], 4.0, 0, 1)
    assert ":ABOR\n:OUTP OFF\n" in line.sent[-1]
    assert not line.answers


def test_a_unit_too_busy_to_name_itself_is_interrupted():
    smu, _, line = scripted("keithley-2400", f"{NO_ERROR};0")
    line.late = {1}
    smu.stop_sweep()
    assert line.sent[:2] == ["*IDN?\n", "\x03\n:ABOR\n*IDN?\n"]


def test_a_sweep_that_ends_short_gives_the_points_that_it_took():
    smu, _, _ = scripted("keithley-2460", "0;PROT5", f"{NO_ERROR};0;1", POINT)
    assert smu.sweep([0.1, 0.2], 4.0, 0, 1) == [SweepPoint(2.9, 0.1, False)]


def test_abort_on_compliance_at_the_panel_gives_a_short_sweep(bench):
    smu = bench.add("keithley-2400", "smu")
    smu.panel(":SOUR:SWE:CAB LATE")
    bench.cells["S"].shunt(100.0)
    points = sweep(smu, [1e-3, 0.1, 0.2, 0.3], 1.0)
    assert [point.at_limit for point in points] == [False, True]


def test_overflow_and_range_compliance_are_kept_with_their_point():
    data = "-9.900000E+37,+9.910000E+37,+6.553600E+04"
    smu, _, _ = scripted("keithley-2440", *SET_UP_2440, f"{NO_ERROR}; {data}; 0")
    assert smu.sweep([0.1], 4.0, 0, 1) == [SweepPoint(None, None, True)]


@pytest.mark.parametrize("line_end", ["\r", "\r\n"])
def test_a_2400_on_a_serial_line_is_never_sent_more_than_its_buffer_takes(line_end):
    wire = Wire("keithley-2400", serial=True, line_end=line_end)
    points = wire.driver.sweep(CURRENTS_A, 4.0, 0.001, 1)
    points += wire.driver.timed_sweep([0.123456789] * 180, 1.0, 4.0, 0.001)
    wire.driver.switch_on([1], 1.0, 4.0)
    wire.driver.read_outputs([1])
    expected_a = CURRENTS_A + [0.123456789] * 180
    assert [point.current_a for point in points] == pytest.approx(expected_a, rel=0.01)
    assert max(map(len, wire.sent)) <= 192
    assert wire.replies == len(wire.sent)
