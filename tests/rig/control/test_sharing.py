"""Two processes' instruments on one bench, in virtual time."""

import re
from contextlib import closing, suppress
from dataclasses import replace

import pytest

from benchmarks.campaign import neighbours
from benchmarks.campaign.locks import LockTable
from benchmarks.campaign.safeguards import REMOVALS
from drivers.errors import AddressBusy, InstrumentError, NoReply
from rig.control.bench.instruments import Instruments
from rig.control.bench.safety import cut_sources, stations_of
from rig.control.bench.side_by_side import side_by_side
from rig.control.sharing.claims import Claims
from rig.control.sharing.handover import without
from rig.errors import Refused
from rig.plan.load import parse_setup
from rig.plan.places import places, shared_lines
from rig.plan.presets import read_preset
from rig.simulation.bench import SimulatedBench
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from tests.rig.control.test_shared_line import BOARD, PROLOGIX, SUPPLIES, shared_setup
from tests.rig.lab import smoke_setup

HANDOVER_SEED, TURNS_SEED = 1, 2


class Bench:
    """Group A is one test's, and group B another's."""

    def __init__(self, setup):
        self.clock, self.sent, self.ports = VirtualClock(0.0), [], []
        self.simulated = SimulatedBench(setup.bench, 1, self.clock.now_s)
        self.world, self.locks = self.simulated.world, LockTable(self.clock)
        self.programmes = {n: without(setup.programme, [other]) for n, other in ("AB", "BA")}
        self.holders = {name: self.locks.holder() for name in "AB"}
        self.instruments = {
            name: Instruments(programme, self._opener(name), self.clock, self.holders[name])
            for name, programme in self.programmes.items()
        }
        self.a, self.b = (
            stations_of(self.programmes[name], self.instruments[name], self.clock)[0]
            for name in "AB"
        )

    def _opener(self, test):
        def open_port(name, entry):
            port = MemoryTransport(self.simulated.instruments[name], self.clock)
            send, close = port.send, port.close
            port.send = lambda data: (
                self.sent.append((self.clock.now_s(), test, data)),
                send(data),
            )
            port.close = lambda: (self.ports.remove((test, entry.address)), close())
            assert entry.address not in dict(map(reversed, self.ports)), "it takes one connection"
            self.ports.append((test, entry.address))
            return port

        return open_port

    def kill(self, test):
        self.holders[test].close()
        self.ports = [port for port in self.ports if port[0] != test]

    def together(self, *tasks):
        assert side_by_side(self.clock, dict(enumerate(tasks))) == {}

    def sweep(self, station, times=1):
        for _ in range(times):
            with station.sweep(station.slots[0]):
                pass

    def swept(self):
        return "".join(slot[0] for seen in self.world.sweeps_seen for slot in seen.slots)


@pytest.mark.parametrize("entries", [{}, PROLOGIX, BOARD])
def test_they_sweep_by_turns_over_one_connection(entries):
    bench = Bench(shared_setup(entries))
    bench.together(lambda: bench.sweep(bench.a, 4), lambda: bench.sweep(bench.b, 4))
    assert (bench.swept(), bench.world.violations) == ("ABABABAB", [])


def test_a_test_that_is_alone_keeps_its_connections():
    bench = Bench(shared_setup({}))
    bench.sweep(bench.a, 3)
    assert {link.openings for link in bench.instruments["A"].links.values()} == {0, 1}


@pytest.mark.parametrize("has_rebooted", [False, True])
@pytest.mark.parametrize("relays", [[119, 101, 201], [119, 201]])
def test_what_a_dead_test_left_on_the_bus_is_opened_first(relays, has_rebooted):
    """A sense pair alone is no load, so the look at the empty bus would miss it."""
    bench = Bench(shared_setup({}))
    own, slot = bench.instruments["A"], bench.a.slots[0]
    with own.turns["smu"].to_sweep():
        own.move_relays([r for r in slot.bus_relays + slot.cell_relays if r[1] in relays], True)
    bench.holders["A"].write(places(own.programme.bench)["chamber_a"], "a run", lasting=True)
    bench.kill("A")
    if has_rebooted:
        bench.locks.lose_power()
    with bench.b.sweep(bench.b.slots[0]):
        assert {number for _, number in bench.world.relays.commanded} == {120, 105, 205}
    assert (bench.swept(), bench.world.violations) == ("B", [])


@pytest.mark.parametrize("kind", ["dropped-link", "swapped"])
def test_no_relay_opens_on_a_sweep_that_cannot_be_stopped(kind):
    bench = Bench(smoke_setup({'"0.5 ms"': '"0.2 s"'}))
    bench.simulated.inject(kind, "smu", 2.0, 60)
    with pytest.raises(InstrumentError):
        bench.sweep(bench.a)
    assert (bench.swept(), bench.world.relays.commanded, bench.world.violations) == ("A", set(), [])


def test_no_relay_of_a_test_that_lives_is_spoken_of():
    bench = Bench(shared_setup({}))
    for station in (bench.a, bench.b, bench.a, bench.b):
        bench.sweep(station)
    said = b"".join(data for _, test, data in bench.sent if test == "B")
    assert set(re.findall(rb"\b[12]\d\d\b(?=[,)])", said)) == {b"105", b"205", b"120"}


def test_a_cut_waits_for_no_turn_at_the_sweeper():
    bench = Bench(shared_setup({}))
    bench.b.switch_on(bench.b.slots, 1.0)
    with bench.a.sweep(bench.a.slots[0]):
        assert cut_sources([bench.b]).errors == []
        assert bench.world.truth()["energised"] == []


@pytest.mark.parametrize("entries", [SUPPLIES, PROLOGIX, BOARD])
@pytest.mark.parametrize("after_s", [0.1, 1.9, 2.1, 5.0])
def test_on_a_shared_line_a_cut_waits_for_one_exchange_of_another_test(entries, after_s):
    bench = Bench(shared_setup(entries))
    bench.b.switch_on(bench.b.slots, 1.0)
    bench.simulated.inject("silent", "supply_a", 0, 100)
    asked_s = bench.clock.now_s() + after_s

    def poll():
        for _ in range(4):
            with suppress(NoReply):
                bench.a.read_outputs(bench.a.slots)

    def cut():
        bench.clock.sleep(after_s)
        assert cut_sources([bench.b]).errors == []

    bench.together(poll, cut)
    off_s = min(s for s, _, data in bench.sent if s > asked_s and re.search(b"OUTP? OFF", data))
    assert [data for s, test, data in bench.sent if test == "A" and asked_s < s < off_s] == []


@pytest.mark.parametrize("entries", [PROLOGIX, BOARD])
def test_a_test_that_waits_for_the_sweeper_keeps_no_line_from_the_one_that_has_it(entries):
    bench = Bench(shared_setup(entries))
    bench.a.switch_on(bench.a.slots, 1.0)
    smu = bench.instruments["B"].links["smu"]

    def speak_slowly():
        smu.run(lambda: (bench.clock.sleep(1), smu.ask("*IDN?", str)))

    def disconnect():
        bench.clock.sleep(0.5)
        bench.a.read_outputs(bench.a.slots)
        assert bench.a.disconnect(bench.a.slots) == []

    began_s = bench.clock.now_s()
    bench.together(speak_slowly, disconnect)
    assert cut_sources([bench.a]).errors == []
    assert bench.clock.now_s() - began_s < 2


def test_a_holder_that_hangs_holds_up_no_cut_and_no_poll_for_ever():
    bench = Bench(shared_setup(SUPPLIES))
    bench.b.switch_on(bench.b.slots, 1.0)
    bench.instruments["B"].close()
    hung = bench.locks.holder()
    assert hung.take(shared_lines(bench.programmes["B"].bench)["supply_b"])
    with pytest.raises(AddressBusy, match="has not given it up"):
        bench.b.read_outputs(bench.b.slots)
    assert cut_sources([bench.b]).errors != []  # as nothing can be read back
    assert bench.world.truth()["energised"] == []


def test_one_who_has_asked_and_is_suspended_stops_nobody():
    bench = Bench(shared_setup({}))
    assert bench.locks.holder().take(f"{bench.instruments['A'].turns['smu'].name} next")
    bench.sweep(bench.a, 2)
    assert bench.swept() == "AA"


def test_a_source_is_one_tests_even_where_each_has_its_own_channels():
    plan, bench_file = read_preset("smoke")
    text = bench_file.text.replace("A01-A04", "A01-A02").replace("B01-B04", "B01-B02")
    for old, new in {"_a:1-4": "_a:1-2", "_b:1-4": "_a:3-4", '04"': '02"', '08"': '06"'}.items():
        text = text.replace(old, new)
    files = replace(plan, text=plan.text.replace('04"', '02"')), replace(bench_file, text=text)
    bench = Bench(parse_setup(*files))
    first, second = (Claims(None, bench.clock, locks=bench.holders[name]) for name in "AB")
    with closing(first):
        first.take(bench.programmes["A"])
        with pytest.raises(Refused, match="in use by another altrig"):
            second.take(bench.programmes["B"])
    second.take(bench.programmes["B"])


@pytest.mark.campaign
def test_a_chamber_is_taken_over_amid_faults_and_crashes():
    verdict = neighbours.run_trial(HANDOVER_SEED)
    assert (verdict.counts["from a running test"], verdict.breaches) == (1, {})
    assert verdict.counts["clashes refused"] and verdict.counts["crashes"]


@pytest.mark.campaign
def test_the_campaign_catches_tests_that_take_no_turns():
    remove, _, breach = REMOVALS["the taking of turns"]
    with remove():
        assert breach in neighbours.run_trial(TURNS_SEED).breaches
