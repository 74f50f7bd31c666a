"""Faults of real sockets and serial ports, under PyVISA."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import pyvisa

from drivers.connection.link import Link
from drivers.connection.transport import VisaTransport
from drivers.errors import NoReply
from tests.drivers.scripted import Timing


@pytest.fixture
def pair():
    """A transport and the socket at its far end."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        with closing(VisaTransport(address)) as transport, server.accept()[0] as peer:
            transport.send(b"*IDN?\n")
            peer.recv(100)
            yield transport, peer


def test_lines_come_one_at_a_time(pair):
    transport, peer = pair
    peer.sendall(b"one\r\ntwo\n")
    assert [transport.receive(5), transport.receive(5)] == [b"one\r\n", b"two\n"]


@pytest.mark.parametrize("sent", [b"", b"+1.23"])
def test_silence_and_half_a_reply_time_out(pair, sent):
    transport, peer = pair
    peer.sendall(sent)
    with pytest.raises(TimeoutError):
        transport.receive(0.05)


def test_a_closed_connection_is_noticed_without_waiting(pair):
    transport, peer = pair
    peer.close()
    with pytest.raises(OSError, match="closed the connection"):
        transport.receive(5)


def test_a_port_that_refuses_is_no_reply():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        with pytest.raises(NoReply, match=f"supply at {address}"):
            Link("supply", address, VisaTransport, Timing()).connect()


def test_a_missing_serial_port_or_a_malformed_address_is_no_reply(tmp_path):
    for address in (f"ASRL{tmp_path}/missing::INSTR", "TCPIP::"):
        with pytest.raises(NoReply, match="cannot be opened"):
            Link("smu", address, VisaTransport, Timing()).connect()


def test_a_late_reply_is_not_taken_for_the_next(bench):
    supply = bench.add("keysight-n6700", "supply", timeout_s=0.3)
    supply.driver.switch_on([1], 1.0, 4.5)
    supply.driver.switch_on([2], 2.0, 4.5)
    supply.opened.clear()
    execute = supply.instrument.execute

    def answer_only_after_reopening(message):
        supply.opened.wait(10)
        return execute(message)

    supply.instrument.execute = answer_only_after_reopening
    read = [supply.driver.read_outputs([channel])[0].current_a for channel in (1, 2, 1)]
    assert read == pytest.approx([1, 2, 1], abs=0.05)
    assert supply.link.openings >= 2


def test_threads_that_share_an_instrument_get_their_own_answers(bench):
    supply = bench.add("keysight-n6700", "supply").driver
    for channel in (1, 2, 3):
        supply.switch_on([channel], channel, 4.5)
    channels = [1, 2, 3] * 30
    with ThreadPoolExecutor(3) as pool:
        read = list(pool.map(lambda channel: supply.read_outputs([channel])[0], channels))
    assert [reading.current_a for reading in read] == pytest.approx(channels, abs=0.05)


def test_a_closed_line_leaves_no_session_behind(pair):
    transport, _ = pair
    sessions = pyvisa.ResourceManager("@py").visalib.sessions
    before = set(sessions)
    transport.close()
    assert len(before - set(sessions)) == 1
