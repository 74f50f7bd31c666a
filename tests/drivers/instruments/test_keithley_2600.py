import numpy as np
import pytest

from drivers.connection.link import Link
from drivers.errors import NoReply, Rejected, WrongInstrument
from drivers.registry import MODELS
from drivers.roles import SourceReading
from rig.simulation.memory_transport import MemoryTransport
from simulators.faults import Injector
from tests.drivers.wire import Wire

OFF = SourceReading(0.0, 0.0, False, None)


@pytest.fixture
def smu():
    wire = Wire("keithley-2602")
    yield wire
    assert wire.world.violations == []


def panel(wire, line):
    return wire.instrument.execute(line)[1]


def energised(wire):
    return wire.world.truth()["energised"]


def test_a_sweep_over_a_real_socket_or_port_gives_the_cells_own_curve(bench):
    currents_a = np.geomspace(1e-6, 3.0, 120).tolist()
    points = bench.add("keithley-2602", "smu").driver.sweep(currents_a, 4.0, 0.001, 1)
    cell = bench.cells["S"].cell
    assert [p.current_a for p in points] == pytest.approx(currents_a, rel=0.001)
    assert [p.voltage_v for p in points] == pytest.approx(
        [cell.voltage_at(current_a) for current_a in currents_a], abs=2e-4
    )
    assert bench.world.truth()["energised"] == []


def test_the_longest_sweep_never_overfills_a_serial_line_and_leaves_nothing_behind():
    wire = Wire("keithley-2611", serial=True)
    currents_a = (-np.geomspace(1.234567e-9, 1.234567e-7, 2500)).tolist()
    points = wire.driver.sweep_two_wire(currents_a, 20.0, 0.123456, 0.0123456)
    assert len(points) == 2500
    assert max(map(len, wire.sent)) <= 1000
    assert [p.current_a for p in wire.driver.sweep([0.5], 4, 0, 1)] == pytest.approx([0.5], 0.01)


def test_only_the_points_that_meet_the_limit_are_flagged(smu):
    smu.world.cells["A1"].shunt(100.0)
    points = smu.driver.sweep([1e-3, 0.1, 1e-3], 1.0, 0, 1)
    assert [point.at_limit for point in points] == [False, True, False]


def test_a_sweep_and_its_stopping_leave_channel_b_under_stress(smu):
    smu.driver.switch_on([2], 2.9, 4.0)
    smu.driver.sweep([0.1, 1.0], 4.0, 0, 1)
    smu.driver.stop_sweep()
    first, second = smu.driver.read_outputs([1, 2])
    assert (first, second.current_a) == (OFF, pytest.approx(2.9, rel=0.001))


def start_sweep_and_die(smu):
    """Returns in the midst of a sweep of 50 s, with what its host had sent."""
    smu.driver.sweep_two_wire([0.5] * 5, 4.0, 10.0, 1)
    (start,) = (sent for sent in smu.sent if b"measure.iv" in sent)
    smu.link.close()
    smu.instrument.connect().receive(start)
    smu.sleep(25)
    return start


def test_the_line_that_switches_a_sweep_on_switches_it_off(smu):
    (line,) = (each for each in start_sweep_and_die(smu).splitlines() if b"output=1" in each)
    panel(smu, line.decode())
    assert energised(smu) == []


def guardian(smu, *, first_reply=None):
    link = Link("unit", "memory", lambda _: MemoryTransport(smu.instrument, smu), smu)
    smu.instrument.line.next_replies.append(first_reply)
    return MODELS["keithley-2602"].build(link)


@pytest.mark.parametrize("aborted_by", ["the cut", "somebody else"])
def test_a_cut_of_channel_b_does_not_leave_an_aborted_sweep_on(smu, aborted_by):
    smu.driver.switch_on([2], 1.0, 4.0)
    start_sweep_and_die(smu)
    if aborted_by == "somebody else":
        panel(smu, "abort")
        assert energised(smu) == ["A1", "A2"]
    guardian(smu, first_reply="lost-reply" if aborted_by == "the cut" else None).switch_off([2])
    assert energised(smu) == []


def test_a_cut_of_channel_b_that_is_tried_again_spares_a_stress_on_a(smu):
    smu.driver.sweep([0.1, 0.2], 4.0, 0, 1)
    smu.driver.switch_on([1, 2], 1.0, 4.0)
    guardian(smu, first_reply="lost-reply").switch_off([2])
    assert energised(smu) == ["A1"]


def test_whatever_another_program_left_set_the_readings_are_the_same(smu):
    def readings():
        points = smu.driver.sweep([1e-3, 2.0], 4.0, 0, 1)
        points += smu.driver.timed_sweep([1e-3, 2.0], 2.0, 4.0, 0)
        smu.driver.switch_on([1], 2.0, 4.0)
        points += smu.driver.read_outputs([1])
        return [value for point in points for value in (point.voltage_v, point.current_a)]

    before = readings()
    panel(
        smu,
        "smua.source.output=0 localnode.prompts=1 localnode.showerrors=1 format.asciiprecision=1"
        " format.data=2 smua.measure.count=3 smua.source.func=1 smua.source.rangei=1e-3"
        " smua.measure.rangev=0.1 smua.measure.rel.levelv=1 smua.measure.rel.enablev=1"
        " smua.nvbuffer2.appendmode=0 smua.nvbuffer2.collecttimestamps=0"
        " smua.source.offmode=2 smua.source.outputenableaction=1",
    )
    smu.link.close()
    assert readings() == pytest.approx(before, rel=0.001)
    kept = panel(smu, "print(smua.source.offmode,smua.source.outputenableaction)")
    assert [float(each) for each in kept.split()] == [2, 1]


@pytest.mark.parametrize("shows_errors", [0, 1])
def test_a_current_beyond_the_rating_is_rejected_before_the_output_goes_on(smu, shows_errors):
    smu.link.connect()
    panel(smu, f"localnode.showerrors={shows_errors} localnode.prompts={shows_errors}")
    with pytest.raises(Rejected, match=r"1101 \(Parameter too big"):
        smu.driver.switch_on([1], 3.2, 4.0)
    with pytest.raises(Rejected, match="1101"):
        smu.driver.sweep([0.1, 3.2], 4.0, 0, 1)
    assert not any(b"output=1" in sent for sent in smu.sent)


def test_an_output_that_stays_off_does_not_pass_for_a_shorted_cell(smu):
    channel = smu.instrument.channels["smua"]
    channel.is_blocked = True
    with pytest.raises(Rejected, match="interlock"):
        smu.driver.sweep_two_wire([0.1], 4.0, 0, 1)
    channel.is_blocked, channel.is_overheated = False, True
    with pytest.raises(Rejected, match="cut short"):
        smu.driver.sweep_two_wire([0.1], 4.0, 0, 1)
    with pytest.raises(Rejected, match="did not switch on"):
        smu.driver.switch_on([1], 0.1, 4.0)
    assert smu.driver.read_outputs([1])[0].fault == "over-temperature"


def test_an_output_that_is_off_is_not_at_the_limit_that_it_last_met(smu):
    smu.driver.switch_on([1], 1.0, 1.0)
    assert smu.driver.read_outputs([1])[0].at_limit
    smu.driver.switch_off([1])
    assert smu.driver.read_outputs([1]) == [OFF]


def test_a_sweep_that_an_error_cuts_is_reported_and_ends_off_without_the_host(smu):
    execute = smu.instrument.execute

    def forgetful(line):
        if "altrig_sweeping=true" in line:
            execute("altrig_levels[2]=nil")
        if line.startswith("print") and "altrig_was_on" in line:
            assert energised(smu) == []
        return execute(line)

    smu.instrument.execute = forgetful
    with pytest.raises(Rejected, match="-286"):
        smu.driver.sweep_two_wire([0.1, 0.2], 4.0, 0, 1)


def test_a_timed_sweep_shows_the_cell_warming_as_a_2460_does():
    def heating(model):
        wire = Wire(model)
        cell = wire.world.cells["A1"].cell
        cell.wiring = type(cell.wiring)(**vars(cell.wiring) | {"junction_to_carrier_k_w": 1.5})
        points = wire.driver.timed_sweep([2.5] * 60, 2.5, 4.0, 0.002)
        assert np.diff([point.time_s for point in points]) == pytest.approx(0.003, abs=0.001)
        return points[0].voltage_v - points[-1].voltage_v

    assert heating("keithley-2602") == pytest.approx(heating("keithley-2460"), rel=0.1)
    assert heating("keithley-2602") > 0.01


def test_replies_that_are_repeated_late_or_torn_change_no_reading():
    def readings(wire):
        points = wire.driver.sweep([0.1, 0.5], 4.0, 0, 1)
        wire.driver.switch_on([2], 0.9, 4.0)
        points += wire.driver.read_outputs([1, 2, 1])
        return [value for point in points for value in (point.voltage_v, point.current_a)]

    sound = Wire("keithley-2602")
    expected = pytest.approx(readings(sound), rel=0.001)
    for fault in ("repeated-reply", "late-reply", "partial-reply", "garbled-reply"):
        for number in range(sound.replies):
            wire = Wire("keithley-2602", serial=True)
            wire.instrument.line.next_replies.extend([None] * number + [fault])
            assert readings(wire) == expected, (fault, number)
    wire = Wire("keithley-2602")
    Injector(wire.world, {"unit": wire.instrument}, {}).inject("repeated-reply", "unit", 0, 1e9)
    assert readings(wire) == expected


def test_a_silent_unit_is_said_to_be_perhaps_still_on(smu):
    Injector(smu.world, {"unit": smu.instrument}, {}).inject("silent", "unit", 0, 1e9)
    with pytest.raises(NoReply) as raised:
        smu.driver.sweep([0.1], 4.0, 0, 1)
    assert "may still be on" in raised.value.__notes__[0]


def test_a_model_is_not_taken_for_its_sibling_nor_given_a_channel_that_it_lacks():
    with pytest.raises(WrongInstrument, match="2612B"):
        Wire("keithley-2602", "keithley-2612").link.connect()
    with pytest.raises(ValueError, match="channels"):
        Wire("keithley-2601").driver.switch_on([2], 0.1, 4.0)
