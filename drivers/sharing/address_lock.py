"""A machine-wide lock on each instrument, for a command that needs one to itself."""

import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from drivers.errors import AddressBusy
from drivers.sharing.locks import FileLocks, has_sharers

_NETWORK = re.compile(r"TCPIP\d*::(\[[^]]*]|[^:]+)(?:::(.*))?", re.IGNORECASE)
SERIAL_ADDRESS = re.compile(r"ASRL(.+?)(?:::INSTR)?", re.IGNORECASE)
_NUMBERED_PORT = re.compile(r"(?:\\\\\.\\)?(?:COM)?(\d+)", re.IGNORECASE)
_LEADING_ZEROS = re.compile(r"\b0+(?=\d)")


def normalise_address(address: str) -> str:
    """One spelling for the ways to write a VISA address. It is for comparing, not for opening.

    Names are not looked up, so a host's name and its IP address stay two addresses.
    """
    address = address.strip()
    if network := _NETWORK.fullmatch(address):
        rest = _LEADING_ZEROS.sub("", (network[2] or "").upper())
        if not rest.endswith("SOCKET"):
            rest = f"{rest.removesuffix('INSTR').rstrip(':') or 'INST0'}::INSTR"
        return f"TCPIP::{_host(network[1])}::{rest}"
    if serial := SERIAL_ADDRESS.fullmatch(address):
        numbered = _NUMBERED_PORT.fullmatch(serial[1])
        return f"ASRL{int(numbered[1]) if numbered else os.path.realpath(serial[1])}::INSTR"
    return re.sub(r"^([A-Z]+)0*::", r"\1::", address.upper()).removesuffix("::INSTR")


@contextmanager
def lock_addresses(addresses: Iterable[str], wait_s: float = 0) -> Iterator[None]:
    """Hold all of these or none, waiting up to `wait_s` for each that is busy.

    One that tests take in turns is busy between their turns too.
    """
    spellings = {normalise_address(address): address for address in addresses}
    with closing(FileLocks()) as locks:
        # In one order everywhere, so that two waiting commands cannot block each other.
        for name, address in sorted(spellings.items()):
            deadline_s = time.monotonic() + wait_s
            while has_sharers(locks, name) or not locks.take(name):
                if time.monotonic() >= deadline_s:
                    raise AddressBusy(in_use(address))
                locks.await_change(wait_s)
        yield


def in_use(address: str) -> str:
    return f"{address} is in use by another altrig command on this computer"


def _host(host: str) -> str:
    host = host.lower().rstrip(".")
    if host in ("localhost", "[::1]"):
        return "127.0.0.1"
    return _LEADING_ZEROS.sub("", host) if re.fullmatch(r"[\d.]+", host) else host
