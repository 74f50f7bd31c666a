import pytest

from drivers.errors import NoReply, Rejected, WrongInstrument
from drivers.registry import MODELS
from tests.drivers.scripted import NO_ERROR, scripted
from tests.drivers.wire import Wire


@pytest.fixture
def supply(bench):
    return bench.add("keysight-n6700", "supply")


def test_current_flows_in_the_named_channels_only(bench, supply):
    supply.driver.switch_on([3, 1], 3.2, 4.5)
    assert [bench.cells[slot].current_a for slot in ("A1", "A2", "A3")] == [3.2, 0, 3.2]
    supply.driver.switch_off([1])
    assert bench.world.truth()["energised"] == ["A3"]


def test_a_poll_tells_short_open_and_off_apart_in_the_order_asked(bench, supply):
    supply.driver.switch_on([1, 2, 3], 3.2, 4.5)
    bench.cells["A1"].short()
    bench.cells["A2"].open()
    off, sound, short, broken = supply.driver.read_outputs([4, 3, 1, 2])
    assert (off.current_a, off.at_limit) == (pytest.approx(0, abs=0.03), False)
    assert [sound.current_a, short.current_a] == pytest.approx([3.2, 3.2], abs=0.03)
    assert short.voltage_v < 1.5 < 2.5 < sound.voltage_v
    assert broken.voltage_v == pytest.approx(4.5, abs=0.03)
    assert [each.at_limit for each in (sound, short, broken)] == [False, False, True]


def test_round_trips(supply):
    driver = supply.driver
    assert supply.round_trips(lambda: driver.switch_on([1, 2, 3], 3.2, 4.5)) == 3
    assert supply.round_trips(lambda: driver.read_outputs([1, 2, 3, 4])) == 1
    assert supply.round_trips(lambda: driver.switch_off([1, 2, 3])) == 1


def test_a_watchdog_trip_is_reported_and_cleared_for_the_named_channels_only(bench, supply):
    supply.driver.switch_on([1, 2], 3.2, 4.5)
    assert supply.driver.set_watchdog(30.9)
    bench.sleep(30.5)
    assert [each.fault for each in supply.driver.read_outputs([1, 2])] == ["watchdog"] * 2
    supply.driver.switch_on([1], 1.0, 4.5)
    assert (bench.cells["A1"].current_a, bench.cells["A2"].current_a) == (1.0, 0)
    assert [each.fault for each in supply.driver.read_outputs([1, 2])] == [None, "watchdog"]
    sent = "".join(filter(None, supply.traffic))
    assert sent.rindex(":OUTP OFF,(@1)") < sent.rindex(":OUTP:PROT:CLE")


def test_a_disarmed_watchdog_leaves_the_current_on(bench, supply):
    supply.driver.switch_on([1], 3.2, 4.5)
    supply.driver.set_watchdog(30)
    assert supply.driver.set_watchdog(None) is False
    bench.sleep(100)
    assert supply.driver.read_outputs([1])[0].fault is None
    assert bench.cells["A1"].current_a == 3.2


def test_a_rejected_setting_switches_nothing_on(bench, supply):
    with pytest.raises(Rejected, match=r"supply at .*-222"):
        supply.driver.switch_on([1], 30.0, 4.5)
    assert supply.panel("OUTP? (@1)") == "0"


def test_an_older_error_is_not_blamed_on_a_command(bench, supply):
    supply.link.connect()
    supply.panel("NONSENSE")
    supply.driver.switch_on([1], 3.2, 4.5)
    assert bench.cells["A1"].current_a == 3.2


def test_connecting_leaves_the_current_on(bench, supply):
    supply.panel("VOLT 4.5,(@1);CURR 2,(@1);OUTP ON,(@1)")
    supply.link.connect()
    assert "N6700" in supply.link.identity
    assert bench.cells["A1"].current_a == 2


def test_a_query_that_is_rejected_in_silence_is_explained(bench):
    supply = bench.add("keysight-n6700", "supply", timeout_s=0.3)
    with pytest.raises(NoReply, match="error queue held -"):
        supply.driver.read_outputs([7])


def test_another_model_is_refused(bench):
    supply = bench.add("keysight-n6700", "smu", simulated="keithley-2460")
    with pytest.raises(WrongInstrument, match="2460"):
        supply.driver.switch_on([1], 3.2, 4.5)


def test_an_asserted_inhibit_leaves_the_output_programmed_off():
    supply, _, line = scripted("keysight-n6700", f"{NO_ERROR};1;0,0", f"{NO_ERROR};+0,+512")
    with pytest.raises(Rejected, match="channel 2 is held off by inhibit"):
        supply.switch_on([1, 2], 3.2, 4.5)
    assert not any("OUTP ON" in sent for sent in line.sent)


def test_an_output_that_stays_on_is_an_error():
    supply, _, _ = scripted("keysight-n6700", f"{NO_ERROR};1;0,1")
    with pytest.raises(Rejected, match=r"\(@2\) did not switch off"):
        supply.switch_off([1, 2])


@pytest.mark.parametrize(
    "answers", [('-113,"Undefined header"', NO_ERROR), (f"{NO_ERROR};1;+6.000000E+01",)]
)
def test_a_watchdog_that_is_missing_or_keeps_another_delay_is_not_armed(answers):
    supply, _, _ = scripted("keysight-n6700", *answers)
    assert supply.set_watchdog(30) is False


@pytest.mark.parametrize(("current_a", "limit_v"), MODELS["keysight-n6700"].envelope)
def test_the_simulator_takes_all_that_a_plan_may_ask(supply, current_a, limit_v):
    supply.driver.switch_on([1], current_a, limit_v)
    assert supply.driver.read_outputs([1])[0].current_a == pytest.approx(current_a, abs=0.03)


def test_an_n6705_has_no_watchdog_so_a_coupled_trip_is_not_taken_for_one():
    wire = Wire("keysight-n6705")
    wire.driver.switch_on([1], 1.0, 4.0)
    wire.instrument._modules[1].trip(2048)
    assert wire.driver.read_outputs([1])[0].fault == "another channel's protection"
    assert wire.driver.set_watchdog(60) is False
