"""VXI-11, HiSLIP, GPIB behind a gateway and the settings of a serial port, through pyvisa-py."""

import importlib.util
import os
import sys
from contextlib import closing, contextmanager

import pytest

from drivers.connection.link import Link
from drivers.connection.transport import SerialSettings, VisaTransport
from drivers.errors import NoReply
from drivers.registry import MODELS
from rig.control.bench.connections import open_visa
from rig.plan.bench.instrument import Instrument
from tests.drivers.lan_servers import Vxi11, hislip, serving
from tests.drivers.scripted import Timing
from tests.drivers.trial_bench import TrialBench

SMU = MODELS["keithley-2400"]


@contextmanager
def driving(handle, address):
    with serving(handle) as port:
        link = Link("smu", address.format(port), VisaTransport, Timing())
        with closing(link):
            yield SMU.build(link)


@pytest.mark.parametrize(
    ("server", "address"),
    [(Vxi11, "TCPIP::127.0.0.1,{}::inst0::INSTR"), (hislip, "TCPIP::127.0.0.1::hislip0,{}::INSTR")],
)
def test_an_smu_stresses_and_sweeps_over_the_lan(server, address):
    currents_a = [n / 1000 for n in range(1, 601)]  # a reply that is longer than one read
    with driving(server(TrialBench(SMU).instrument), address) as smu:
        smu.switch_on([1], 0.5, 4.0)
        assert smu.read_outputs([1])[0].current_a == pytest.approx(0.5, abs=0.005)
        points = smu.sweep(currents_a, 4.0, 0.0, 0.01)
        assert [point.current_a for point in points] == pytest.approx(currents_a, abs=0.005)
        assert smu.read_outputs([1])[0].current_a == 0


def test_on_gpib_messages_end_by_eoi_and_only_recovery_clears_the_device():
    instrument = TrialBench(SMU).instrument
    gateway = Vxi11(instrument, reply_end=b"")
    with driving(gateway, "TCPIP::127.0.0.1,{}::gpib0,24::INSTR") as smu:
        smu.switch_on([1], 0.5, 4.0)
        assert ("clear",) not in gateway.calls
        before = len(gateway.calls)
        instrument.line.next_replies.append("late-reply")
        smu.stop_sweep()
    assert gateway.calls[before + 2 : before + 4] == [
        ("clear",),
        ("write", b":ABOR\n*IDN?\n", True),
    ]
    assert ("read", True) not in gateway.calls
    assert instrument.execute(":OUTP?")[1] == "0"


@pytest.mark.parametrize(
    ("module", "address", "extra"),
    [("usb", "USB0::0x05E6::0x2460::1::INSTR", "usb"), ("gpib_ctypes", "GPIB0::24::INSTR", "gpib")],
)
def test_a_missing_back_end_is_named_by_its_extra(module, address, extra):
    if importlib.util.find_spec(module) or importlib.util.find_spec("gpib"):
        pytest.skip("it is installed, and a real bus would be opened")
    link = Link("smu", address, lambda each: VisaTransport(each, library="@py"), Timing())
    with pytest.raises(
        NoReply, match=rf"cannot be opened: .* extra {extra}, or type: pip install "
    ):
        link.connect()


def test_the_bench_chooses_the_library_ahead_of_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", str(tmp_path / "of-the-shell.so"))
    entry = Instrument(model="keithley-2400", address="ASRLloop://::INSTR")
    with pytest.raises(OSError, match=r"library .*of-the-shell.so cannot be loaded"):
        open_visa("smu", entry)
    with closing(open_visa("smu", entry.model_copy(update={"visa_library": "@py"}))) as port:
        port.send(b"echo\n")
        assert port.receive(5) == b"echo\n"


def test_the_port_gets_the_settings_and_time_outs_follow_them():
    keys = {"baud_rate": 1200, "parity": "even", "data_bits": 7, "stop_bits": 2}
    entry = Instrument(model="espec", address="ASRLloop://::INSTR", flow_control="rts-cts", **keys)
    with closing(open_visa("oven", entry)) as transport:
        resource = transport._resource
        port = resource.visalib.sessions[resource.session].interface
        assert (port.baudrate, port.parity, port.bytesize, port.stopbits) == (1200, "E", 7, 2)
        assert (port.rtscts, port.xonxoff) == (True, False)
        assert transport.byte_time_s == 11 / 1200


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_simulated_port_takes_a_parity_and_a_dialects_own_reply_end():
    far, near = os.openpty()
    address = f"ASRL{os.ttyname(near)}::INSTR"
    with closing(VisaTransport(address, SerialSettings(parity="odd"))) as transport:
        os.write(far, b"OK\rone\rtwo\n")
        assert [transport.receive(5, 0, b"\r"), transport.receive(4)] == [b"OK\r", b"one\rtwo\n"]
    os.close(far)
    os.close(near)
