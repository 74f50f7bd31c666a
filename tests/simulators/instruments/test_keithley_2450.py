import pytest

from tests.simulators.bench import Bench

LIMITED = 32


@pytest.fixture
def bench():
    bench = Bench()
    bench.route()
    bench.smu.do(
        ':SENS:FUNC "VOLT";:SOUR:FUNC CURR;:SOUR:CURR:VLIM 4;:SENS:VOLT:RSEN ON',
        ":SOUR:LIST:CURR 0.01,0.1;:SOUR:LIST:CURR:APP 1,3.2",
    )
    return bench


def test_a_list_sweep_takes_its_time_at_the_wait(bench):
    bench.smu.do(":SOUR:SWE:CURR:LIST 2,0.5", ":INIT")
    assert bench.smu.ask("*WAI") is None
    values = bench.smu.numbers(':TRAC:DATA? 1,3,"defbuffer1",SOUR,READ')
    assert values[0::2] == pytest.approx([0.1, 1, 3.2], 1e-4)
    assert values[1::2] == pytest.approx([2.6663, 2.8653, 2.9997], abs=0.04)
    assert bench.smu.delay_s == pytest.approx(3 * 0.54, abs=0.01)
    assert bench.smu.ask(":OUTP?;:TRAC:CLE;ACT?") == "0;0"


@pytest.mark.parametrize(("fail_abort", "flags"), [("", [0, 0, 32]), (",OFF", [0, 0, 32, 32])])
def test_a_sweep_that_meets_the_limit_ends_short_unless_told_not_to(bench, fail_abort, flags):
    bench.smu.do(":SOUR:CURR:VLIM 2.77", f":SOUR:SWE:CURR:LIST 1,0,1{fail_abort}")
    assert bench.smu.ask(":INIT;*OPC?;:TRAC:ACT?") == f"1;{len(flags)}"
    statuses = bench.smu.numbers(f":TRAC:DATA? 1,{len(flags)},'defbuffer1',SOURSTAT")
    assert [int(status) & LIMITED for status in statuses] == flags
    assert bench.smu.error(f":TRAC:DATA? 1,{len(flags) + 1}") == -222


def test_points_arrive_as_time_passes_until_an_abort(bench):
    bench.smu.do(':SOUR:SWE:CURR:LIST 1,1,1,ON,"defbuffer2"', ":INIT")
    bench.wait(2.5)
    assert bench.smu.ask(':TRAC:ACT? "defbuffer2";:OUTP?;:ABOR') == "2;1"
    bench.wait(60)
    assert bench.smu.ask(':TRAC:ACT? "defbuffer2";:OUTP?;:TRAC:ACT?') == "2;0;0"


@pytest.mark.parametrize(("protection", "bits", "harm"), [("NONE", 0, "105 V"), ("PROT5", 4, None)])
def test_four_wire_with_nothing_connected_only_the_protection_holds(bench, protection, bits, harm):
    bench.switch.do("*RST")
    bench.smu.do(f":SOUR:VOLT:PROT {protection};:SOUR:CURR 1;:OUTP ON")
    volts, status = bench.smu.numbers(':READ? "defbuffer1",READ,SOURSTAT')
    assert (volts, int(status) & (LIMITED | 4)) == (pytest.approx(0, abs=1e-3), bits)
    assert [harm in each for each in bench.world.violations] == [True] * bool(harm)


def test_two_wire_with_nothing_connected_it_sits_at_its_limit(bench):
    bench.switch.do("*RST")
    bench.smu.do(":SENS:VOLT:RSEN OFF;:SOUR:CURR 1;:OUTP ON")
    read = ':READ? "defbuffer1",SOUR,READ'
    assert bench.smu.numbers(read) == pytest.approx([0, 4], abs=1e-3)
    assert bench.smu.ask(":SOUR:CURR:VLIM:TRIP?") == "1"
    assert bench.smu.numbers(f":SOUR:CURR:READ:BACK OFF;{read}")[0] == 1
    assert bench.smu.numbers(":SENS:VOLT:RANG 2;:READ?") == [9.9e37]


def test_four_wire_is_kept_for_each_function(bench):
    (four_wire_v,) = bench.smu.numbers(":SOUR:CURR 2;:OUTP ON;:READ?")
    (two_wire_v,) = bench.smu.numbers(":SENS:VOLT:RSEN OFF;:SENS:RES:RSEN ON;:READ?")
    assert two_wire_v - four_wire_v == pytest.approx(0.1, abs=2e-4)


@pytest.mark.parametrize(
    "message", [":SOUR:CURR:MODE FIX", ":SENS:VOLT:PROT 4", ":SYST:RSEN ON", ":FORM:ELEM VOLT"]
)
def test_the_older_familys_commands_are_unknown(bench, message):
    assert bench.smu.ask(f"{message}\n:SYST:ERR?").startswith('-113,"Undefined header;1;')
