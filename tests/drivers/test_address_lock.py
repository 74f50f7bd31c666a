import os
import subprocess
import sys

import pytest

from drivers.errors import AddressBusy
from drivers.sharing.address_lock import lock_addresses, normalise_address

HOLDER = """
import sys
from drivers.sharing.address_lock import lock_addresses
with lock_addresses(sys.argv[1:]):
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def ports(tmp_path):
    """Two addresses that nothing else on this machine uses. They are never opened."""
    return [f"ASRL{tmp_path / name}::INSTR" for name in ("a", "b")]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("TCPIP::127.0.0.1::5025::SOCKET", "tcpip0::LocalHost::05025::socket"),
        ("TCPIP::192.0.2.10::5025::SOCKET", " TCPIP1::192.000.002.010::5025::SOCKET"),
        ("TCPIP::smu.example::INSTR", "TCPIP0::SMU.example.::inst0::INSTR"),
        ("TCPIP::smu.example::INSTR", "TCPIP::smu.example"),
        ("ASRL3::INSTR", "asrlCOM3"),
        ("GPIB0::24::INSTR", "gpib::24"),
    ],
)
def test_spellings_of_one_instrument(one, other):
    assert normalise_address(one) == normalise_address(other)


def test_different_instruments_stay_apart():
    addresses = [
        "TCPIP::192.0.2.10::5025::SOCKET",
        "TCPIP::192.0.2.100::5025::SOCKET",
        "TCPIP::192.0.2.10::5026::SOCKET",
        "TCPIP::smu-01.example::5025::SOCKET",
        "TCPIP::smu-1.example::5025::SOCKET",
        "ASRL1::INSTR",
        "ASRL10::INSTR",
        "GPIB0::24::INSTR",
        "GPIB1::24::INSTR",
    ]
    assert len(set(map(normalise_address, addresses))) == len(addresses)


@pytest.mark.skipif(sys.platform == "win32", reason="serial ports are not files")
def test_a_link_to_a_serial_port_is_that_port(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    with lock_addresses([f"ASRL{tmp_path}/tty::INSTR", f"ASRL{tmp_path}/by-id"]):  # noqa: SIM117
        with pytest.raises(AddressBusy), lock_addresses([f"ASRL{tmp_path}/by-id::INSTR"]):
            pass


def test_a_refused_caller_keeps_none_of_its_addresses(ports):
    with lock_addresses(ports[1:]):
        with pytest.raises(AddressBusy) as caught, lock_addresses(ports, wait_s=0.05):
            pass
        assert ports[1] in str(caught.value)
        with lock_addresses(ports[:1]):
            pass


def test_another_process_holds_it_whatever_its_tmpdir_until_it_is_killed(ports, tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", HOLDER, *ports],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as holder:
        assert holder.stdout.readline().strip() == b"held"
        with pytest.raises(AddressBusy), lock_addresses(ports):
            pass
        holder.kill()
        with lock_addresses(ports, wait_s=10):
            pass
