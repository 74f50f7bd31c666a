"""Units found by identity, on pseudo-terminals of the test's own."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from drivers.errors import AddressBusy, NoReply
from drivers.registry import MODELS
from drivers.sharing.address_lock import lock_addresses
from rig.control.bench.connections import link_to, open_visa, reserve
from rig.control.clock import RealClock
from rig.errors import Refused
from rig.plan.bench.instrument import Instrument
from simulators.servers import PtyServer
from tests.drivers.trial_bench import TrialBench
from tests.rig.plan.edits import refusal

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
SMU = MODELS["keithley-2400"]


class Ports:
    def __init__(self, folder, cleanup):
        self.folder, self._cleanup = folder, cleanup
        self.heard = {}

    def serial(self, unit):
        return f"{os.getpid()}{unit}"  # the lock on a unit is machine-wide

    def plug(self, port, unit):
        instrument, heard = TrialBench(SMU).instrument, self.heard.setdefault(unit, [])
        instrument.identity = f"KEITHLEY,MODEL 2400,{self.serial(unit)},C30"
        execute = instrument.execute
        instrument.execute = lambda message: heard.append(message) or execute(message)
        self._cleanup.enter_context(PtyServer(instrument, self.folder / port))
        return instrument

    def entry(self, unit):
        address = f"ASRL{self.folder}/tty*::INSTR"
        return Instrument(model=SMU.name, address=address, serial=self.serial(unit))

    def link(self, unit):
        entry = self.entry(unit)
        link = link_to("smu", entry, lambda _: open_visa("smu", entry), RealClock())
        SMU.build(link)
        link.serial = entry.serial
        return self._cleanup.enter_context(closing(link))


@pytest.fixture
def ports(tmp_path):
    with ExitStack() as cleanup:
        ports = Ports(tmp_path, cleanup)
        for port, unit in (("tty0", "a"), ("tty1", "b"), ("other", "c")):
            ports.plug(port, unit)
        yield ports


def test_a_unit_is_found_again_after_the_ports_change_places(ports, tmp_path):
    link = ports.link("b")
    link.connect()
    link.close()
    for old, new in (("tty0", "spare"), ("tty1", "tty0"), ("spare", "tty1")):
        (tmp_path / old).rename(tmp_path / new)
    ports.heard["b"].clear()
    link.connect()
    assert ports.heard["b"] and ports.heard["a"] == ["*IDN?"] * 2


def test_two_units_share_a_pattern_and_each_holds_its_port(ports, tmp_path):
    with reserve([ports.entry("a"), ports.entry("b")]):
        ports.link("a").connect()
        ports.heard["a"].clear()
        ports.link("b").connect()
        assert ports.heard["a"] == []
        with pytest.raises(AddressBusy), lock_addresses([f"ASRL{tmp_path}/tty1::INSTR"]):
            pass
        with pytest.raises(Refused, match="in use"), reserve([ports.entry("b")]):
            pass


def test_a_unit_that_answers_waits_for_no_search_for_a_silent_one(ports, tmp_path):
    """Eight silent ports hold their first question until all eight have one."""
    together, asked = threading.Barrier(8, timeout=5), []

    def stay_silent(message):
        asked.append(message)
        if len(asked) <= together.parties:
            together.wait()
        return 0.0, None

    for number in range(2, 10):
        ports.plug(f"tty{number}", number).execute = stay_silent
    links = [ports.link(unit) for unit in range(2, 10)]
    with ThreadPoolExecutor(8) as threads:
        searches = [threads.submit(link.probe, SMU.dialect) for link in links]
        ports.link("b").connect()
    assert all(isinstance(search.exception(), NoReply) for search in searches)
    assert not together.broken
    assert len(asked) <= 2 * 8, "each search asked every silent port for itself"


def test_a_port_outside_the_pattern_is_never_opened(ports):
    with pytest.raises(NoReply, match=r"is not found: .*tty0.*tty1"):
        ports.link("c").connect()
    assert ports.heard["c"] == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists who has a port open")
def test_a_port_that_another_program_has_open_is_left_alone(ports, tmp_path):
    port = os.open(tmp_path / "tty0", os.O_WRONLY | os.O_NOCTTY)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=port):
        os.close(port)
        with pytest.raises(NoReply, match="in use by another program"):
            ports.link("a").connect()
    assert ports.heard["a"] == []


@pytest.mark.parametrize("serial", ["", ', serial = "0"'])
def test_a_pattern_needs_a_serial_number(serial):
    spare = f'spare = {{ model = "keithley-2400", address = "ASRL[3-6]::INSTR"{serial} }}\n'
    assert "needs the unit's serial" in refusal(bench={"switch = ": spare + "switch = "})
