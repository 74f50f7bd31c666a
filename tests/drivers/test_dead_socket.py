"""A touch-screen Keithley that keeps a dead connection, on a loopback host of the test's own."""

import os
import socket
import sys
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

import pytest

from drivers.connection.link import Link
from drivers.errors import NoReply
from drivers.registry import MODELS
from rig.control.bench.connections import open_visa
from rig.control.bench.discovery import identify
from rig.control.bench.instruments import Instruments
from rig.control.clock import RealClock
from rig.simulation.serving import serve_bench
from tests.drivers.scripted import Timing
from tests.rig.benches import ONE_SMU, setup_of
from tests.rig.lab import Lab

HOST = "127.{}.{}.{}".format(*(os.getpid() + (64 << 16)).to_bytes(3))
SMU_LINE = 'smu = { model = "keithley-2460", address = "'
own_host = pytest.mark.skipif(sys.platform == "darwin", reason="macOS has one loopback address")


def setup_at(model="keithley-2460", timeout="2 s"):
    address = f"TCPIP::{HOST}::5025::SOCKET"
    line = f'smu = {{ model = "{model}", address = "{address}", timeout = "{timeout}" }}\n#'
    return setup_of((ONE_SMU[0], ONE_SMU[1] | {SMU_LINE: line}))


@contextmanager
def abandoned(setup):
    """The SMU as a host that vanished has left it: connected, and with its output on."""
    others = setup.bench_file.text.replace("127.0.0.1", HOST)
    with ExitStack() as stack:
        bench = stack.enter_context(serve_bench(replace(setup.bench_file, text=others), seed=1))
        dead = stack.enter_context(socket.create_connection((HOST, 5025), timeout=10))
        dead.sendall(b":SOUR:FUNC CURR;:SOUR:CURR 1;:OUTP ON;:OUTP?\n")
        assert dead.recv(10) == b"1\n"
        yield bench.world, dead


@own_host
@pytest.mark.parametrize(("handover_s", "timeout"), [(0.0, "2 s"), (60.0, "0.5 s")])
def test_it_is_switched_off_whether_it_refuses_or_ignores_a_second_connection(
    monkeypatch, handover_s, timeout
):
    monkeypatch.setattr("simulators.sole_connection.HANDOVER_S", handover_s)
    setup = setup_at(timeout=timeout)
    with abandoned(setup) as (world, dead):
        assert world.truth()["energised"] == ["A01"]
        with closing(Instruments(setup.programme, open_visa, RealClock())) as instruments:
            instruments.drivers["smu"].switch_off([1])
        assert world.truth()["energised"] == []
        assert dead.recv(10) == b""


@own_host
def test_finding_instruments_drops_nobodys_connection(monkeypatch):
    monkeypatch.setattr("simulators.sole_connection.HANDOVER_S", 0.0)
    setup = setup_at()
    with abandoned(setup) as (_, theirs):
        assert not identify(setup.programme.instruments["smu"]).has_driver
        theirs.sendall(b":OUTP?\n")
        assert theirs.recv(10) == b"1\n"


@pytest.mark.parametrize(
    ("model", "address", "ports"),
    [
        ("keithley-2450", "TCPIP::unit::5025::SOCKET", ["5025", "5030", "5025"]),
        ("keithley-daq6510", "TCPIP0::unit::5025::SOCKET", ["5025", "5030", "5025"]),
        ("keithley-2460", "TCPIP::unit::15025::SOCKET", ["15025"] * 2),
        ("keithley-2460", "TCPIP::unit::inst0::INSTR", ["inst0"] * 2),
        ("keithley-2400", "TCPIP::unit::5025::SOCKET", ["5025"] * 2),
        ("keysight-n6700", "TCPIP::unit::5025::SOCKET", ["5025"] * 2),
    ],
)
def test_only_these_models_at_the_makers_port_are_cleared(model, address, ports):
    opened = []

    def refuse(address):
        opened.append(address.split("::")[2])
        raise ConnectionRefusedError("refused")

    link = Link("unit", address, refuse, Timing())
    MODELS[model].build(link)
    with pytest.raises(NoReply):
        link.connect()
    assert opened == ports


@pytest.mark.parametrize(("fault", "cleared"), [("lost-reply", False), ("silent", True)])
def test_it_takes_a_failed_connection_and_a_rehearsal_opens_no_real_port(tmp_path, fault, cleared):
    lab, opened = Lab(tmp_path, setup=setup_at()), []

    def opener(name, entry):
        opened.append(entry.address)
        return lab.open(name)

    smu = Instruments(lab.setup.programme, opener, lab.clock).drivers["smu"]
    smu.switch_off([1])
    lab.bench.inject(fault, "smu", 0, lasts_s=4.1 if cleared else None)
    smu.switch_off([1])
    assert any("::5030::" in address for address in opened) == cleared
