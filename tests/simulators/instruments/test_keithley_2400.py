import pytest

from tests.simulators.bench import Bench

COMPLIANCE, RANGE_COMPLIANCE, FOUR_WIRE = 1 << 3, 1 << 16, 1 << 22


@pytest.fixture
def bench():
    bench = Bench(smu="keithley-2440")
    bench.route()
    bench.smu.do(
        ':SOUR:FUNC CURR;:SENS:FUNC "VOLT","CURR";:SENS:VOLT:PROT 4;:SYST:RSEN ON',
        ":FORM:ELEM STAT,CURR,VOLT",
    )
    return bench


def test_a_list_sweep_flags_the_points_in_compliance(bench):
    bench.smu.do(
        ":SOUR:CURR:MODE LIST;:SOUR:LIST:CURR 0.1,1;:SOUR:LIST:CURR:APP 5",
        ":SOUR:DEL 0.1;:TRIG:COUN 3;:SENS:VOLT:PROT 2.95;:OUTP ON",
    )
    values = bench.smu.numbers(":READ?")
    assert values[0::3] == pytest.approx([2.6663, 2.8653, 2.95], abs=0.04)
    assert values[1::3] == pytest.approx([0.1, 1, 2.2], rel=0.25)
    flags = [int(status) & (COMPLIANCE | FOUR_WIRE) for status in values[2::3]]
    assert flags == [FOUR_WIRE, FOUR_WIRE, FOUR_WIRE | COMPLIANCE]
    assert bench.smu.delay_s == pytest.approx(3 * 0.12, abs=0.01)
    assert bench.history()["stress_h"] == 0


def test_the_trigger_count_sets_the_length(bench):
    bench.smu.do(":SOUR:CURR:MODE LIST;:SOUR:LIST:CURR 0.1,0.2;:FORM:ELEM CURR;:OUTP ON")
    assert bench.smu.numbers(":READ?") == pytest.approx([0.1], 1e-4)
    assert bench.smu.numbers(":TRIG:COUN 3;:READ?") == pytest.approx([0.1, 0.2, 0.1], 1e-4)
    assert bench.smu.error(":ARM:COUN 1000;:READ?") == -221


def test_reading_needs_the_output_and_measuring_switches_it_on(bench):
    assert bench.smu.error(":SOUR:CURR 0.1;:READ?") == 803
    assert bench.smu.ask(":SOUR:CLE:AUTO ON;:READ?;:OUTP?").endswith(";0")
    assert bench.smu.ask(":SOUR:CLE:AUTO OFF;:MEAS?;:OUTP?").endswith(";1")
    assert bench.world.truth()["energised"] == ["A1"]


def test_an_unmeasured_current_reads_as_set_even_into_an_open(bench):
    bench.cells["A1"].open()
    bench.smu.do(":SOUR:CURR 1;:OUTP ON")
    volts, amps, status = bench.smu.numbers(":READ?")
    assert (volts, amps) == pytest.approx((4, 0), abs=1e-3)
    assert int(status) & COMPLIANCE
    assert bench.smu.numbers(":SENS:FUNC:CONC OFF;:READ?")[1] == 1
    assert bench.smu.numbers(":SENS:FUNC 'CURR';:READ?")[0] == 9.91e37


def test_fixed_ranges(bench):
    assert bench.smu.error(":SOUR:CURR:RANG 0.05;LEV 0.2") == -222
    assert bench.smu.ask(":SOUR:CURR:RANG?;RANG:AUTO?") == "+1.000000E-01;0"
    volts, _, status = bench.smu.numbers(":SOUR:CURR 0.1;:SENS:VOLT:RANG 2;:OUTP ON;:READ?")
    assert volts == pytest.approx(2.1, abs=1e-3)
    assert int(status) & (COMPLIANCE | RANGE_COMPLIANCE) == RANGE_COMPLIANCE


def test_a_voltage_source_starts_limited_to_105_microamps(bench):
    _, amps, *_, status = bench.smu.numbers("*RST;:SOUR:VOLT 3;:OUTP ON;:READ?")
    assert amps == pytest.approx(105e-6, 1e-3)
    assert int(status) & COMPLIANCE


@pytest.mark.parametrize(
    ("model", "most_a"),
    [(2400, 1.05), (2420, 3.15), (2440, 5.25), (2450, 1.05), (2460, 7.35), (2461, 7.35)],
)
def test_each_model_has_its_limit(model, most_a):
    smu = Bench(smu=f"keithley-{model}").smu
    for header in (":SOUR:CURR", ":SOUR:LIST:CURR"):
        assert smu.error(f"{header} {most_a}") == 0
        assert smu.error(f"{header} {most_a + 0.01}") == -222
    assert smu.error(":SOUR:LIST:CURR " + ",".join(["0.1"] * 101)) == -223


@pytest.mark.parametrize(("asked_v", "taken_v"), [(1, 20), (110, 100), (161, 210)])
def test_the_protection_is_rounded_down_to_a_step(asked_v, taken_v):
    smu = Bench(smu="keithley-2400").smu
    assert smu.numbers(f":SOUR:VOLT:PROT {asked_v};PROT?") == [taken_v]


def test_on_a_serial_line_what_overflows_its_buffer_is_lost():
    smu = Bench(smu="keithley-2400").smu
    smu.instrument.line.is_serial = True
    assert smu.ask(":SOUR:LIST:CURR " + ",".join(["0.001"] * 100) + "\n*OPC?") is None
    assert smu.numbers("\n:SOUR:LIST:CURR:POIN?")[0] < 50
