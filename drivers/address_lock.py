"""A machine-wide lock on each instrument, so that `check` cannot drive a bench that is running."""

import hashlib
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from drivers.errors import AddressBusy, InstrumentError

_NETWORK = re.compile(r"TCPIP\d*::(\[[^]]*]|[^:]+)(?:::(.*))?", re.IGNORECASE)
_SERIAL = re.compile(r"ASRL(.+?)(?:::INSTR)?", re.IGNORECASE)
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
    if serial := _SERIAL.fullmatch(address):
        numbered = _NUMBERED_PORT.fullmatch(serial[1])
        return f"ASRL{int(numbered[1]) if numbered else os.path.realpath(serial[1])}::INSTR"
    return re.sub(r"^([A-Z]+)0*::", r"\1::", address.upper()).removesuffix("::INSTR")


@contextmanager
def lock_addresses(addresses: Iterable[str], wait_s: float = 0) -> Iterator[None]:
    """Hold all of these or none, waiting up to `wait_s` for each that is busy.

    The operating system frees them when the process dies.
    """
    from filelock import FileLock, Timeout

    spellings = {normalise_address(address): address for address in addresses}
    with ExitStack() as held:
        # In one order everywhere, so that two waiting commands cannot block each other.
        for name, address in sorted(spellings.items()):
            file_name = hashlib.sha256(os.fsencode(name)).hexdigest()[:32] + ".lock"
            try:
                path = lock_folder() / file_name
                held.enter_context(FileLock(path, wait_s, mode=0o666, thread_local=False))
            except Timeout:
                raise AddressBusy(
                    f"{address} is in use by another altrig command on this computer"
                ) from None
            except OSError as error:
                raise InstrumentError(f"{address} cannot be locked: {error}") from error
        yield


def _host(host: str) -> str:
    host = host.lower().rstrip(".")
    if host in ("localhost", "[::1]"):
        return "127.0.0.1"
    return _LEADING_ZEROS.sub("", host) if re.fullmatch(r"[\d.]+", host) else host


def lock_folder() -> Path:
    folder = _shared_folder() / "altrig-locks"
    with suppress(FileExistsError):
        folder.mkdir()
        # Not sticky: Linux can refuse to open another user's file in a sticky folder.
        folder.chmod(0o777)
    return folder


def _shared_folder() -> Path:
    """The same for every user, which TMPDIR is not."""
    if sys.platform == "win32":
        return Path(os.environ.get("PROGRAMDATA", r"C:\ProgramData"))
    # Unlike /tmp, /run/lock is neither cleaned during a long run nor private to a service.
    locks = Path("/run/lock")
    return locks if locks.is_dir() and locks.stat().st_mode & stat.S_IWOTH else Path("/tmp")
