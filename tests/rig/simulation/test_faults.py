"""Each fault as a client on the wire sees it, and as the hidden truth has it."""

import sys
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from drivers.connection.transport import VisaTransport
from rig.errors import Refused
from rig.plan.bench.faults import KINDS
from rig.plan.load import parse_bench
from rig.simulation.bench import SimulatedBench
from rig.simulation.memory_transport import MemoryTransport
from rig.simulation.virtual_clock import VirtualClock
from simulators.physics.sweeps import MAX_SWEEPS_SEEN
from simulators.servers import PtyServer, TcpServer
from tests.rig.plan.edits import PRESETS, edit

ON = "VOLT 4,(@1:2);CURR 3.2,(@1:2);OUTP ON,(@1:2)"
SET_UP = ':SENS:FUNC "VOLT";:SOUR:FUNC CURR;:SOUR:CURR:VLIM 4;:SENS:VOLT:RSEN ON'
SET_UP += ";:SOUR:VOLT:PROT PROT5"
SERIAL = {"TCPIP::127.0.0.1::": "ASRL/port", "::SOCKET": "::INSTR"}


class Lab:
    """The smoke bench with a door, and cells that last."""

    def __init__(self, changes=None, more="", start_s=0):
        changes = {
            'scale = "9 s"': 'scale = "9000 d"',
            'sensor = "carrier"': 'door = "switch:320"\nsensor = "carrier"',
            **(changes or {}),
        }
        file = PRESETS["smoke"][1]
        self.text = edit(file.text, changes) + more
        self.clock = VirtualClock(0)
        self.clock.sleep(start_s)
        bench = parse_bench(replace(file, text=self.text))
        self.bench = SimulatedBench(bench, 1, self.clock.now_s)
        self.world, self.wait = self.bench.world, self.clock.sleep

    def inject(self, kind, target, after_s=0, lasts_s=None):
        self.bench.inject(kind, target, self.clock.now_s() + after_s, lasts_s)

    def open(self, name):
        return MemoryTransport(self.bench.instruments[name], self.clock)

    def tell(self, name, message):
        self.open(name).send(message.encode() + b"\n")

    def ask(self, name, message):
        return ask(self.open(name), message, 60).decode().strip()

    def number(self, name, message):
        return float(self.ask(name, message))

    def stress_s(self, slot="A01"):
        return self.world.truth()["cells"][slot]["stress_h"] * 3600

    def start_sweep(self, levels):
        self.tell("smu", f"{SET_UP};:SOUR:LIST:CURR {levels};:SOUR:SWE:CURR:LIST 1,1,1,OFF;:INIT")

    def sweep(self, levels="0.001,1"):
        self.start_sweep(levels)
        data = self.ask("smu", f"*WAI;:TRAC:DATA? 1,{levels.count(',') + 1}")
        return [float(field) for field in data.split(",")]


def ask(transport, message, timeout_s=0.15):
    transport.send(message.encode() + b"\n")
    return transport.receive(timeout_s)


@pytest.fixture
def lab():
    return Lab()


@pytest.fixture(params=["memory", "socket", "pty"])
def connect(request, lab):
    """Opens a new connection to supply_a."""
    if request.param == "pty" and sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    supply = lab.bench.instruments["supply_a"]
    with ExitStack() as stack:
        if request.param == "memory":
            yield lambda: lab.open("supply_a")
            return
        if request.param == "pty":
            address = f"ASRL{stack.enter_context(PtyServer(supply)).path}::INSTR"
        else:
            address = f"TCPIP::127.0.0.1::{stack.enter_context(TcpServer(supply)).port}::SOCKET"
        yield lambda: stack.enter_context(closing(VisaTransport(address)))


@pytest.mark.parametrize(("kind", "state"), [("silent", b"0\n"), ("lost-reply", b"1\n")])
def test_silence_with_and_without_effect(lab, connect, kind, state):
    lab.inject(kind, "supply_a", lasts_s=100)
    line = connect()
    with pytest.raises(TimeoutError):
        ask(line, "OUTP ON,(@1);*OPC?")
    lab.wait(100)
    assert ask(line, "OUTP? (@1)", 5) == state


def test_a_late_reply_answers_the_next_question(lab, connect):
    lab.inject("late-reply", "supply_a")
    line = connect()
    with pytest.raises(TimeoutError):
        ask(line, "SYST:CHAN?")
    assert ask(line, "*OPC?", 5) == b"+4\n"
    assert line.receive(5) == b"1\n"


@pytest.mark.parametrize(("changes", "answer"), [({}, b"1\n"), (SERIAL, b"SCPI\n")])
def test_a_late_reply_survives_reopening_on_a_serial_line_only(changes, answer):
    lab = Lab(changes)
    lab.inject("late-reply", "smu")
    with pytest.raises(TimeoutError):
        ask(lab.open("smu"), "*LANG?", 1e6)
    assert ask(lab.open("smu"), "*OPC?") == answer


def test_a_repeated_reply_answers_the_next_question_too(lab, connect):
    lab.inject("repeated-reply", "supply_a")
    line = connect()
    assert [ask(line, "SYST:CHAN?"), ask(line, "*OPC?")] == [b"+4\n", b"+4\n"]
    assert line.receive(5) == b"1\n"


def test_a_partial_reply_breaks_off_and_its_rest_comes_later(lab, connect):
    lab.inject("partial-reply", "supply_a")
    line = connect()
    with pytest.raises(TimeoutError):
        ask(line, "SYST:CHAN:MOD? (@1)")
    assert ask(line, "*OPC?", 5) in (b"32B\n", b"N6732B\n")  # PyVISA drops the first half


def test_garbled_replies_are_never_text(lab, connect):
    lab.inject("garbled-reply", "supply_a", lasts_s=10)
    line = connect()
    for _ in range(20):
        reply = ask(line, "SYST:CHAN:MOD? (@1)", 5)
        assert len(reply) == len(b"N6732B\n")
        assert not reply.isascii()
    lab.wait(10)
    assert ask(line, "*OPC?", 5) == b"1\n"


@pytest.mark.parametrize(("kind", "state"), [("dropped-link", b"1\n"), ("power-cycle", b"0\n")])
def test_no_connection_works_until_the_instrument_is_back(lab, connect, kind, state):
    line = connect()
    assert ask(line, f"{ON};*OPC?", 5) == b"1\n"
    lab.inject(kind, "supply_a", lasts_s=100)
    with pytest.raises(OSError):  # a pty times out, a socket is reset
        ask(line, "*OPC?")
    with pytest.raises(OSError):
        ask(connect(), "*OPC?")
    lab.wait(100)
    assert ask(connect(), "OUTP? (@1)", 5) == state


def test_a_cut_in_memory_ends_the_wait_at_once(lab):
    line = lab.open("supply_a")
    lab.inject("dropped-link", "supply_a", after_s=3, lasts_s=1)
    with pytest.raises(ConnectionResetError):
        line.receive(60)
    assert lab.clock.now_s() == 3
    with pytest.raises(ConnectionRefusedError):
        lab.open("supply_a")


@pytest.mark.parametrize("name", ["smu", "switch", "chamber_a", "supply_a"])
def test_a_swapped_unit_differs_in_its_serial_number_only(lab, name):
    own = lab.ask(name, "*IDN?")
    lab.inject("swapped", name, lasts_s=5)
    pairs = zip(own.split(","), lab.ask(name, "*IDN?").split(","), strict=True)
    assert [old == new for old, new in pairs] == [True, True, False, True]
    lab.wait(5)
    assert lab.ask(name, "*IDN?") == own


@pytest.mark.parametrize("kind", ["silent", "swapped"])
def test_traffic_that_does_not_reach_a_supply_does_not_feed_its_watchdog(lab, kind):
    lab.tell("supply_a", f"{ON};:OUTP:PROT:WDOG ON")
    lab.inject(kind, "supply_a")
    for _ in range(10):
        lab.wait(30)
        lab.tell("supply_a", "*IDN?")
    assert lab.stress_s() == pytest.approx(60)


@pytest.mark.parametrize(
    ("kind", "target", "stress_s"),
    [
        ("power-cycle", "supply_a", 100),
        ("inhibit", "supply_a", 100),
        ("over-voltage", "supply_a", 100),
        ("over-voltage", "supply_a:1", 100),
        ("over-voltage", "supply_a:2", 1000),
        ("open", "A01", 950),
        ("source-lead-open", "A01", 950),
        ("source-lead-short", "A01", 950),
    ],
)
def test_a_fault_acts_at_its_time_though_nobody_looks(lab, kind, target, stress_s):
    lab.tell("supply_a", ON)
    lab.inject(kind, target, after_s=100, lasts_s=50)
    lab.wait(1000)
    assert lab.stress_s() == pytest.approx(stress_s)
    assert lab.world.violations == []


def test_overlapping_faults_end_with_the_last(lab):
    lab.tell("supply_a", ON)
    lab.inject("open", "A01", 100, 100)
    lab.inject("open", "A01", 150, 150)
    lab.wait(1000)
    assert lab.stress_s() == pytest.approx(800)


def test_a_power_cycle_loses_the_set_up_but_not_the_relays(lab):
    lab.tell("supply_a", "OUTP:PROT:WDOG ON")
    lab.tell("chamber_a", ":UNIT:TEMP C\n:SOUR:CLO1:SPO 120")
    lab.tell("switch", "ROUT:CLOS (@101)")
    assert lab.world.setpoint_c("chamber_a") == 120
    for name in lab.bench.instruments:
        lab.inject("power-cycle", name, after_s=1)
    lab.wait(2)
    assert lab.world.setpoint_c("chamber_a") == 25
    assert lab.number("chamber_a", ":SOUR:CLO1:SPO?") == 77
    assert lab.ask("supply_a", "OUTP:PROT:WDOG?") == "0"
    assert lab.ask("switch", "MEM:STAT:REC:AUTO OFF;:ROUT:CLOS? (@101)") == "1"
    lab.tell("supply_a", ON)
    lab.inject("power-cycle", "switch")
    assert lab.world.truth()["energised"] == ["A01", "A02"]
    assert lab.world.violations == []


@pytest.mark.parametrize(("kind", "bit"), [("inhibit", 512), ("over-voltage", 1)])
def test_a_protection_clears_only_once_its_cause_has_gone(lab, kind, bit):
    clear = "OUTP:PROT:CLE (@1);:STAT:QUES:COND? (@1)"
    lab.tell("supply_a", ON)
    lab.inject(kind, "supply_a", lasts_s=10)
    assert lab.number("supply_a", clear) == bit
    lab.wait(10)
    assert lab.number("supply_a", clear) == 0
    assert lab.world.truth()["energised"] == ["A01"]


def test_a_live_inhibit_lets_the_current_back(lab):
    lab.tell("supply_a", f"{ON};:OUTP:INH:MODE LIVE")
    lab.inject("inhibit", "supply_a", 10, 30)
    lab.wait(100)
    assert lab.stress_s() == pytest.approx(70)


@pytest.mark.parametrize(
    ("kind", "air_c", "error"),
    [("runaway", 300, "NONE"), ("heater-dead", 25, "NONE"), ("sensor-error", 100, "ERROR")],
)
def test_a_faulty_chamber_accepts_a_set_point_and_follows_it_when_mended(lab, kind, air_c, error):
    lab.tell("chamber_a", ":UNIT:TEMP C\n:SOUR:CLO1:SPO 100")
    lab.inject(kind, "chamber_a", 10, 100)
    lab.wait(20)
    lab.tell("chamber_a", ":SOUR:CLO1:SPO 60")
    assert lab.number("chamber_a", ":SOUR:CLO1:SPO?") == 60
    lab.wait(20)
    assert lab.number("chamber_a", ":SOUR:CLO1:PVAL?") == pytest.approx(air_c, abs=0.1)
    assert lab.ask("chamber_a", ":SOUR:CLO1:ERR?") == error
    lab.wait(100)
    assert lab.number("chamber_a", ":SOUR:CLO1:PVAL?") == pytest.approx(60, abs=0.1)


@pytest.mark.parametrize(
    ("kind", "source_v", "source_a", "swept_v"),
    [
        ("short", 0.54, 3.2, 1.2e-4),  # 0.1 ohm, 0.02 in the cell and 0.05 in the leads
        ("shunt", 3.0, 3.2, 0.1),
        ("open", 4.0, 0, 4.0),
        ("source-lead-open", 4.0, 0, "sound"),
        ("source-lead-short", 0.16, 3.2, "sound"),
        ("sense-lead-short", 3.0, 3.2, 0),
        ("low-current", 3.0, 2.56, "sound"),
        ("relay-stuck-open", 3.0, 3.2, 0),
        ("sense-lead-open", 3.0, 3.2, 0),
        ("sense-common-open", 3.0, 3.2, 0),
    ],
)
def test_what_source_and_sweeper_see_of_a_slot(lab, kind, source_v, source_a, swept_v):
    lab.tell("supply_a", ON)
    lab.inject(kind, "A01", after_s=5)
    lab.wait(10)
    assert lab.number("supply_a", "MEAS:VOLT? (@1)") == pytest.approx(source_v, rel=0.05)
    assert lab.number("supply_a", "MEAS:CURR? (@1)") == pytest.approx(source_a, abs=0.01)
    lab.tell("supply_a", "OUTP OFF,(@1:2)")
    lab.wait(10)
    lab.tell("switch", "ROUT:CLOS (@101,201,119)")
    if swept_v == "sound":
        twin = Lab()
        twin.tell("switch", "ROUT:CLOS (@101,201,119)")
        swept_v = twin.sweep()[0]
    assert lab.sweep()[0] == pytest.approx(swept_v, rel=0.05, abs=1e-4)
    failed_at_h = lab.world.truth()["cells"]["A01"]["failed_at_h"]
    assert failed_at_h == (pytest.approx(5 / 3600) if kind == "short" else None)
    assert lab.world.violations == []


def test_a_short_across_one_cell_of_a_string_leaves_the_others_stressed():
    lab = Lab({"supply_a:1-4": "supply_a:1,1,2,2"})
    lab.tell("supply_a", ON.replace("VOLT 4", "VOLT 8"))
    lab.inject("source-lead-short", "A01")
    lab.inject("source-lead-open", "A03")
    assert lab.world.truth()["energised"] == ["A02"]


@pytest.mark.parametrize(
    ("kind", "reading"),
    [
        ("thermocouple-open", 9.9e37),
        ("thermocouple-frozen", 25),
        ("thermocouple-zero", 0),
        ("thermocouple-spike", 1370),
        ("thermocouple-low", pytest.approx(92, abs=0.1)),
    ],
)
def test_a_faulty_thermocouple_misses_the_heat(lab, kind, reading):
    lab.inject(kind, "A01", 1, 100)
    lab.wait(2)
    lab.tell("chamber_a", ":UNIT:TEMP C\n:SOUR:CLO1:SPO 100")
    lab.wait(10)
    assert lab.number("switch", "MEAS:TEMP? TC,K,(@301)") == reading
    lab.wait(100)
    assert lab.number("switch", "MEAS:TEMP? TC,K,(@301)") == pytest.approx(100, abs=0.1)


def test_a_spike_spoils_one_reading(lab):
    lab.inject("thermocouple-spike", "A01")
    assert lab.number("switch", "MEAS:TEMP? TC,K,(@301)") == 1370
    assert lab.number("switch", "MEAS:TEMP? TC,K,(@301)") == pytest.approx(25, abs=0.1)


def test_any_slot_opens_its_fixtures_door(lab):
    lab.inject("door-open", "A03", 10, 10)
    for volts in (5, 0, 5):
        assert lab.number("switch", "MEAS:VOLT:DC? (@320)") == pytest.approx(volts, abs=0.01)
        lab.wait(10)


def test_a_stuck_relay_may_be_probed_but_not_swept_with_another_cell(lab):
    lab.inject("relay-stuck-closed", "A01", lasts_s=100)
    assert not lab.world.is_closed(("switch", 101))
    assert lab.ask("switch", "ROUT:CLOS (@101,119);OPEN (@101);CLOS? (@101)") == "0"
    assert lab.sweep("0.001")[0] < 3
    lab.tell("switch", "ROUT:CLOS (@102,202)")
    lab.sweep("0.001")
    assert (lab.world.violations, list(lab.world.sweeps_seen)) == ([], [])
    volts = lab.sweep()
    assert lab.world.sweeps_seen[0][1:] == ("smu", ("A01", "A02"), *volts)
    assert "swept several cells at once: A01, A02" in lab.world.violations.pop()
    lab.tell("supply_a", "VOLT 4,(@1);CURR 3.2,(@1);OUTP ON,(@1)")
    lab.wait(100)
    assert lab.world.truth()["energised"] == ["A01"]
    assert lab.world.violations == []


@pytest.mark.parametrize(
    ("wait_s", "message", "relay", "flagged"),
    [(1, "", 101, True), (1, "", 105, False), (1, ":ABOR", 101, False), (3, "", 101, False)],
)
def test_a_relay_must_wait_for_the_sweep_that_it_carries(lab, wait_s, message, relay, flagged):
    lab.tell("switch", "ROUT:CLOS (@101,201,119,105)")
    lab.start_sweep("0.001,1")
    lab.wait(wait_s)
    lab.tell("smu", message)
    lab.tell("switch", f"ROUT:OPEN (@{relay})")
    assert ["during a sweep" in each for each in lab.world.violations] == [True] * flagged


def test_the_log_of_sweeps_keeps_the_latest(lab):
    for _ in range(MAX_SWEEPS_SEEN + 1):
        lab.sweep()
    assert len(lab.world.sweeps_seen) == MAX_SWEEPS_SEEN
    assert lab.world.sweeps_seen[0].time_s > 0


def table(kind, target, more=""):
    return f'\n[[simulation.faults]]\nkind = "{kind}"\ntarget = "{target}"\nat = "1 min"\n{more}'


def test_a_files_faults_count_from_the_start_of_the_simulation():
    lab = Lab(more=table("open", "A01", 'lasts = "10 s"') + table("open", "A02"), start_s=5000)
    lab.tell("supply_a", ON)
    lab.wait(100)
    assert [lab.stress_s("A01"), lab.stress_s("A02")] == pytest.approx([90, 60])


@pytest.mark.parametrize(
    ("fault", "key", "cause"),
    [
        (table("late_reply", "smu"), "kind", "did you mean late-reply?"),
        (table("silent", "A01"), "target", "needs an instrument"),
        (table("runaway", "supply_a"), "target", "needs a chamber"),
        (table("inhibit", "smu"), "target", "needs a supply"),
        (table("over-voltage", "supply_a:5"), "target", "one of its channels"),
        (table("door-open", "B01"), "target", "needs a slot with a door"),
        (table("short", "A01", 'lasts = "1 s"'), "lasts", "does not recover"),
        (table("new-cell", "A01", 'lasts = "1 s"'), "lasts", "does not come back"),
        (table("open", "A01", "lasts = 5"), "lasts", "not a duration"),
        (table("open", "A01", 'last = "5 s"'), "last", "did you mean lasts?"),
    ],
)
def test_a_bad_fault_is_refused_at_its_line(lab, fault, key, cause):
    more = table("silent", "smu") + fault
    lines = (lab.text + more).split("\n")
    line = max(n for n, text in enumerate(lines, start=1) if text.startswith(f"{key} ="))
    with pytest.raises(Refused) as caught:
        Lab(more=more)
    assert f"bench.toml:{line}: simulation.faults[2].{key}: " in str(caught.value)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    "arguments",
    [("fire", "smu", 0), ("open", "Z9", 0), ("open", "A01", float("nan")), ("open", "A01", 0, -1)],
)
def test_a_program_is_refused_too(lab, arguments):
    with pytest.raises(Refused):
        lab.bench.inject(*arguments)


def test_a_new_cell_takes_the_place_of_a_shorted_one_at_its_time():
    lab = Lab()
    lab.tell("supply_a", ON)
    lab.inject("short", "A01", after_s=10)
    lab.inject("new-cell", "A01", after_s=20)
    lab.wait(50)
    assert lab.stress_s() == pytest.approx(30)
    assert lab.number("supply_a", "MEAS:VOLT? (@1)") > 2.5


def test_the_file_and_the_simulators_know_the_same_kinds(lab):
    assert set(KINDS) == set(lab.bench._injector.effects)
