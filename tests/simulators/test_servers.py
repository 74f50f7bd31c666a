import os
import socket
import threading

import pytest
import serial

from simulators.servers import PtyServer, TcpServer
from tests.simulators.bench import Bench

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=10)


def test_clients_share_the_instrument_and_keep_their_own_partial_lines():
    instrument = Bench().supply.instrument
    with TcpServer(instrument) as server, connect(server) as one, connect(server) as two:
        one.sendall(b"OUTP? ")
        two.sendall(b"OUTP ON,(@1)\n*OPC?\n:SYST:ERR?\n")
        assert two.recv(100) == b'1\n+0,"No error"\n'
        one.sendall(b"(@1)\n")
        assert one.recv(100) == b"1\n"


def test_closing_drops_the_clients_and_frees_the_port():
    instrument = Bench().supply.instrument
    with TcpServer(instrument) as server, connect(server) as client:
        client.sendall(b"*OPC?\n")
        assert client.recv(100) == b"1\n"
        with pytest.raises(OSError, match=r"in use|Only one usage"):
            TcpServer(instrument, port=server.port)
        server.close()
        assert client.recv(100) == b""
    with TcpServer(instrument, "localhost", server.port) as again, connect(again) as client:
        client.sendall(b"*OPC?\n")
        assert client.recv(100) == b"1\n"


@pytest.mark.parametrize("host", ["0.0.0.0", "", "bench.invalid"])
def test_only_loopback_is_served(host, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it tried to bind"))
    with pytest.raises(ValueError, match="loopback only"):
        TcpServer(Bench().supply.instrument, host)


def test_a_sweep_is_slept_out_while_the_world_stays_free():
    bench = Bench()
    slept = []

    def sleep(seconds):
        slept.append((seconds, bench.world.lock._is_owned()))

    with TcpServer(bench.smu.instrument, sleep=sleep) as server, connect(server) as client:
        client.sendall(b":SOUR:SWE:CURR:LIN 0,1,10,1,1,BEST,OFF;:INIT;*OPC?\n")
        assert client.recv(100) == b"1\n"
    assert slept == [(pytest.approx(10.4, abs=0.05), False)]


def test_a_touch_screen_smu_takes_a_new_client_the_moment_that_the_last_has_closed():
    with TcpServer(Bench().smu.instrument) as server:
        for _ in range(200):
            with connect(server) as client:
                client.sendall(b"*OPC?\n")
                assert client.recv(100) == b"1\n"


def test_so_it_does_when_the_last_has_left_in_mid_sweep():
    asleep, wake = threading.Event(), threading.Event()
    with TcpServer(Bench().smu.instrument, sleep=lambda _: (asleep.set(), wake.wait())) as server:
        with connect(server) as client:
            client.sendall(b":SOUR:SWE:CURR:LIN 0,1,10,1,1,BEST,OFF;:INIT;*OPC?\n")
            asleep.wait()
        try:
            with connect(server) as client:
                client.sendall(b":ABOR;:OUTP?\n")
                assert client.recv(100) == b"0\n"
        finally:
            wake.set()


@posix_only
def test_a_pty_outlives_its_clients_and_carries_long_replies(tmp_path):
    link = tmp_path / "smu"
    with PtyServer(Bench(smu="keithley-2400").smu.instrument, link) as server:
        with serial.Serial(str(server.path), timeout=10) as port:
            port.write(b":TRIG:COUN 500;:OUTP ON\r:SYST:ERR?\r")
            assert port.readline() == b'0,"No error"\n'
        with serial.Serial(str(link), timeout=10) as port:
            port.write(b":READ?\n")
            assert port.read(500 * 5 * 14).count(b",") == 500 * 5 - 1
    assert not link.is_symlink()


@posix_only
def test_a_pty_replaces_a_stale_link_and_never_a_file(tmp_path):
    instrument = Bench().smu.instrument
    link, notes = tmp_path / "smu", tmp_path / "notes"
    with PtyServer(instrument) as killed:
        link.symlink_to(killed.path)
    with PtyServer(instrument, link):
        assert link.is_char_device()
    notes.write_text("mine")
    with pytest.raises(FileExistsError):
        PtyServer(instrument, notes)
    assert notes.read_text() == "mine"
