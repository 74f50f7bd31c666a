"""The manual's descriptions pass, and a slip in any of their lines is caught with that line."""

import pytest

from drivers.conformance.suite import conform
from drivers.connection.link import Link
from drivers.errors import InstrumentError, Rejected
from rig.plan.bench.descriptions import described_model
from rig.simulation.memory_transport import MemoryTransport
from simulators.physics.circuit import Drive
from simulators.physics.load import Demand
from simulators.protocols.modbus import BAD_ADDRESS, ModbusUnit, Refusal
from tests.drivers.described import acme
from tests.drivers.trial_bench import TrialBench
from tests.rig.plan.edits import edit

F4 = """\
[identity]
register = 0
value = 5270

[controller]
air = { register = 100, scale = 0.1 }
set_point = { register = 300, scale = 0.1 }
sensor_error = { register = 101 }
"""
F4T = """\
[identity]
model = "F4T*"

[line]
on_connecting = ":UNIT:TEMP C"

[controller]
air = ":SOUR:CLO1:PVAL?"
set_point = { send = ":SOUR:CLO1:SPO {value:.1f}", ask = ":SOUR:CLO1:SPO?" }
"""
E36313 = """\
[identity]
model = ["E36312A", "E36313A"]

[supply]
channels = 3
max_current_a = 1
max_voltage_v = 6
set_up = ["INST:NSEL {channel}", "VOLT:PROT:CLE"]
current = ["INST:NSEL {channel}", "MEAS:CURR?"]
voltage = "MEAS:VOLT? (@{channel})"
set_current = { send = "CURR {value},(@{channel})", ask = "CURR? (@{channel})" }
set_voltage = { send = "VOLT {value},(@{channel})", ask = "VOLT? (@{channel})" }

[supply.output]
on = "OUTP ON,(@{channel})"
off = "OUTP OFF,(@{channel})"
ask = "OUTP? (@{channel})"
"""
MODULE = """\
[supply]
channels = 2
max_current_a = 5
max_voltage_v = 50
set_voltage = { register = 0, scale = 0.01, channel_step = 16 }
set_current = { register = 1, scale = 0.001, type = "uint16", channel_step = 16 }
voltage = { input_register = 2, scale = 0.01, channel_step = 16 }
current = { input_register = 3, scale = 0.001, channel_step = 16 }
output = { register = 9, channel_step = 16 }
"""
BOARD = "[relays]\nchannels = 8\nrelay = { coil = 0 }\n"


class Module(ModbusUnit):
    """Two outputs, 16 registers apart."""

    def __init__(self, world):
        super().__init__("unit", world, "no,identity,0,0")
        self.words = [0] * 32

    def _read_registers(self, first, count, _function):
        if first + count > len(self.words):
            raise Refusal(BAD_ADDRESS)
        for channel, base in ((1, 0), (2, 16)):
            volts, amperes, _ = self.world.read(("unit", channel))
            self.words[base + 2 : base + 4] = round(volts * 100), round(amperes * 1000)
        return self.words[first : first + count]

    def _write_registers(self, first, words):
        self.words[first : first + len(words)] = words
        own = self.words[first // 16 * 16 :]
        drive = Drive(Demand(own[1] / 1000, own[0] / 100)) if own[9] else None
        self.world.set_drive(("unit", first // 16 + 1), drive)


def set_up(text, changes=None):
    """The model, its bench and a way to open the instrument."""
    model = described_model("lab.toml", edit(text, changes or {}))
    simulated = {F4: "watlow-f4", F4T: "watlow-f4t", E36313: "keysight-e36313"}
    simulated |= {BOARD: "modbus-relays", acme.CONTROLLER: "eurotherm-3200"}
    bench = TrialBench(model, simulated.get(text, "stand-in"))
    if text in (acme.SUPPLY, acme.RELAYS):
        bench.instrument = (acme.Supply if text == acme.SUPPLY else acme.Relays)(
            bench.world, "unit"
        )
        return model, bench, lambda _: acme.Wire(bench.instrument)
    if text == MODULE:
        bench.instrument = Module(bench.world)
    if text == F4:
        bench.instrument.is_celsius = True
    if text == acme.CONTROLLER:
        bench.instrument.unit = 0  # °C
    if text == F4T:
        bench.instrument.answers_writes = False
    return model, bench, lambda _: MemoryTransport(bench.instrument, bench)


def breaches(model, bench, opener):
    found = conform(model, bench.trial, opener, lambda o: Link("unit", "memory", o, bench))
    try:
        return [result.breach for result in found if result.breach]
    except InstrumentError as error:
        return [str(error)]


SOUND = {
    "supply": acme.SUPPLY,
    "controller": acme.CONTROLLER,
    "relays": acme.RELAYS,
    "F4": F4,
    "F4T": F4T,
    "E36313": E36313,
    "module": MODULE,
    "board": BOARD,
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_description_passes_and_leaves_all_off(name):
    model, bench, opener = set_up(SOUND[name])
    assert breaches(model, bench, opener) == []
    assert (bench.world.truth()["energised"], bench.world.relays.closed) == ([], set())


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("supply", '"PS35*"', '"PS53*"'),
        ("supply", '"OUT{channel} 1"', '"OUTP{channel} 1"'),
        ("supply", '"OUT{channel} 0"', '"OUT{channel} OFF"'),
        ("supply", '"OUT{channel}?"', '"OUTP{channel}?"'),
        ("supply", '"ISET{channel} {value}"', '"ISET{channel}:{value}"'),
        ("supply", '"ISET{channel}?"', '"OCP{channel}?"'),
        ("supply", "ISET{channel}", "OCP{channel}"),
        ("supply", '"VSET{channel} {value}"', '"VOLT{channel} {value}"'),
        ("supply", '"IOUT{channel}?", reply = "{value}A"', '"OCP{channel}?"'),
        ("supply", '"IOUT{channel}?"', '"IOUT{channel}?", scale = 0.001'),
        ("supply", ', reply = "{value}V"', ""),
        ("supply", '"VOUT{channel}?", reply = "{value}V"', '"OCP{channel}?"'),
        ("relays", '"RELAY-16 *"', '"RELAY-8 *"'),
        ("relays", '"SET {channel:02}"', '"SET {channel}"'),
        ("relays", '"CLR {channel:02}"', '"CLEAR {channel:02}"'),
        ("relays", '"GET {channel:02}"', '"READ {channel:02}"'),
        ("F4", "register = 100,", "register = 99,"),
        ("F4", "register = 100,", "register = 104,"),
        ("F4", "register = 300,", "register = 301,"),
        ("F4", "register = 101", "register = 104"),
        ("F4T", "SPO {value", "SP {value"),
        ("F4T", ":SOUR:CLO1:PVAL?", ":SOURCE:CLOOP1:SPOINT?"),
        ("E36313", "OUTP OFF", "OUT OFF"),
        ("E36313", "MEAS:CURR?", "CURR?"),
        ("module", "register = 9,", "register = 8,"),
        ("module", "register = 1,", "register = 5,"),
        ("module", "input_register = 3", "input_register = 40"),
        ("board", "coil = 0", "coil = 1"),
    ],
)
def test_a_slip_is_caught_with_its_line(name, right, wrong):
    text = SOUND[name].replace(right, wrong)
    pairs = zip(SOUND[name].splitlines(), text.splitlines(), strict=True)
    (line,) = (number for number, (old, new) in enumerate(pairs, 1) if old != new)
    _, bench, opener = set_up(SOUND[name])
    first, *_ = breaches(described_model("lab.toml", text), bench, opener)
    assert f"lab.toml:{line}: " in first
    assert bench.world.truth()["energised"] == []


def test_a_set_point_in_another_register_that_reads_back_is_caught_by_the_air():
    model, bench, opener = set_up(F4, {"register = 300,": "register = 319,"})
    bench.instrument._write_registers = lambda _, words: spare.update({319: words[0]})
    spare, registers = {319: 0}, bench.instrument._registers
    bench.instrument._registers = lambda: registers() | spare
    (breach,) = breaches(model, bench, opener)
    assert "the air stays at" in breach
    assert "lab.toml:7: controller.set_point" in breach


@pytest.mark.parametrize("fault", ["scale", "fahrenheit"])
def test_a_wrong_unit_shows_before_anything_is_written(fault):
    _, bench, opener = set_up(F4)
    bench.instrument.is_celsius = fault != "fahrenheit"
    text = F4.replace("0.1", "0.01") if fault == "scale" else F4
    (breach,) = breaches(described_model("lab.toml", text), bench, opener)
    assert "must be at room temperature" in breach
    assert bench.world.setpoint_c("unit") == bench.world.physics.ambient_c


def test_a_setting_that_was_not_taken_keeps_the_output_off():
    model, bench, opener = set_up(acme.SUPPLY, {"VSET{channel} {value}": "V{channel} {value}"})
    with pytest.raises(Rejected, match="set_voltage reads 0 after 4 was written"):
        model.build(Link("unit", "memory", opener, bench)).switch_on([1], 0.1, 4.0)
    assert "OUT1 1" not in bench.instrument.heard


def test_a_setting_that_shows_only_at_the_last_read_back_is_taken():
    model, bench, opener = set_up(acme.SUPPLY)
    supply, answer, old = bench.instrument, bench.instrument.answer, ["0.000"] * 4
    supply.answer = lambda line: old.pop() if line == "VSET1?" and old else answer(line)
    model.build(Link("unit", "memory", opener, bench)).switch_on([1], 0.1, 4.0)
    assert (old, supply.values["OUT"]["1"]) == ([], 1.0)


@pytest.mark.parametrize(("is_on", "shown_a"), [(False, 0.0), (True, 0.04)])
def test_a_meters_zero_counts_as_no_current_only_while_the_output_reads_off(is_on, shown_a):
    model, bench, opener = set_up(acme.SUPPLY, {"[supply]": "[supply]\nzero_current_a = 0.05"})
    supply, answer = bench.instrument, bench.instrument.answer
    supply.answer = lambda line: "0.040A" if line == "IOUT1?" else answer(line)
    supply.values["OUT"]["1"] = float(is_on)
    (reading,) = model.build(Link("unit", "memory", opener, bench)).read_outputs([1])
    assert reading.current_a == shown_a


def test_a_set_point_that_is_there_already_is_not_written_again():
    model, bench, opener = set_up(F4)
    written, write = [], bench.instrument._write_registers
    bench.instrument._write_registers = lambda *both: (written.append(both), write(*both))
    driver = model.build(Link("unit", "memory", opener, bench))
    for set_point_c in (119, 119, -12.5, -12.5):
        driver.set_temperature(set_point_c)
    assert [(first, *words) for first, words in written] == [(300, 1190), (300, 65536 - 125)]
    bench.instrument._chamber.stale_c = 30.0
    assert (driver.read_climate().air_c, driver.read_climate().set_point_c) == (None, -12.5)
