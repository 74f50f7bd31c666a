"""Several instruments on one RS-485 line or behind one Prologix adapter, in virtual time."""

import random
import re
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

import pytest
import pyvisa

from drivers.connection.turns import cutting
from drivers.errors import NoReply
from rig.control.bench.instruments import Instruments
from rig.control.bench.safety import cut_sources, rescue, stations_of
from rig.control.bench.side_by_side import side_by_side
from rig.errors import Refused
from rig.plan.load import parse_setup
from rig.plan.presets import read_preset
from rig.simulation.bench import SimulatedBench
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from simulators.protocols.session import REPLY_FAULTS
from simulators.servers import TcpServer

TIMEOUT_S = 2.0
CHANGE_OVER_S = 0.1  # ahead of each addressing of a Genesys: one for the poll, one for the cut
RS_485 = 'address = "ASRL/nowhere/rs485::INSTR", unit = '
ADAPTER = 'address = "TCPIP::127.0.0.1::1::SOCKET", adapter = "prologix", unit = '
CHAMBERS = {"chamber_a": f'"watlow-f4", {RS_485}1', "chamber_b": f'"eurotherm-3200", {RS_485}2'}
SUPPLIES = {"supply_a": f'"tdk-genesys", {RS_485}6', "supply_b": f'"tdk-genesys", {RS_485}7'}
PROLOGIX = {
    "smu": f'"keithley-2460", {ADAPTER}18',
    "supply_a": f'"keysight-n6700", {ADAPTER}5',
    "supply_b": f'"keysight-n6700", {ADAPTER}15',
}
BOARD = {
    "smu": '"keithley-2460", address = "GPIB0::18::INSTR"',
    "supply_a": '"keysight-n6700", address = "GPIB::5::INSTR"',
    "supply_b": '"keysight-n6700", address = "GPIB0::15::INSTR"',
}


def shared_setup(entries):
    """The smoke bench with one slot to a fixture, as a Genesys has one output."""
    plan, bench = read_preset("smoke")
    text = bench.text
    for name, entry in entries.items():
        text = re.sub(rf"(?m)^{name} = .*", f"{name} = {{ model = {entry} }}", text)
    text = re.sub(r"(?m)^never_fail = .*", 'never_fail = ["A01", "B01"]', text)
    one_slot = partial(re.sub, r'(?<=\d)-[AB]?\d+"', '"')
    plan_text = re.sub(r"(?m)^watchdog = .*\n", "", one_slot(plan.text))
    return parse_setup(replace(plan, text=plan_text), replace(bench, text=one_slot(text)))


class Bench:
    def __init__(self, entries):
        self.setup = shared_setup(entries)
        self.clock = VirtualClock(0.0)
        self.simulated = SimulatedBench(self.setup.bench, 1, self.clock.now_s)
        self.instruments = Instruments(self.setup.programme, self.open, self.clock)
        self.drivers = self.instruments.drivers
        self.stations = stations_of(self.setup.programme, self.instruments, self.clock)
        self.sent, self.open_ports = [], []
        assert self.instruments.connect() == {}

    def open(self, name, entry):
        port = MemoryTransport(self.simulated.instruments[name], self.clock)
        send, close = port.send, port.close
        port.send = lambda data: (self.sent.append((self.clock.now_s(), data)), send(data))
        port.close = lambda: (self.open_ports.remove(entry.address), close())
        assert entry.address not in self.open_ports, "a port was opened twice"
        self.open_ports.append(entry.address)
        return port

    def together(self, *tasks):
        assert side_by_side(self.clock, dict(enumerate(tasks))) == {}

    def keep_polling(self, name, times):
        for _ in range(times):
            with suppress(NoReply):
                self.drivers[name].read_outputs([1])

    def first_off_s(self, after_s):
        return min(s for s, data in self.sent if s > after_s and re.search(b"OUTP? OFF", data))

    def is_on(self, name):
        return self.simulated.world.read((name, 1)).current_a > 0.01


@pytest.mark.parametrize("entries", [CHAMBERS, SUPPLIES, PROLOGIX])
def test_no_reply_of_one_unit_passes_for_anothers(entries):
    bench, chance = Bench(entries), random.Random(1)
    names, answered = list(entries)[-2:], []
    levels = dict(zip(names, (1, 2), strict=True))
    for name, level in levels.items():
        if entries is CHAMBERS:
            bench.drivers[name].set_temperature(40 * level)
        else:
            bench.drivers[name].switch_on([1], level, 4.5)

    def poll(name):
        driver, line = bench.drivers[name], bench.simulated.instruments[name].line
        for _ in range(150):
            line.next_replies += [None] * chance.randrange(4) + [chance.choice(REPLY_FAULTS)]
            with suppress(NoReply):
                if entries is CHAMBERS:
                    found = driver.read_climate().set_point_c / 40
                else:
                    found = driver.read_outputs([1])[0].current_a
                assert found == pytest.approx(levels[name], abs=0.05)
                answered.append(name)
            line.next_replies.clear()

    bench.together(*(partial(poll, name) for name in names))
    assert min(map(answered.count, names)) > 100


def test_late_replies_that_look_like_an_addressing_and_a_reading_are_not_believed():
    bench = Bench(SUPPLIES)
    bench.drivers["supply_a"].switch_on([1], 1.0, 4.5)
    dying = bench.simulated.instruments["supply_a"]
    reading = dying.execute("STT?")[1].encode()
    dying.line.next_replies += ["lost-reply"] * 2
    bench.keep_polling("supply_a", 1)
    dying.line.withheld += b"OK\r" + reading + b"\r"
    assert bench.drivers["supply_b"].read_outputs([1])[0].current_a == 0


@pytest.mark.parametrize("entries", [SUPPLIES, PROLOGIX, BOARD])
@pytest.mark.parametrize("after_s", [0.5, 2.5, 4.5])
def test_a_cut_waits_for_one_exchange_of_a_dead_unit_and_of_its_own_poll(entries, after_s):
    bench = Bench(entries)
    bench.drivers["supply_b"].switch_on([1], 1.0, 4.5)
    bench.simulated.inject("silent", "supply_a", 0.0)

    def cut():
        bench.clock.sleep(after_s)
        began_s = bench.clock.now_s()
        assert cut_sources([bench.stations[1]]).failures == {}
        assert not bench.is_on("supply_b")
        assert bench.first_off_s(began_s) - began_s < TIMEOUT_S + 2 * CHANGE_OVER_S + 1e-6

    polls = (partial(bench.keep_polling, name, 5) for name in ("supply_a", "supply_b"))
    bench.together(cut, *polls)


def test_a_cut_addresses_its_unit_anew_though_nobody_else_has_spoken():
    bench = Bench(SUPPLIES)
    bench.drivers["supply_b"].switch_on([1], 1.0, 4.5)
    bench.simulated.instruments["supply_b"].execute("ADR 6")
    bench.sent.clear()
    bench.stations[1].tell_off("supply_b")
    assert [data for _, data in bench.sent[:2]] == [b"ADR 7\r", b"OUT OFF\r"]


def test_cuts_of_a_dead_unit_do_not_starve_the_living():
    bench = Bench(SUPPLIES)
    bench.simulated.inject("silent", "supply_a", 0.0)

    def keep_cutting():
        for _ in range(10):
            with suppress(NoReply), cutting():
                bench.drivers["supply_a"].switch_off([1])

    def poll():
        bench.drivers["supply_b"].read_outputs([1])
        assert bench.clock.now_s() < 4 * TIMEOUT_S

    bench.together(keep_cutting, keep_cutting, poll)


@pytest.mark.parametrize("entries", [SUPPLIES, PROLOGIX])
def test_the_guardian_cuts_the_living_unit_of_a_line_with_a_dead_one(entries):
    bench = Bench(entries)
    bench.drivers["supply_b"].switch_on([1], 1.0, 4.5)
    bench.instruments.close()
    assert bench.open_ports == []
    bench.simulated.inject("silent", "supply_a", 0.0)
    began_s = bench.clock.now_s()
    outcome = rescue(bench.setup.programme, bench.open, bench.clock, {})
    assert list(outcome.failures) == [("A", "supply_a")]
    assert not bench.is_on("supply_b")
    assert bench.first_off_s(began_s) - began_s < TIMEOUT_S + 0.5


@pytest.mark.parametrize("entries", [PROLOGIX, BOARD])
def test_the_bus_is_free_during_a_sweep_even_if_a_cut_waits_for_the_sweeper(entries):
    bench = Bench(entries)
    smu, points = bench.drivers["smu"], []

    def stop():
        bench.clock.sleep(1.0)
        with cutting():
            smu.stop_sweep()

    def poll():
        bench.clock.sleep(2.0)
        began_s = bench.clock.now_s()
        bench.drivers["supply_a"].read_outputs([1])
        assert bench.clock.now_s() == began_s and not points

    bench.together(lambda: points.extend(smu.sweep([1e-3] * 40, 4.0, 0.5, 1.0)), stop, poll)
    assert len(points) == 40 and bench.instruments.links["smu"].openings == 1


def test_a_prologix_clears_a_unit_that_failed_and_never_saves_an_address():
    bench = Bench(PROLOGIX)
    bench.simulated.inject("lost-reply", "supply_b", 0.0)
    bench.drivers["supply_b"].switch_on([1], 1.0, 4.5)
    assert [data for _, data in bench.sent if b"++clr" in data] == [b"++addr 15\n++clr\n"]
    assert bench.is_on("supply_b") and not bench.is_on("supply_a")
    assert bench.simulated.instruments["smu"].connect()._line.eeprom_writes == 0


def test_pyvisa_pys_own_prologix_sessions_drive_the_simulated_adapter():
    instruments = Bench(PROLOGIX).simulated.instruments
    manager = pyvisa.ResourceManager("@py")
    with (
        TcpServer(instruments["smu"]) as server,
        closing(manager.open_resource(f"PRLGX-TCPIP7::127.0.0.1::{server.port}::INTFC")),
    ):
        for name, address in (("supply_a", 5), ("smu", 18)):
            with closing(manager.open_resource(f"GPIB7::{address}::INSTR")) as unit:
                assert unit.query("*IDN?").strip() == instruments[name].identity


@pytest.mark.parametrize(
    ("entries", "old", "new", "message"),
    [
        (CHAMBERS, "unit = 2", "unit = 1", "chamber_b.unit: is the unit of chamber_a too"),
        (CHAMBERS, ", unit = 2", "", "chamber_a too; to share a line, give each its unit"),
        (CHAMBERS, "unit = 2", "unit = 0", "chamber_b.unit: must be from 1 to 247"),
        (CHAMBERS, "= 2", '= 2, parity = "even"', "parity: is 'even', but 'none' for chamber_a"),
        (CHAMBERS, "= 2", "= 2, baud_rate = 19200", "is 19200, but 9600 for chamber_a"),
        (CHAMBERS, "= 2", '= 2, flow_control = "xon-xoff"', "would swallow bytes"),
        (CHAMBERS, "= 2", '= 2, modbus = "tcp"', "Modbus TCP needs a socket"),
        (CHAMBERS, "= 2", '= 2, visa_library = "visa.dll"', "the whole path of a VISA library"),
        (CHAMBERS, "eurotherm-3200", "espec", "espec has no unit address"),
        (CHAMBERS, '/rs485::INSTR"', '/*::INSTR", serial = "7"', "needs a fixed port"),
        (CHAMBERS | SUPPLIES, "", "", "speak different protocols"),
        (PROLOGIX, "unit = 15", "unit = 31", "GPIB address, from 0 to 30"),
        (PROLOGIX, 'adapter = "prologix", unit = 15', "unit = 15", "adapter: is not given, but"),
        (PROLOGIX, "= 15", '= 15, parity = "odd"', "parity: is for a serial port"),
        (PROLOGIX, "keysight-n6700", "tdk-genesys", "does not speak GPIB"),
        (BOARD, '15::INSTR"', '15::INSTR", unit = 15', "unit: is not needed"),
    ],
)
def test_a_line_that_could_not_work_is_refused(entries, old, new, message):
    with pytest.raises(Refused, match=re.escape(message)):
        shared_setup({name: entry.replace(old, new) for name, entry in entries.items()})
