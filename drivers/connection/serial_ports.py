"""Finding one unit among the serial ports that a pattern names, as port numbers move."""

import itertools
import os
import re
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from drivers.connection.transport import Opener, Transport, byte_time_s
from drivers.errors import AddressBusy, InstrumentError, NoReply
from drivers.replies import Identity
from drivers.sharing.address_lock import SERIAL_ADDRESS, lock_addresses, normalise_address

MAX_PORTS = 16

_last_found: dict[str, str] = {}
_sequence = itertools.count()


@dataclass
class _PortState:
    """What the searches of one process share. They take turns, or each would find it in use."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    outcomes: dict[Hashable, tuple[int, Identity | NoReply]] = field(default_factory=dict)
    """By the settings of a search: the last outcome, after its sequence number."""


_ports: dict[str, _PortState] = {}


def is_pattern(address: str) -> bool:
    return bool(SERIAL_ADDRESS.fullmatch(address) and re.search(r"[*?[]", address))


def candidates(pattern: str) -> list[str]:
    """The addresses that it names now. Nothing is opened."""
    port = _port(pattern)
    if port.startswith("/"):
        found = [str(path) for path in Path("/").glob(port.lstrip("/")) if path.is_char_device()]
    else:
        from serial.tools.list_ports import comports

        numbers = (each.device.removeprefix("COM") for each in comports())
        found = [n for n in numbers if n.isdigit() and fnmatchcase(n, port.removeprefix("COM"))]
    if len(found) > MAX_PORTS:
        raise OSError(f"it names {len(found)} ports, and {MAX_PORTS} is the most")
    return [f"ASRL{name}::INSTR" for name in sorted(found)]


def claim(address: str) -> ExitStack:
    """Lock an address until the result is closed. Raises AddressBusy if it is in use."""
    with ExitStack() as held:
        held.enter_context(lock_addresses([address]))
        if _open_elsewhere(_port(address)):
            raise AddressBusy(f"{address} is in use by another program")
        return held.pop_all()


@dataclass
class Search:
    """For one unit. No silent port, and no search for a silent unit, keeps it waiting for long.

    Ports are asked side by side, and what another search has found meanwhile is not asked again.
    """

    unit: str
    settings: Hashable
    """Equal for searches whose `identify` sends the same bytes and waits as long."""
    identify: Callable[[str], Identity]
    matches: Callable[[Identity], bool]
    opener: Opener
    _began: int = field(default_factory=lambda: next(_sequence))

    def open_unit(self, pattern: str) -> Transport:
        """The line to its port, locked while it is open."""
        addresses, last = candidates(pattern), _last_found.get(self.unit)
        outcomes = {last: self._ask(last)} if last is not None and last in addresses else {}
        if not any(map(self._has_found, outcomes.values())):
            outcomes |= self._ask_all([address for address in addresses if address != last])
        found = [address for address, outcome in outcomes.items() if self._has_found(outcome)]
        # A unit in mid-sweep answers nothing until it is interrupted. `Link` checks its identity.
        if last is not None and isinstance(outcomes.get(last), NoReply):
            found.append(last)
        if found:
            _last_found[self.unit] = found[0]
            try:
                with _state_of(found[0]).lock, claim(found[0]) as held:
                    return _LockedTransport(self.opener(found[0]), held.pop_all())
            except InstrumentError as error:
                outcomes[found[0]] = error
        causes = "; ".join(
            f"{address} is {outcome.text!r}" if isinstance(outcome, Identity) else str(outcome)
            for address, outcome in outcomes.items()
        )
        raise OSError(f"{self.unit} is not found: {causes or 'no port has such a name'}")

    def _has_found(self, outcome: Identity | InstrumentError) -> bool:
        return isinstance(outcome, Identity) and self.matches(outcome)

    def _ask_all(self, addresses: list[str]) -> dict[str, Identity | InstrumentError]:
        with ThreadPoolExecutor(MAX_PORTS) as threads:
            return dict(zip(addresses, threads.map(self._ask, addresses), strict=True))

    def _ask(self, address: str) -> Identity | InstrumentError:
        port = _state_of(address)
        with port.lock:
            if self.settings not in port.outcomes or port.outcomes[self.settings][0] < self._began:
                try:
                    with claim(address):
                        outcome: Identity | NoReply = self.identify(address)
                except NoReply as error:
                    outcome = error
                except InstrumentError as error:
                    return error
                port.outcomes[self.settings] = next(_sequence), outcome
            return port.outcomes[self.settings][1]


def _state_of(address: str) -> _PortState:
    return _ports.setdefault(normalise_address(address), _PortState())


def _port(address: str) -> str:
    return match[1] if (match := SERIAL_ADDRESS.fullmatch(address)) else ""


def _open_elsewhere(port: str) -> bool:
    """Windows lets one program at a time open a port. Linux does not, but it lists who has."""
    if not port.startswith("/"):
        return False
    device = os.path.realpath(port)
    for process in Path("/proc").glob("[0-9]*"):
        files = _open_files(process / "fd")
        # Whoever serves a virtual port holds both of its ends.
        serves = device.startswith("/dev/pts/") and files & {"/dev/ptmx", "/dev/pts/ptmx"}
        if device in files and not serves:
            return True
    return False


def _open_files(folder: Path) -> set[str]:
    files = set()
    with suppress(OSError):  # another user's process, or one that has ended
        for descriptor in folder.iterdir():
            with suppress(OSError):
                files.add(str(descriptor.readlink()))
    return files


class _LockedTransport:
    def __init__(self, inner: Transport, held: ExitStack) -> None:
        self._inner, self._held = inner, held
        self.byte_time_s = byte_time_s(inner)

    def send(self, data: bytes) -> None:
        self._inner.send(data)

    def receive(self, timeout_s: float, count: int = 0, end: bytes = b"") -> bytes:
        return self._inner.receive(timeout_s, count, end)

    def close(self) -> None:
        with self._held:
            self._inner.close()
