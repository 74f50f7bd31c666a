"""A reply that comes twice is never taken for the answer to another question."""

from dataclasses import astuple, is_dataclass

import pytest

from drivers import Model, SourceReading, replies, scpi
from simulators.faults import Injector
from tests.drivers.wire import Wire


def use_chamber(wire):
    for set_point_c in (60, 90):
        wire.driver.set_temperature(set_point_c)
        for _ in range(2):
            wire.sleep(300)
            yield wire.driver.read_climate()
        yield wire.driver.read_humidity_pct()


def use_meter(wire):
    """Two groups share it, and their thermocouples are 100 K apart."""
    hot, cool = wire.trial.thermocouples
    wire.world.frozen_c |= {("unit", hot): 125.0, ("unit", cool): 25.0}
    for channel in (hot, cool, cool, hot, cool):
        yield from wire.driver.read_temperatures_c([channel])


def use_source(wire):
    first, last = wire.trial.outputs[0], wire.trial.outputs[-1]
    wire.driver.switch_on([first], 0.9, 4)
    for channel in (first, last, first):
        yield from wire.driver.read_outputs([channel])
    wire.world.cells["A1"].open()
    yield from wire.driver.read_outputs([first])
    wire.driver.switch_off([first])
    yield from wire.driver.read_outputs([first])


def use_smu(wire):
    for current_a in (0.1, 0.9):
        yield from wire.driver.sweep([current_a / 2, current_a], 4, 2.0, 1)
    yield from use_source(wire)


def use_high_voltage(wire):
    for voltage_v in (-342, -600):
        wire.driver.apply_voltage(voltage_v, 0.001)
        wire.sleep(60)
        yield from wire.driver.read_outputs([1])


class LabSupply:
    """As a lab would write one, with plain queries whose replies look alike."""

    def __init__(self, link):
        self.link = link

    def switch_on(self, channels, current_a, limit_v):
        self._command(f":VOLT {limit_v},(@1)", f":CURR {current_a},(@1)", ":OUTP ON,(@1)")

    def switch_off(self, channels):
        self._command(":OUTP OFF,(@1)")

    def read_outputs(self, channels):
        def read():
            queries = (":MEAS:VOLT? (@1)", ":MEAS:CURR? (@1)")
            return [self.link.ask(query, replies.measurement) for query in queries]

        return [SourceReading(*self.link.run(read), False, None)]

    def _command(self, *commands):
        self.link.run(lambda: scpi.command(self.link, *commands, then="*OPC?", parse=replies.flag))


LAB = Model("lab", frozenset({"source"}), "N67.*", LabSupply, channels=(1,), envelope=((5, 20),))
USES = {
    **dict.fromkeys(("watlow-f4t", "watlow-f4", "espec", "weiss-simserv"), use_chamber),
    **dict.fromkeys(("keysight-34970", "keithley-daq6510"), use_meter),
    **dict.fromkeys(("keysight-n6700", "rohde-schwarz-hmp4040", "lab"), use_source),
    **dict.fromkeys(("keithley-2440", "keithley-2460"), use_smu),
    "srs-ps310": use_high_voltage,
}


def wire_to(model, **options):
    return Wire(LAB, "keysight-n6700", **options) if model == "lab" else Wire(model, **options)


def results(model, wire):
    rows = (astuple(each) if is_dataclass(each) else [each] for each in USES[model](wire))
    return [value for row in rows for value in row]


def about(values):
    return [pytest.approx(v, rel=0.01, abs=0.02) if isinstance(v, float) else v for v in values]


@pytest.mark.parametrize("model", USES)
@pytest.mark.parametrize("copy_comes", ["at once", "with the next message"])
def test_whichever_reply_is_repeated_the_readings_are_the_same(model, copy_comes):
    sound = wire_to(model)
    expected = about(results(model, sound))
    for number in range(min(sound.replies, 24)):
        # A serial line keeps the copy even when it is reopened.
        wire = wire_to(model, serial=copy_comes != "at once")
        if copy_comes == "at once":
            wire.doubled = number
        else:
            wire.instrument.line.next_replies.extend([None] * number + ["repeated-reply"])
        assert results(model, wire) == expected, number


@pytest.mark.parametrize("model", ["keysight-34970", "keysight-n6700", "watlow-f4t", "lab"])
def test_a_line_that_repeats_every_reply_still_serves(model):
    wire = wire_to(model)
    Injector(wire.world, {"unit": wire.instrument}, {}).inject("repeated-reply", "unit", 0, 1e9)
    expected = results(model, wire_to(model))
    assert results(model, wire) == about(expected)


@pytest.mark.parametrize(
    ("model", "round_trips"),
    [("keysight-n6700", 1), ("keithley-2400", 1), ("keithley-2460", 1), ("rigol-dp832", 6)],
)
def test_polls_that_read_the_same_each_time_cost_no_further_round_trip(model, round_trips):
    wire = Wire(model)
    wire.instrument._noise = lambda value, _: value
    wire.link.connect()
    wire.sent.clear()
    for _ in range(10):
        wire.driver.read_outputs([1])
    assert len(wire.sent) == 10 * round_trips


def test_a_labs_instrument_is_sent_nothing_new_but_the_question_of_its_identity():
    wire = wire_to("lab")
    wire.link.connect()
    wire.sent.clear()
    for _ in range(3):
        wire.driver.switch_off([1])
    assert set(wire.sent) == {b"*CLS\n:OUTP OFF,(@1)\n:SYST:ERR?;*OPC?\n", b"*IDN?\n"}
